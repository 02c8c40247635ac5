"""Piecewise constant functions. Their derivative is zero, so they return plain values.

This is all that control flow needs: `if x > 0` gets an ordinary bool, and the branch taken is traced.
"""

from typing import Any

import numpy as np

from ..tracer import concrete
from ..trees import map_leaves
from .define import Function, implement_each

STEP_FUNCTIONS = """
    less less_equal greater greater_equal equal not_equal isclose allclose array_equal
    isnan isinf isfinite isposinf isneginf signbit iscomplexobj isrealobj
    logical_and logical_or logical_xor logical_not any all
    sign floor ceil trunc rint round around floor_divide
    argmax argmin argsort argpartition argwhere nonzero flatnonzero count_nonzero searchsorted digitize
    imag shape ndim size result_type zeros_like ones_like empty_like
"""


def _on_plain_values(function: Function, /, *args: Any, **keywords: Any) -> Any:
    return function(*map_leaves(concrete, args), **map_leaves(concrete, keywords))


implement_each(_on_plain_values, *(getattr(np, name) for name in STEP_FUNCTIONS.split()), np.linalg.matrix_rank)
