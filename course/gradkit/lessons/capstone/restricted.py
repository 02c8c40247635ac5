"""Try whether the engine of lesson 13 could follow a function."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.shared.tracing import Traced, value_of


def _passed_on(function: str | Callable[..., Any], reflected: bool = False) -> Callable[..., "Restricted"]:
    def method(self: "Restricted", *args: Any, **options: Any) -> "Restricted":
        operands = [self._contents, *map(value_of, args)]
        work = getattr(np, function) if isinstance(function, str) else function
        return Restricted(work(*operands[:: -1 if reflected else 1], **options))

    return method


class Restricted(Traced):
    """An array with the operations of a finished engine and no others."""

    def __init__(self, contents: Any) -> None:
        self._contents = contents

    __add__, __radd__ = _passed_on("add"), _passed_on("add", True)
    __sub__, __rsub__ = _passed_on("subtract"), _passed_on("subtract", True)
    __mul__, __rmul__ = _passed_on("multiply"), _passed_on("multiply", True)
    __truediv__, __rtruediv__ = _passed_on("divide"), _passed_on("divide", True)
    __matmul__, __rmatmul__ = _passed_on("matmul"), _passed_on("matmul", True)
    __neg__, __pow__, __getitem__ = _passed_on("negative"), _passed_on("power"), _passed_on(operator.getitem)
    exp, log, tanh, sin, cos, sqrt = map(_passed_on, ("exp", "log", "tanh", "sin", "cos", "sqrt"))
    sum, mean, max, transpose = map(_passed_on, ("sum", "mean", "max", "transpose"))
    reshape = _passed_on(lambda array, *shape: array.reshape(*shape))
    T = property(transpose)

    def _where(self, condition: Any, a: Any, b: Any) -> "Restricted":
        return Restricted(np.where(condition, value_of(a), value_of(b)))
