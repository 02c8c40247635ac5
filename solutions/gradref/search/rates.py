"""Measure how fast a sequence of errors falls."""

import numpy as np
from numpy.typing import ArrayLike


def convergence_rate(errors: ArrayLike, floor: float) -> float:
    """Return the q of the best fit errors[k] = C q**k, using the errors before the first at or below floor."""
    errors = np.asarray(errors, dtype=float)
    logs = np.log(errors[np.logical_and.accumulate(errors > floor)])
    if len(logs) < 2:
        raise ValueError(f"A rate needs two errors above the floor {floor}. Lower the floor or give more errors.")
    steps = np.arange(len(logs)) - (len(logs) - 1) / 2  # centred, so that the intercept drops out
    return float(np.exp(steps @ logs / (steps @ steps)))


def convergence_order(errors: ArrayLike) -> float:
    """Return the p of the best fit errors[k + 1] = C errors[k]**p, using the errors before the first zero."""
    errors = np.asarray(errors, dtype=float)
    logs = np.log(errors[np.logical_and.accumulate(errors > 0)])
    if len(set(logs[:-1])) < 2:
        raise ValueError("An order needs three positive errors that change. Give more of the sequence.")
    before = logs[:-1] - logs[:-1].mean()  # centred, so that ln C drops out
    return float(before @ logs[1:] / (before @ before))
