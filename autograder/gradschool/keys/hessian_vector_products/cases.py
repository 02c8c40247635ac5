"""Hidden cases of lesson 17, Hessian-vector products."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

import gradref
from gradkit.lessons.hessian_vector_products.exercises import Product
from gradkit.lessons.hessian_vector_products.newton_judges import Limit
from gradkit.lessons.hessian_vector_products.newton_problems import banana, bowl, cone
from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import VectorFormula
from gradref.practice import hessian_vector_products as reference


def hvp(rng: Generator) -> Iterator[Case]:
    problems = [
        ("np.sum(log(1 + exp(A @ x)))", (5, 8), (8,)),
        ("np.sum(A * x**3) / (1 + x @ x)", (6,), (6,)),
        ("np.sum(sin(A @ x)**2)", (4, 3), (3, 3)),
        ("np.sum(tanh(A @ x) * x[0])", (4, 3), (3, 2)),
    ]
    for text, constants, shape in problems:
        f, (x, v) = VectorFormula(text, A=rng.normal(0, 0.6, constants)), rng.normal(size=(2, *shape))
        yield Case((f, x, v), Product(gradref.hvp(f, x, v), gradref.grad(f)(x)), "matrix" if x.ndim > 1 else "main")


def _rotation(rng: Generator, n: int) -> np.ndarray:
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


def _symmetric(rng: Generator, eigenvalues: Any) -> np.ndarray:
    basis = _rotation(rng, len(eigenvalues))
    return basis * eigenvalues @ basis.T


def _products(matrix: np.ndarray, b: np.ndarray, tol: float) -> int:
    directions = []

    def product(p: np.ndarray) -> np.ndarray:
        directions.append(p)
        return matrix @ p

    reference.conjugate_gradients(product, b, tol)
    return len(directions)


def conjugate_gradients(rng: Generator) -> Iterator[Case]:
    spectra = [
        (rng.uniform(1, 9, 3), 1.0, 1e-9),
        (np.repeat(rng.uniform(1, 1.5, 4) * [1, 3, 8, 20], 8), 1.0, 1e-8),
        (np.linspace(1, 8, 40) / 100, 1e-7, 1e-5),
        (np.linspace(1, 8, 40), 1e6, 1e-2),
    ]
    for eigenvalues, scale, tol in spectra:
        args = (_symmetric(rng, eigenvalues), scale * rng.normal(size=len(eigenvalues)), tol)
        yield Case(args, Limit(_products(*args) + 3))
    # With this much of b along the negative axis, the first, second or third direction has negative curvature.
    for share in (4.0, 0.5, 0.1):
        basis = _rotation(rng, 3)
        matrix = basis * [-1, 1, 4] @ basis.T
        b = basis @ (np.array([share, 1, 1]) * rng.uniform(0.95, 1.05, 3))
        yield Case((matrix, b, 1e-8), reference.conjugate_gradients(matrix.dot, b, 1e-8), "curvature")
    yield Case((np.zeros((3, 3)), b, 1e-8), b, "curvature")
    yield Case((_symmetric(rng, np.geomspace(1, 5000, 56)), rng.normal(size=56), 1e-6), None, "spread")
    yield Case((_symmetric(rng, [1, 2, 3]), 1e-12 * rng.normal(size=3), 1e-6), None, "tiny")
    yield Case((_symmetric(rng, [1, 2, 3]), np.zeros(3), 1e-6), None, "zero")


def newton_cg(rng: Generator) -> Iterator[Case]:
    for n, gtol in ((10, 1e-6), (5, 1e-4)):
        objective = bowl(_symmetric(rng, np.linspace(1, 6, n)), rng.uniform(-1, 1, n))
        yield Case((objective, rng.uniform(1.5, 2.5, n), gtol))
    yield Case((bowl(np.eye(3), 0.0), rng.uniform(2e-5, 1e-4, 3), 1e-6))  # nearly there already
    centre = rng.normal(size=2)
    yield Case((cone(centre), centre + rng.uniform(20, 40, 2) * [1, -0.2], 1e-5), None, "far")
    yield Case((cone(centre[0]), centre[:1] + 2**21 + rng.uniform(10, 50), 1e-5), None, "far")
    yield Case((bowl(np.eye(1), 0.0), rng.uniform(55, 58, 1), 10.0), None, "far")  # each step gains about 1
    # The full step lowers f in both, by too little in the first and by just enough in the second.
    for shortfall in (1e-5, 1e-3):
        yield Case((cone(centre[0]), centre[:1] + 1 - shortfall * rng.uniform(1, 3), 1e-5), None, "far")
    yield Case((banana(rng.uniform(3, 8)), np.array([rng.uniform(0, 0.4), 1.5]), 1e-4), None, "far")


def _mistaken(tape: reference.Tape, kind: int) -> np.ndarray:
    """The curvatures under mistake number `kind` of the exercise's TAPE_MISTAKES."""
    adjoints, h = np.zeros((2, len(tape)))
    adjoints[-1], h[-1] = 1, kind == 3
    for node in reversed(range(len(tape))):
        for parent, first, second in tape[node]:
            adjoints[parent] += first * adjoints[node]
            h[parent] += {0: 0, 2: first}.get(kind, first**2) * h[node]
            h[parent] += {1: 0, 4: adjoints[parent]}.get(kind, adjoints[node]) * second
    return h


def diagonal_curvatures(rng: Generator) -> Iterator[Case]:
    graphs: list[list[list[int]]] = [
        [[], [0], [1], [2], [3]],
        [[], [], [], [1, 0], [2], [3, 4], [5]],
        [[], [0], [1], [1], [2, 3], [4]],
        [[], [], [0, 1], [2], [2, 1], [3, 4, 2], [5, 0]],
    ]
    for k, graph in enumerate(graphs):
        tape = [
            [(parent, float(rng.choice([-1, 1]) * rng.uniform(1.2, 2)), rng.uniform(-2, 2)) for parent in parents]
            for parents in graph
        ]
        want = [reference.diagonal_curvatures(tape), *(_mistaken(tape, kind) for kind in range(5))]
        yield Case((tape,), want, "shared" if k > 1 else "main")


def prune_by_saliency(rng: Generator) -> Iterator[Case]:
    def case(shape: tuple[int, ...], count: int, group: str, scale: float = 1) -> Case:
        weights = rng.choice([-1, 1], shape) * 10 ** rng.uniform(-1.5, 1.5, shape)
        saliencies = rng.permutation(np.geomspace(0.1, 10, weights.size)).reshape(shape)  # far from any tie
        args = (weights, 2 * scale * saliencies / weights**2, count)
        return Case(args, reference.prune_by_saliency(*args), group)

    for size, scale in ((30, 1e24), (45, 1e-24), (60, 1)):
        yield case((size,), int(rng.integers(10, 20)), "main", scale)
    for shape, count in (((7,), 0), ((7,), 7), ((4, 6), 9), ((5, 2), 1)):
        yield case(shape, count, "edges")
