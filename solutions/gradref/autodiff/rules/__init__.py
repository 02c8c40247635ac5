"""What each NumPy function means for a tracer.

A function is either a *primitive*, with rules of its own, or a *composite*, written in terms of others and
differentiated through them. Primitives are kept few, since only they can have a wrong derivative. Either way
the value is NumPy's own.

In a rule, `t` is a tangent, `g` an adjoint and `out` the result of the operation.
"""

from . import elementwise, linalg, products, reductions, shaping, special, spectra, steps  # noqa: F401
