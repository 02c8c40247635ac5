"""Test functions as data, and the spy that records where an answer evaluates them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery.guard import Stopped

_FUNCTIONS = "abs cos cosh exp floor inf log log1p maximum minimum nan pi sin sqrt tan tanh where".split()  # noqa: SIM905
_NAMES = {"np": np, "__name__": __name__} | {name: getattr(np, name) for name in _FUNCTIONS}


@functools.lru_cache(maxsize=4096)
def _compile(text: str, variables: str, constants: tuple[str, ...]) -> Callable[..., Any]:
    return eval(f"lambda {', '.join(constants)}: lambda {variables}: {text}", _NAMES)


class Formula:
    """A function of one number, written as a NumPy expression: `Formula("(x - m)**2", m=0.3)`.

    Unlike a lambda it can be printed in a message and sent to another process.
    """

    def __init__(self, text: str, variables: str = "x", /, **constants: Any) -> None:
        self.text, self.variables, self.constants = text, variables, constants

    def __call__(self, *args: Any) -> Any:
        function = _compile(self.text, self.variables, tuple(self.constants))(*self.constants.values())
        # NumPy floats overflow to inf, where Python's raise an error that is not the student's fault.
        value = function(*[np.float64(x) if type(x) in (float, int) else x for x in args])
        return value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value

    def __repr__(self) -> str:
        constants = ", ".join(f"{name} = {np.asarray(value).tolist()}" for name, value in self.constants.items())
        return f"{self.text} (with {constants})" if constants else self.text

    def points(self, args: tuple[Any, ...]) -> list[Any]:
        """The evaluations that one call stands for: an array of n numbers costs n."""
        if len(args) != 1:
            return [args]
        return np.ravel(args[0]).tolist() if isinstance(args[0], np.ndarray) else [args[0]]


class VectorFormula(Formula):
    """A function of a whole array: one call is one evaluation."""

    def points(self, args: tuple[Any, ...]) -> list[Any]:
        copies = tuple(x.copy() if isinstance(x, np.ndarray | list) else x for x in args)
        return [copies[0] if len(copies) == 1 else copies]


class Spy:
    """Stands in for a formula and records each point. It stops a runaway loop without waiting for the clock."""

    MOST_CALLS = 20_000

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.points: list[Any] = []

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        if len(self.points) >= self.MOST_CALLS:
            raise Stopped
        if named:  # a statement may call the variables by other names than the formula does
            ours = self.formula.variables.replace(",", " ").split()
            args += tuple(named[name] for name in (sorted(named, key=ours.index) if set(named) <= set(ours) else named))
        if len(args) == self.formula.variables.count(",") + 1:  # any other call fails, and evaluates nothing
            self.points += self.formula.points(args)
        return self.formula(*[np.array(x) if isinstance(x, list) else x for x in args])
