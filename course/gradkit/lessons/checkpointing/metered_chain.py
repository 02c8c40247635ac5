"""A chain of steps that measures the schedule which runs it: every call, and every state that is still alive."""

import gc
import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gradkit.machinery.compare import brief

Point = tuple[float, float]


@dataclass(frozen=True)
class Pendulum:
    """A driven pendulum. A state is its angle and its speed, and step k advances them by the time `dt`."""

    start: Point = (1.0, 0.0)
    dt: float = 0.05

    def step(self, k: int, x: Point) -> Point:
        speed = x[1] + self.dt * (math.cos(k) - math.sin(x[0]))
        return x[0] + self.dt * speed, speed

    def pull(self, k: int, x: Point, bar: np.ndarray) -> np.ndarray:
        speed_bar = bar[1] + self.dt * bar[0]
        return np.array([bar[0] - self.dt * math.cos(x[0]) * speed_bar, speed_bar])


class State:
    """A sealed state. It can be kept anywhere and copied, but only `step` and `pull` look inside."""

    def __init__(self, meter: "Meter", k: int, point: Point) -> None:
        self._meter, self._k, self._point = meter, k, point
        meter.admit(self, k)

    def copy(self, memo: object = None) -> "State":
        return self  # a state never changes, so a cautious copy is not held against a schedule

    __copy__ = __deepcopy__ = copy

    def __repr__(self) -> str:
        return f"x_{self._k}"


class _Slip(BaseException):
    """Ends a run at its first illegal call, before the damage shows up somewhere less telling."""


class Meter:
    """Counts a state for as long as Python can reach it, whatever holds it: a list, a dict, a closure or a frame."""

    def __init__(self, chain: Pendulum, n: int, bar: np.ndarray, timeline: bool) -> None:
        self.chain, self.n = chain, n
        self.alive: dict[weakref.ref[State], int] = {}
        self.steps = self.peak = self.peak_before_pulls = 0
        self.pulls: list[int] = []
        self.adjoint = list(bar)  # what the next pull should be given
        self.wrong_adjoints: list[int] = []  # the pulls that were given another
        self.held_at_turn: list[int] = []  # the states that were alive at the first pull
        self.timeline: list[tuple[str, int, list[int]]] | None = [] if timeline else None

    def admit(self, state: State, k: int) -> None:
        self.alive[weakref.ref(state, self.alive.pop)] = k
        if len(self.alive) > self.peak:
            gc.collect()  # a state that only a dead cycle of references holds is not stored
            self.peak = max(self.peak, len(self.alive))
        if not self.pulls:
            self.peak_before_pulls = self.peak

    def _inspect(self, name: str, k: int, x: Any) -> State:
        if isinstance(x, np.ndarray) and x.ndim == 0:
            x = x.item()  # what np.copy makes of a state
        if not isinstance(x, State) or x._meter is not self:
            slip = "not-a-state"
        elif not 0 <= k < self.n:
            slip = "outside-the-chain"
        elif x._k > k:
            slip = "state-after-the-step" if name == "pull" and x._k == k + 1 and not self.pulls else "later-state"
        elif x._k != k:
            slip = "earlier-state"
        else:
            return x
        raise _Slip(slip, f"It called {name}({brief(k)}, {brief(x)}{', …' * (name == 'pull')}).")

    def _log(self, name: str, k: int) -> None:
        if self.timeline is not None:
            gc.collect()
            self.timeline.append((name, int(k), sorted(self.alive.values())))

    def step(self, k: int, x: State) -> State:
        x = self._inspect("step", k, x)
        self.steps += 1
        after = State(self, x._k + 1, self.chain.step(k, x._point))
        self._log("step", k)
        return after

    def pull(self, k: int, x: State, bar: np.ndarray) -> np.ndarray:
        x = self._inspect("pull", k, x)
        if bar is None:
            raise _Slip("no-adjoint", f"It called pull({k}, {x}, None).")
        if list(bar) != self.adjoint:
            self.wrong_adjoints.append(int(k))
        if not self.pulls:
            self.held_at_turn = list(self.alive.copy().values())
        self.pulls.append(int(k))
        self._log("pull", k)
        result = self.chain.pull(k, x._point, bar)
        self.adjoint = list(result)
        return result


def measure(
    schedule: Callable[..., Any], chain: Pendulum, n: int, bar: np.ndarray, *more: int, timeline: bool = False
) -> dict[str, Any]:
    """Run a schedule on n steps of the chain, and report what it returned and what it cost."""
    meter = Meter(chain, n, bar, timeline)
    gc.freeze()  # collections then pass over all that existed before, and take microseconds
    try:
        x0 = State(meter, 0, chain.start)
        result, slip = schedule(meter.step, meter.pull, n, x0, bar, *more), ()
    except _Slip as error:
        result, slip = None, error.args
    finally:
        gc.unfreeze()
    counts = ("steps", "peak", "peak_before_pulls", "pulls", "wrong_adjoints", "held_at_turn", "timeline")
    return {"result": result, "slip": slip} | {name: getattr(meter, name) for name in counts}
