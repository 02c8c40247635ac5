"""Results that a confused answer might give."""

import math

import numpy as np

ODD = [
    *(None, True, "text", 0, -1, 10**400, 0.5, math.nan, math.inf, 1j, lambda *args: "text"),
    *([], (), {}, {"a": 1}, {1, 2}, [None], (None, None), ("a", "b"), (1.0, 2.0), [[1.0], [2.0, 3.0]], (1, 2, 3)),
    *(np.zeros(0), np.ones(1), np.ones(7), np.ones((2, 7)), np.ones((2, 2, 2)), np.ones(2, complex), np.ones(2, bool)),
]


def spoilt(value, depth=2):
    """A right result with one part missing, doubled or replaced by something odd."""
    yield from ODD
    if isinstance(value, np.ndarray):
        yield from (value[:-1], value[None], value[..., None], value.ravel(), value * math.nan, 0 * value)
    elif isinstance(value, list | tuple) and value and depth:
        yield from (value[:-1], value * 2, value[::-1])
        for at in {0, len(value) - 1}:
            for part in spoilt(value[at], depth - 1):
                yield type(value)([*value[:at], part, *value[at + 1 :]])
    elif isinstance(value, dict) and value and depth:
        for key in list(value)[:3]:
            yield {other: part for other, part in value.items() if other != key}
            yield from (value | {key: part} for part in spoilt(value[key], depth - 1))
