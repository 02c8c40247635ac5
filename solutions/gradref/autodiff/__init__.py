"""Automatic differentiation of plain NumPy code, in both modes and to any order.

A function is differentiated by calling it on *tracers*, stand-ins for arrays that NumPy hands back to us
at every operation. To see how, read in this order:

    core.py       primitives, forward mode and reverse mode: the whole idea
    api.py        grad and its relatives, each built from jvp and vjp
    rules/        the derivative of every supported operation, as tables
    tracer.py     how a tracer passes for an array, and what it refuses to do
    replay.py     checkpointing
    trees.py      lists, tuples and dicts of arrays
"""

from . import rules  # noqa: F401  (importing the rules registers them)
from .api import checkpoint, grad, hessian, hvp, jacobian, jvp, value_and_grad, vjp
from .custom import primitive

__all__ = ["checkpoint", "grad", "hessian", "hvp", "jacobian", "jvp", "primitive", "value_and_grad", "vjp"]
