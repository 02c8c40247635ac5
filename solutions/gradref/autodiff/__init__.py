"""Automatic differentiation of plain NumPy code, in both modes and to any order.

A function is differentiated by calling it on *tracers*, stand-ins for arrays that NumPy hands back to us
at every operation. The plain path is a whole engine, and can be read in this order:

    core.py         tracers, primitives, forward mode and reverse mode: the whole idea
    tracer.py       how `x * y` and `np.sin(x)` find their primitives
    api.py          jvp and vjp, and grad and its relatives on top of them
    rules/          the derivative of every supported operation; start with elementwise.py

The rest can wait:

    jacobians.py    whole Jacobians and Hessians
    checkpoints.py  less memory, for more time
    custom.py       primitives of your own
    trees.py        lists, tuples and dicts of arrays
    hardening/      what keeps a derivative right when a program does something unusual
"""

from .api import grad, hvp, jvp, value_and_grad, vjp
from .checkpoints import checkpoint
from .custom import primitive
from .jacobians import hessian, jacobian
from .rules.reductions import logsumexp  # importing the package `rules` registers all of them

__all__ = ["checkpoint", "grad", "hessian", "hvp", "jacobian", "jvp", "logsumexp", "primitive", "value_and_grad", "vjp"]
