"""What a search's values show of rounding, which flattens or roughens the bottom of every valley.

A cut between two values that differ by rounding alone is a guess. So only values above the *floor*, the highest
level that may be such noise, fence the minimiser in.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from .result import Trial

TINY = 1e-6  # A floor that takes this share of the first interval is rounding, whatever its walls.
NARROW = 0.01  # One that takes this share is rounding if f leaves it gently,
WALLED = 0.25  # and one that takes this share, if f was also seen to rise on both sides.
GENTLE = 1e-11  # A gentle rise, as a share of the lowest value.
FAINT = 1e-13  # The same as a share of the largest value, for an f that cancels to 0, as 1 - cos(x) does.
COARSE = 1e-3  # A grain above this share of the range of the values is no rounding.


class Valley:
    """The values that a search saw, around the lowest of them, fx at x."""

    def __init__(self, history: Sequence[Trial], x: float, fx: float) -> None:
        self.x, self.fx = x, fx
        self.start = history[0].a, history[0].b
        self.points = sorted({(trial.x, trial.fun) for trial in history})
        self.values = [value for _, value in self.points]
        self.faint = FAINT * max((abs(value) for value in self.values if value < math.inf), default=0.0)

    def has_hill(self) -> bool:
        """Whether some hump has lower values on both sides and is too high for rounding, so that f is not unimodal."""
        from_left, from_right = accumulate(self.values, min), list(accumulate(self.values[::-1], min))[::-1]
        hills = {value for left, value, right in zip(from_left, self.values, from_right) if left < value > right}
        return any(level in hills and not self._is_noise(level) for level in self._humps())

    def floor(self) -> float | None:
        """Return the highest level at which the values show noise or a plateau, if they show any."""
        ties = [value for value, times in Counter(self.values).items() if times >= 3]
        levels = [level for level in self._humps() + ties if self._is_noise(level)]
        if grain := self._grain_of_noise():
            cancelled = grain > 2 * math.ulp(self.fx)  # Then several larger terms were rounded, each by a few grains.
            levels.append(self.fx + (16 if cancelled else 1) * grain)
        return max(levels, default=None)

    def fence(self, level: float) -> tuple[float, float]:
        """Return the nearest points on either side of x with values above `level`, or else the first ends."""
        higher = [point for point, value in self.points if value > level]
        left = max((point for point in higher if point < self.x), default=self.start[0])
        return left, min((point for point in higher if point > self.x), default=self.start[1])

    def is_rounding(self, level: float) -> bool:
        """Tell the rounded bottom of a valley from a plateau, beyond or within which f may fall again."""
        a, b = self.fence(level)
        if self._share(a, b) <= TINY:
            return True
        walled = self.start[0] < a and b < self.start[1]
        gentle = level > self.fx or any(value > self.fx and self._is_gentle(value) for value in self.values)
        return gentle and self._share(a, b) <= (WALLED if walled else NARROW)

    def probe(self) -> tuple[float, float, float] | None:
        """Return a point worth trying, in a wide gap between the floor and its fence, and then that fence."""
        level = self.floor()
        if level is None:
            return None
        a, b = self.fence(level)
        flat = [point for point, value in self.points if value <= level and a <= point <= b]
        stride = 10 * (flat[-1] - flat[0])
        for u, end in ((flat[0] - stride, a), (flat[-1] + stride, b)):
            if 0 < 10 * stride < abs(end - self.x):
                return u, a, b
        return None

    def _grain_of_noise(self) -> float:
        """Noise need leave no hump, but it comes in whole grains. Return that grain, or 0.

        Exact values can come in grains too, because a search's points are regular. A logarithm at golden points has
        a coarse grain. A power at even steps has a fine one, but rises by one law from the very bottom.
        """
        levels = sorted({value for value in self.values if value < math.inf})
        grain = _grain(level - self.fx for level in levels)
        if not grain or any(high - low < grain / 2 for low, high in pairwise(levels)):
            return 0.0  # f tells finer differences apart.
        rise = levels[-1] - self.fx
        if _grain(abs(point - self.x) for point, _ in self.points):  # The points come in grains themselves.
            limit = 0.0 if _is_geometric(levels[:5]) else max(FAINT * rise, 2 * math.ulp(self.fx))
        else:
            limit = max(COARSE * rise, self.faint)
        return grain if grain <= limit and not self._is_a_power(levels[:5][-1]) else 0.0

    def _is_a_power(self, level: float) -> bool:
        """Whether up to `level`, f rises exactly as a power of the distance from x."""
        near = sorted((abs(point - self.x), value - self.fx) for point, value in self.points if value <= level)[1:]
        if not all(distance and rise for distance, rise in near):
            return False
        logs = [(math.log(distance), math.log(rise)) for distance, rise in near]
        (u0, v0), (u1, v1) = logs[0], logs[-1]
        return all(abs((v - v0) * (u1 - u0) - (v1 - v0) * (u - u0)) < 1e-9 for u, v in logs)

    def _humps(self) -> list[float]:
        """Return the values that are no lower than both of their neighbours. A unimodal function has none."""
        triples = zip(self.values, self.values[1:], self.values[2:])
        return [middle for left, middle, right in triples if left <= middle >= right and middle < math.inf]

    def _is_noise(self, level: float) -> bool:
        return self._is_gentle(level) or self._share(*self.fence(level)) <= TINY

    def _is_gentle(self, value: float) -> bool:
        return value - self.fx <= max(GENTLE * abs(self.fx), self.faint)

    def _share(self, a: float, b: float) -> float:
        return (b - a) / (self.start[1] - self.start[0])


def _grain(distances: Iterable[float]) -> float:
    """Return a unit of which the smallest distances are whole multiples, the least at most 32; or 0 if none."""
    positive = sorted({distance for distance in distances if 0 < distance < math.inf})
    for parts in range(1, 33):
        multiples = [parts * (distance / positive[0]) for distance in positive if distance / positive[0] < 1e9]
        if len(multiples) >= 3 and all(abs(multiple - round(multiple)) < 1e-4 for multiple in multiples):
            return positive[0] / parts
    return 0.0


def _is_geometric(levels: Sequence[float]) -> bool:
    """Whether the gaps between levels grow by exactly one factor, as those of a power do on the way to an end."""
    gaps = [high - low for low, high in pairwise(levels)]
    factors = [wide / narrow for narrow, wide in pairwise(gaps)]
    return len(factors) > 1 and all(factor > 2 and math.isclose(factor, factors[0]) for factor in factors)
