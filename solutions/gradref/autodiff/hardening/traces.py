"""The two modes of core.py, with the guards switched on."""

from threading import RLock
from typing import Any

import numpy as np

from ..checkpoints import Segment, replay_backwards
from ..core import Forward, Primitive, Step, Tape, Trace, Tracer, sweep
from ..trees import map_leaves
from . import zeros
from .values import as_operand, check, concrete

IMMUTABLE = (int, float, str, slice, type(None))


class Guarded(Trace):
    """A trace that looks at the arguments of each operation before its mode does."""

    apply_plainly: Any  # the mode's own `apply`

    def __init__(self) -> None:
        super().__init__()
        self.finished = False
        self.overwritten: Any = None  # the arrays that were updated in place, by id

    def apply(self, primitive: Primitive, args: tuple, params: dict) -> Tracer:
        if params:
            params = {key: value if isinstance(value, IMMUTABLE) else self.keep(value) for key, value in params.items()}
        for arg in args:  # Most arguments need nothing: they are numbers, or our own tracers in good order.
            if type(arg) is Tracer:
                if arg.owner is not self or self.finished or self.overwritten:
                    return self._apply_with_care(primitive, args, params)
            elif not isinstance(arg, (float, int)):
                return self._apply_with_care(primitive, args, params)
        return self.apply_plainly(primitive, args, params)

    def _apply_with_care(self, primitive: Primitive, args: tuple, params: dict) -> Tracer:
        operands = [arg if isinstance(arg, (float, int)) else as_operand(arg) for arg in args]
        if any(isinstance(new, Tracer) and new is not old for new, old in zip(operands, args)):
            return primitive.apply(*operands, **params)  # a list held tracers, perhaps of a later trace
        for i, arg in enumerate(operands):
            if isinstance(arg, Tracer) and arg.owner is self:
                check(arg)
            else:
                operands[i] = self.keep(arg)
        return self.apply_plainly(primitive, tuple(operands), params)

    def keep(self, constant: Any) -> Any:
        """Return `constant` in a form that stays valid for as long as this trace needs it."""
        return constant


class SafeForward(Guarded, Forward):
    """Its tangents know which of their zeros are exact."""

    apply_plainly = Forward.apply
    push = staticmethod(zeros.push)

    def input(self, value: Any, tangent: Any) -> Tracer:
        return Tracer(self, value, tangent=zeros.seed(tangent))

    def tangent_of(self, output: Tracer | None) -> Any:
        return None if output is None else output.tangent.values


class SafeTape(Guarded, Tape):
    """It copies the constants that it meets, and its sweep knows of checkpoints and exact zeros."""

    apply_plainly = Tape.apply

    def __init__(self) -> None:
        super().__init__()
        self.segments: list[Segment] = []  # the checkpointed runs of steps
        self._replaying = RLock()  # a replay writes to the steps, and threads may share a pullback
        self._copies: dict[tuple, np.ndarray] = {}

    def adjoints(self, seeds: dict[Step, Any]) -> dict[Step, Any]:
        """Tracking exact zeros takes time, so we sweep without, and again with it only after a NaN."""
        adjoints = self._sweep(seeds, Step.pull)
        if any(np.count_nonzero(np.isnan(concrete(adjoint))) for adjoint in adjoints.values()):
            careful = self._sweep({step: zeros.seed(seed) for step, seed in seeds.items()}, zeros.pull)
            return {step: adjoint.values for step, adjoint in careful.items()}
        return adjoints

    def _sweep(self, seeds: dict[Step, Any], pull: Any) -> dict[Step, Any]:
        if not self.segments:
            return sweep(reversed(self.steps), seeds, pull)
        with self._replaying:
            return sweep(replay_backwards(self.steps, self.segments), seeds, pull)

    def keep(self, constant: Any) -> Any:
        """Copy a constant, because the program may overwrite it before the sweep reads it."""
        if isinstance(constant, (dict, list, tuple)):
            return map_leaves(self.keep, constant)
        if not isinstance(constant, np.ndarray):
            return constant.copy("K") if isinstance(constant, Tracer) else constant
        if constant.flags.owndata and not constant.flags.writeable:
            return constant
        if constant.size < 256:
            return constant.copy("K")
        # A large matrix used in a loop is stored once, for as long as it stays the same.
        key = (constant.ctypes.data, constant.shape, constant.strides, constant.dtype)
        stored = self._copies.get(key)
        if stored is None or not np.array_equal(stored, constant):
            stored = self._copies[key] = constant.copy("K")
        return stored
