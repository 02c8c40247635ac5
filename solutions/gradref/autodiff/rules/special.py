"""SciPy's special functions. We import no SciPy: whoever calls one of them has done so already."""

import math
import sys
from typing import Any

import numpy as np

from .define import Function, elementwise, implements
from .slopes import divide_or_zero, logistic, logistic_slope


def _scipy(name: str) -> Function:
    return lambda *args: getattr(sys.modules["scipy.special"], name)(*args)


def _bell(x: Any, width: float) -> Any:
    """Return the normal density whose variance is width / 2."""
    return np.exp(-np.square(np.clip(x, -50, 50)) / width) / math.sqrt(math.pi * width)  # it is 0 long before 50


_polygamma: Function = elementwise(
    "polygamma", lambda x, n: _scipy("polygamma")(n, x)[()], lambda g, out, x, n: g * _polygamma(x, n=n + 1)
)


def _digamma(x: Any, n: int = 0) -> Any:
    """Return psi or, for n = 1, its slope. Reflect a negative x: there SciPy loses digits, or takes very long."""
    negative = x < 0
    angle = np.pi * np.where(negative, x - np.rint(x), 0.5)
    tail = _polygamma(np.where(negative, 1 - x, x), n=n)
    return np.where(negative, (np.pi / np.sin(angle)) ** 2 - tail if n else tail - np.pi / np.tan(angle), tail)


SPECIAL: dict[str, tuple[Function, ...]] = {
    "expit": (lambda g, out, x: g * logistic_slope(x),),
    "log_expit": (lambda g, out, x: g * logistic(-x),),
    "logit": (lambda g, out, x: g / (x * (1 - x)),),
    "erf": (lambda g, out, x: g * (2 * _bell(x, 1)),),
    "erfc": (lambda g, out, x: g * (-2 * _bell(x, 1)),),
    "ndtr": (lambda g, out, x: g * _bell(x, 2),),
    "gammaln": (lambda g, out, x: g * _digamma(x),),
    "psi": (lambda g, out, x: g * _digamma(x, 1),),
    "xlogy": (lambda g, out, x, y: g * np.log(y), lambda g, out, x, y: g * divide_or_zero(x, y)),
    "xlog1py": (lambda g, out, x, y: g * np.log1p(y), lambda g, out, x, y: g * divide_or_zero(x, 1 + y)),
}

for _name, _rules in SPECIAL.items():
    implements(f"scipy.special.{_name}")(elementwise(_name, _scipy(_name), *_rules))
