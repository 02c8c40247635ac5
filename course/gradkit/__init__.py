"""The student toolkit: `check` tests an answer, and `recall` fetches one that you wrote earlier."""

from gradkit.machinery.check import check
from gradkit.machinery.recall import recall

__all__ = ["check", "recall"]
