"""Products of vectors, matrices and tensors. A product is linear in each factor."""

import math
import operator
from functools import reduce
from string import ascii_letters
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..hardening.values import unbroadcast
from ..tracer import TracingError, as_operand, concrete
from .define import define, implements, register, rewrites, with_value


def _matmul_left(g: Any, out: Any, a: Any, b: Any) -> Any:
    if b.ndim == 1:
        return g[..., None] * b
    return (b @ g[..., None])[..., 0] if a.ndim == 1 else g @ b.mT


def _matmul_right(g: Any, out: Any, a: Any, b: Any) -> Any:
    if a.ndim == 1:
        return g * a if b.ndim == 1 else a[:, None] * g[..., None, :]
    return (g[..., None, :] @ a)[..., 0, :] if b.ndim == 1 else a.mT @ g


_MATMUL_RULES = [lambda t, out, a, b: t @ b, lambda t, out, a, b: a @ t], [_matmul_left, _matmul_right]
matmul = define("matmul", operator.matmul, *_MATMUL_RULES)
_dot = define("dot", np.dot, *_MATMUL_RULES)  # the same product where b has one or two axes, but rounded otherwise
implements(np.matmul, np.linalg.matmul)(matmul)


@rewrites(np.tensordot)
def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    """Gather the summed axes into one, and the others into one, to get a product of matrices."""
    a, b = as_operand(a), as_operand(b)
    in_a, in_b = axes if np.iterable(axes) else (range(-axes, 0), range(axes))
    in_a, in_b = normalize_axis_tuple(in_a, a.ndim), normalize_axis_tuple(in_b, b.ndim)
    summed = [a.shape[i] for i in in_a]
    if summed != [b.shape[i] for i in in_b]:
        raise ValueError(f"The shapes {a.shape} and {b.shape} do not match along the summed axes.")
    a, b = np.moveaxis(a, in_a, range(-len(summed), 0)), np.moveaxis(b, in_b, range(len(summed)))
    rows, columns = a.shape[: a.ndim - len(summed)], b.shape[len(summed) :]
    m, k, n = map(math.prod, (rows, summed, columns))
    return (a.reshape(m, k) @ b.reshape(k, n)).reshape(rows + columns)[()]


@implements(np.dot)
def dot(a: Any, b: Any) -> Any:
    a, b = as_operand(a), as_operand(b)
    if a.ndim == 0 or b.ndim == 0:
        return a * b
    return _dot(a, b) if b.ndim <= 2 else with_value(tensordot(a, b, (-1, -2)), np.dot(concrete(a), concrete(b)))


@rewrites(np.inner)
def inner(a: Any, b: Any) -> Any:
    return np.multiply(a, b) if np.ndim(a) == 0 or np.ndim(b) == 0 else tensordot(a, b, (-1, -1))


@implements(np.kron)
def kron(a: Any, b: Any) -> Any:
    ndim = max(np.ndim(a), np.ndim(b))
    left, right = ((1,) * (ndim - np.ndim(x)) + np.shape(x) for x in (a, b))
    blocks = np.reshape(a, [k for n in left for k in (n, 1)]) * np.reshape(b, [k for n in right for k in (1, n)])
    return blocks.reshape([m * n for m, n in zip(left, right)])


@implements(np.cross, np.linalg.cross)
def cross(a: Any, b: Any) -> Any:
    a, b = as_operand(a), as_operand(b)
    if a.shape[-1:] != (3,) or b.shape[-1:] != (3,):
        raise ValueError("np.cross needs vectors of length 3, along the last axis.")
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


@rewrites(np.trace)
def trace(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.diagonal(a, offset, axis1, axis2).sum(-1)


rewrites(np.vdot)(lambda a, b: np.ravel(a) @ np.ravel(b))
rewrites(np.vecdot, np.linalg.vecdot)(
    lambda a, b: (as_operand(a)[..., None, :] @ as_operand(b)[..., None])[..., 0, 0][()]
)
implements(np.outer, np.linalg.outer)(lambda a, b: np.ravel(a)[:, None] * np.ravel(b))
rewrites(np.linalg.trace)(lambda x, *, offset=0: trace(x, offset, -2, -1))
rewrites(np.linalg.multi_dot)(lambda arrays: reduce(np.dot, arrays))


def _einsum_jvp(tangents: list[Any], out: Any, args: list[Any], params: dict) -> Any:
    return sum(_einsum(*args[:i], t, *args[i + 1 :], **params) for i, t in enumerate(tangents) if t is not None)


def _einsum_vjp(i: int, g: Any, out: Any, args: list[Any], params: dict) -> Any:
    """Let operand i and the output trade places."""
    inputs, output = params["inputs"], params["output"]
    terms, operands = [*inputs[:i], output, *inputs[i + 1 :]], [*args[:i], g, *args[i + 1 :]]
    known = {pair for term, x in zip(terms, operands) for pair in zip(term, x.shape)}
    spare = (letter for letter in ascii_letters if letter not in "".join(inputs))
    target = ""
    for letter, length in zip(inputs[i], args[i].shape):
        if letter in target:  # a diagonal, as in "ii": the adjoint is zero off it
            target += next(spare)
            terms.append(letter + target[-1])
            operands.append(np.eye(length))
        else:
            target += letter
            if (letter, length) not in known:  # summed over within this operand: the adjoint is constant
                terms.append(letter)
                operands.append(np.ones(length))
    share = _einsum(*operands, inputs=terms, output=target, optimize=bool(params["optimize"]))
    return unbroadcast(share, args[i].shape)


_einsum = register(
    "einsum",
    lambda *xs, inputs, output, optimize: np.einsum(f"{','.join(inputs)}->{output}", *xs, optimize=optimize),
    _einsum_jvp,
    _einsum_vjp,
)


@implements(np.einsum)
def einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    """Spell out "..." and an implicit output, so that the rules see one letter for each axis."""
    if not isinstance(subscripts, str):
        raise TracingError("np.einsum needs its subscripts as a string, such as 'ij,j->i'.")
    arrays = [as_operand(x) for x in operands]
    left, arrow, output = subscripts.replace(" ", "").partition("->")
    if not arrow:
        output = "..." + "".join(sorted(c for c in left if c.isalpha() and left.count(c) == 1))
    terms = left.split(",")
    hidden = [x.ndim - len(term.replace("...", "")) for term, x in zip(terms, arrays, strict=True)]
    batch = "".join(letter for letter in ascii_letters if letter not in subscripts)[: max(hidden)]
    if batch and "..." not in output:
        raise ValueError(f"The subscripts {subscripts!r} leave some axes of the operands unnamed.")
    inputs = [term.replace("...", batch[len(batch) - n :]) for term, n in zip(terms, hidden)]
    return _einsum(*arrays, inputs=inputs, output=output.replace("...", batch), optimize=optimize)
