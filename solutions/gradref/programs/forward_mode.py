"""Forward mode on scalars, by dual numbers. `gradref.autodiff` does the same for arrays, and can be nested."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partialmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# Each function, and its derivative in terms of the argument x and the result y.
ELEMENTARY: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "exp": (np.exp, lambda x, y: y),
    "log": (np.log, lambda x, y: np.divide(1, x)),
    "sqrt": (np.sqrt, lambda x, y: 0.5 / y),
    "sin": (np.sin, lambda x, y: np.cos(x)),
    "cos": (np.cos, lambda x, y: -np.sin(x)),
    "tanh": (np.tanh, lambda x, y: (1 - y) * (1 + y)),
    "softplus": (lambda x: np.logaddexp(0, x), lambda x, y: -np.expm1(-y)),
}


def elementary_rule(name: str, value: float, tangent: float) -> tuple[float, float]:
    """Return the value and the tangent of the named function, given those of its argument."""
    if name not in ELEMENTARY:
        raise ValueError(f"There is no rule for {name!r}; use one of {', '.join(ELEMENTARY)}.")
    function, derivative = ELEMENTARY[name]
    result = function(value)
    return float(result), float(derivative(value, result) * tangent)


def _binary(rule: Callable[[float, float], tuple[float, float, float]]) -> tuple[Any, Any]:
    """Return an operator's method and its reflection. `rule` gives the result and the weights of its two arcs."""

    def method(left: Any, right: Any) -> Any:
        if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
            return NotImplemented  # NumPy then applies the operator entry by entry.
        left, right = Dual.of(left), Dual.of(right)
        value, by_left, by_right = rule(left.value, right.value)
        return Dual(value, by_left * left.tangent + by_right * right.tangent)

    return method, lambda right, left: method(left, right)


@dataclass(frozen=True)
class Dual:
    """The number value + tangent ε, with ε² = 0. Order compares values, so a program takes its usual branches."""

    value: float
    tangent: float = 0.0

    @staticmethod
    def of(x: "Dual | float") -> "Dual":
        """Return x as a dual number: a plain number is a constant."""
        return x if isinstance(x, Dual) else Dual(float(x))

    __add__, __radd__ = _binary(lambda a, b: (a + b, 1, 1))
    __sub__, __rsub__ = _binary(lambda a, b: (a - b, 1, -1))
    __mul__, __rmul__ = _binary(lambda a, b: (a * b, b, a))
    __truediv__, __rtruediv__ = _binary(lambda a, b: (a / b, 1 / b, -a / b / b))

    def __neg__(self) -> "Dual":
        return Dual(-self.value, -self.tangent)

    def __pow__(self, exponent: float) -> "Dual":
        if isinstance(exponent, Dual):
            raise TypeError("The exponent must be a plain number; write np.exp(y * np.log(x)) for x ** y.")
        base = np.float64(self.value)
        weight = exponent * base ** (exponent - 1) if exponent else 0.0  # Else 0 * inf, when the base is 0.
        return Dual(float(base**exponent), float(weight * self.tangent))

    def __lt__(self, other: "Dual | float") -> bool:
        return self.value < Dual.of(other).value

    def __le__(self, other: "Dual | float") -> bool:
        return self.value <= Dual.of(other).value

    def __gt__(self, other: "Dual | float") -> bool:
        return self.value > Dual.of(other).value

    def __ge__(self, other: "Dual | float") -> bool:
        return self.value >= Dual.of(other).value

    def __float__(self) -> float:
        raise TypeError("A float would drop the tangent; use np.sin, not math.sin, or read .value.")

    def _through(self, name: str) -> "Dual":
        return Dual(*elementary_rule(name, self.value, self.tangent))

    # On an object that it does not know, np.sin(x) calls x.sin().
    exp = partialmethod(_through, "exp")
    log = partialmethod(_through, "log")
    sqrt = partialmethod(_through, "sqrt")
    sin = partialmethod(_through, "sin")
    cos = partialmethod(_through, "cos")
    tanh = partialmethod(_through, "tanh")
    softplus = partialmethod(_through, "softplus")


def tangent_trace(x1: float, x2: float, x1_dot: float, x2_dot: float) -> tuple[float, ...]:
    """Return the tangents of the five lines that compute y = (x1 x2 - cos(x1 x2) / x1)**3."""
    if x1 == 0:
        raise ValueError("The program divides by x1; choose x1 other than 0.")
    first = Dual(x1, x1_dot)
    product = first * Dual(x2, x2_dot)
    quotient = product.cos() / first
    base = product - quotient
    return tuple(node.tangent for node in (product, product.cos(), quotient, base, base**3))


def jvp(f: Callable[[Any], Any], x: ArrayLike, v: ArrayLike) -> tuple[Array, Array]:
    """Return f(x) and J v from one call of f, which maps a vector to a number or to a sequence of them."""
    x, v = np.asarray(x, dtype=float), np.asarray(v, dtype=float)
    if x.ndim != 1 or v.shape != x.shape:
        raise ValueError(f"x has shape {x.shape} and v has shape {v.shape}; pass two vectors of one length.")
    result = np.array(f(np.array([Dual(*pair) for pair in zip(x, v)])), dtype=object)
    outputs = [Dual.of(y) for y in result.flat]
    return np.reshape([y.value for y in outputs], result.shape), np.reshape([y.tangent for y in outputs], result.shape)


def jacobian_by_columns(sweep: Callable[[Array, Array], Sequence[Array]], x: Array) -> Array:
    """Return the m by n Jacobian from n sweeps. `sweep(x, v)` gives f(x) and J v."""
    if np.ndim(x) != 1 or len(x) == 0:
        raise ValueError(f"x has shape {np.shape(x)}; pass a vector with at least one entry.")
    return np.stack([np.atleast_1d(sweep(x, seed)[1]) for seed in np.identity(len(x))], axis=1)


def relative_derivatives(f: Callable[[Any], Any], x: ArrayLike) -> Array:
    """Return (x_j / f) ∂f/∂x_j for each j: the factor by which a relative error in x_j reaches the number f(x)."""
    x = np.asarray(x, dtype=float)
    values, tangents = np.transpose([jvp(f, x, seed) for seed in np.diag(x)])
    if not values.all():
        raise ValueError("f(x) is 0, so it has no relative error; use the gradient there.")
    return tangents / values
