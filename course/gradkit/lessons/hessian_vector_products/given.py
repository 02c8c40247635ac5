"""The two sweeps that lesson 17 gives to students."""

from gradkit.shared.autograd_adapter import grad, jvp

__all__ = ["grad", "jvp"]
