"""The handwritten digits that come with scikit-learn, and a small convex problem made from them."""

import functools

import numpy as np

from gradkit.machinery.formula import VectorFormula

HELD_OUT = 500


@functools.cache
def digits() -> tuple[np.ndarray, np.ndarray]:
    """All 1,797 images, as rows of 64 pixels between 0 and 1, and their labels; shuffled, the same way every time."""
    from sklearn.datasets import load_digits

    images, labels = load_digits(return_X_y=True)
    order = np.random.RandomState(0).permutation(len(labels))  # this generator's stream never changes
    images, labels = images[order] / 16, labels[order]
    images.flags.writeable = labels.flags.writeable = False
    return images, labels


def margin_loss(rows: np.ndarray, positive: np.ndarray) -> VectorFormula:
    """The value and gradient of a squared hinge loss, for telling the `positive` digits from the rest."""
    images, labels = digits()
    signed = images[rows] * np.where(np.isin(labels[rows], positive), 1.0, -1.0)[:, None]
    text = "((short := maximum(0, 1 - M @ w)) @ short / len(M) + w @ w / 200, w / 100 - short @ M * 2 / len(M))"
    return VectorFormula(text, "w", M=signed)
