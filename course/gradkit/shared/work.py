"""Count an answer's work, so that a criterion can ask for a few forward passes however many weights there are.

The work is the number of the student's own lines that run, plus the arithmetic done on arrays. So a product costs
about the same in loops as with `@`. Arrays count their own arithmetic, and before each line every plain array that
has a name is replaced by a view that counts, so copies are counted too. What is missed is in the answer's favour.

An exercise wraps its observer in `counting`, makes cases with `costed`, and judges their group with `few_passes`.
"""

import copy
import inspect
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

from gradkit.machinery.compare import number, parts
from gradkit.machinery.exercise import Case, Fault, Judge, Mistake, Observation, call

PASSES = 100  # forward passes that are allowed; a backward pass in plain loops takes up to about 30
_PRODUCTS = {"matmul", "dot", "vdot", "inner", "outer", "kron", "tensordot", "einsum", "convolve", "correlate"}


class _Spent(BaseException):
    """Ends an answer that has used all the work it may."""


@dataclass
class _Meter:
    most: float
    work: float = 0

    def add(self, work: float) -> None:
        self.work += work
        if self.work > self.most:
            raise _Spent

    def trace(self, frame: FrameType, event: str, arg: Any) -> Any:
        # Only an imported module has a spec, and only a function has locals that are not also globals.
        if event == "call" and (frame.f_globals.get("__spec__") or not frame.f_code.co_flags & inspect.CO_OPTIMIZED):
            return None
        if event == "line":
            names = frame.f_locals
            for name in [name for name, value in names.items() if type(value) is np.ndarray]:
                names[name] = names[name].view(_Counted)
            self.add(1)
        return self.trace


_running: list[_Meter] = []


def _viewed(value: Any, kind: type[np.ndarray]) -> Any:
    if type(value) in (tuple, list):
        return type(value)([_viewed(item, kind) for item in value])
    return value.view(kind) if type(value) in (np.ndarray, _Counted) else value


def _operations(name: str, sizes: list[int]) -> float:
    """At least what a function takes, given the sizes of its operands and then of its result."""
    if name not in _PRODUCTS or len(sizes) != 3:
        return max(sizes, default=0)
    a, b, result = sizes
    if name in ("convolve", "correlate"):
        return min(a * b, min(a, b) * result)
    return max(math.sqrt(a * b * result), *sizes)  # the root is mkn for an m by k and a k by n matrix


def _run(function: Callable[..., Any], name: str, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    result = function(*_viewed(args, np.ndarray), **{key: _viewed(item, np.ndarray) for key, item in options.items()})
    touched = args[1:] if name == "at" else (*args, result)
    sizes = [item.size for item in touched if isinstance(item, np.ndarray | np.generic)]
    if _running:
        _running[-1].add(_operations(name, sizes))
    return _viewed(result, _Counted)


class _Counted(np.ndarray):
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        return _run(getattr(ufunc, method), ufunc.__name__ if method == "__call__" else method, args, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function.__name__ in _PRODUCTS:
            return _run(function, function.__name__, args, options)
        return super().__array_function__(function, types, args, options)

    def dot(self, *args: Any, **options: Any) -> Any:
        return np.dot(self, *args, **options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))


def work_of(answer: Callable[..., Any], *args: Any, most: float = math.inf) -> float:
    """The work of a call on copies of `args`, up to its end, an error, or the moment when it passes `most`."""
    meter, outer, args = _Meter(most), sys.gettrace(), _viewed(copy.deepcopy(args), _Counted)
    _running.append(meter)
    sys.settrace(meter.trace)
    try:
        answer(*args)
    except (_Spent, Exception):  # the counting itself may have caused the error
        pass
    finally:
        sys.settrace(outer)
        _running.pop()
    return meter.work


@dataclass(frozen=True)
class _Costed:
    """Takes the place of a case's first argument, to tell the observer to count."""

    argument: Any
    most: int


def costed(args: tuple[Any, ...], forward: int, label: str, group: str = "work", passes: int = PASSES) -> Case:
    """A case on which only the work is observed. `forward` is the number of operations in one forward pass.

    Give it several times as many weights as `passes`, so that a pass for each of them is too much. Keep
    `passes * forward` under about 200,000, since counting is slow.
    """
    return Case((_Costed(args[0], passes * forward), *args[1:]), forward, group, label)


def counting(observe: Callable[..., Any] = call) -> Callable[..., Any]:
    """An observer that gives the work on a `costed` case, and is `observe` on any other."""

    def observer(answer: Callable[..., Any], first: Any, *rest: Any) -> Any:
        if isinstance(first, _Costed):
            return [work_of(answer, first.argument, *rest, most=first.most)]
        return observe(answer, first, *rest)

    return observer


def few_passes(mistake: Mistake) -> Judge:
    """A judge of `costed` cases. It proves only that the work is too much, so `mistake` should claim no more."""

    def judge(case: Case, seen: Observation) -> None:
        if number(parts(seen.value, 1)[0]) > (most := case.args[0].most):
            raise Fault(
                mistake,
                f"A forward pass takes about {case.want:,} operations here. "
                f"It was stopped after more than {most // case.want} times as many.",
            )

    return judge
