"""Check the shapes of arguments, so that broadcasting cannot turn a mistake into a plausible result."""

import numpy as np
from numpy.typing import ArrayLike


def conforming(**arguments: tuple[ArrayLike, str]) -> list[np.ndarray]:
    """Return each argument as an array of floats, given with one letter for each of its axes.

    Axes with the same letter must have the same length: `conforming(A=(A, "mn"), x=(x, "n"))`.
    """
    lengths: dict[str, int] = {}
    arrays = []
    for name, (value, axes) in arguments.items():
        if np.iscomplexobj(value):
            raise ValueError(f"{name} is complex; these formulas hold for real arrays, so pass one.")
        array = np.asarray(value, dtype=float)
        known = "".join(f", with {axis} = {lengths[axis]}" for axis in dict.fromkeys(axes) if axis in lengths)
        if array.ndim != len(axes) or any(lengths.setdefault(a, n) != n for a, n in zip(axes, array.shape)):
            wanted = f"a vector of length {axes}" if len(axes) == 1 else f"a matrix of size {axes[0]} by {axes[1]}"
            raise ValueError(f"{name} has shape {array.shape}; pass {wanted}{known}.")
        if not np.isfinite(array).all():
            raise ValueError(f"{name} holds NaN or infinity; pass finite numbers.")
        arrays.append(array)
    return arrays
