"""Measure gradref's gradients beside HIPS autograd: `python benchmarks/autodiff.py`.

Exits with status 1 if a target is missed. Times are CPU times on one thread. The contestants take turns and
each keeps its best round, so that other work on the machine affects them alike.
"""

# ruff: noqa: E402
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[variable] = "1"  # read when NumPy is first imported

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import autograd
import autograd.numpy as anp
import numpy as np

from gradref.autodiff import checkpoint, grad


def scalar_chain(xp: Any, x: Any, steps: int = 1000) -> Any:
    for _ in range(steps):
        x = 1.01 * xp.sin(x) + 0.1
    return x


def rosenbrock(xp: Any, x: Any) -> Any:
    return xp.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def network(xp: Any, weights: Any, batch: Any) -> Any:
    for w in weights:
        batch = xp.tanh(batch @ w)
    return xp.sum(batch**2)


def best_times(calls: list[Callable[[], Any]], repeats: int, rounds: int) -> list[float]:
    """Return the seconds per call of each contestant."""
    best = [np.inf] * len(calls)
    for _ in range(rounds):
        for i, call in enumerate(calls):
            start = time.process_time()
            for _ in range(repeats):
                call()
            best[i] = min(best[i], (time.process_time() - start) / repeats)
    return best


def peak_megabytes(call: Callable[[], Any]) -> float:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def assert_same(ours: Any, theirs: Any) -> None:
    """A time means nothing unless the gradients agree."""
    for a, b in zip(ours, theirs, strict=True) if isinstance(ours, list) else [(ours, theirs)]:
        np.testing.assert_allclose(a, b, rtol=0, atol=1e-10 * np.max(np.abs(b)))


def report(line: str, met: bool) -> bool:
    print(f"{line}  {'ok' if met else 'MISSED'}")
    return met


def against_autograd(rng: np.random.Generator) -> list[bool]:
    weights = [rng.normal(size=(m, n)) / np.sqrt(m) for m, n in [(64, 128), (128, 128), (128, 10)]]
    problems: list[tuple[str, Callable[..., Any], Any, int, float]] = [
        ("scalar chain", scalar_chain, 0.5, 2, 0.25),
        ("Rosenbrock", rosenbrock, rng.normal(size=100), 100, 0.4),
        ("network", partial(network, batch=rng.normal(size=(256, 64))), weights, 10, 0.9),
    ]
    print(f"{'':14}{'plain ms':>10}{'gradref ms':>12}{'autograd ms':>13}{'ratio':>7}{'target':>8}")
    results = []
    for name, f, x, repeats, target in problems:
        functions: list[Callable[..., Any]] = [partial(f, np), grad(partial(f, np)), autograd.grad(partial(f, anp))]
        assert_same(functions[1](x), functions[2](x))
        plain, ours, theirs = (1e3 * t for t in best_times([partial(g, x) for g in functions], repeats, 25))
        line = f"{name:14}{plain:10.3f}{ours:12.3f}{theirs:13.3f}{ours / theirs:7.2f}{target:8.2f}"
        results.append(report(line, ours / theirs <= target))
    return results


def growth() -> list[bool]:
    """Ten times the operations should cost about ten times as much; quadratic growth would cost 100."""
    calls: list[Callable[[], Any]] = [
        partial(grad(partial(scalar_chain, np, steps=operations // 3 + 1)), 0.5) for operations in (10_000, 100_000)
    ]
    print("\nChain of 10,000 and of 100,000 operations (target: under 20 times as much)")
    return [
        report(f"{name:14}{short:10.1f}{long:12.1f}{long / short:12.1f}x", long < 20 * short)
        for name, (short, long) in [
            ("time, ms", [1e3 * t for t in best_times(calls, repeats=1, rounds=5)]),
            ("peak, MB", [peak_megabytes(call) for call in calls]),
        ]
    ]


def checkpointing(rng: np.random.Generator) -> list[bool]:
    weights = [np.linalg.qr(rng.normal(size=(32, 32)))[0] for _ in range(400)]
    batch = rng.normal(size=(512, 32))

    def layers(h: Any, weights: Any) -> Any:
        for w in weights:
            h = np.tanh(h @ w)
        return h

    def loss(weights: Any, block: Callable[..., Any]) -> Any:
        h = batch
        for start in range(0, 400, 20):
            h = block(h, weights[start : start + 20])
        return np.sum(h**2)

    calls: list[Callable[[], Any]] = [partial(grad(loss), weights, b) for b in (layers, checkpoint(layers))]
    assert_same(calls[1](), calls[0]())
    stored, recomputed = map(peak_megabytes, calls)
    before, after = best_times(calls, repeats=1, rounds=3)
    print("\n400 layers, without and with a checkpoint every 20 (target: at least 5 times less memory)")
    print(f"{'time, ms':14}{1e3 * before:10.1f}{1e3 * after:12.1f}")
    line = f"{'peak, MB':14}{stored:10.1f}{recomputed:12.1f}{stored / recomputed:12.1f}x"
    return [report(line, stored >= 5 * recomputed)]


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    sys.exit(0 if all(against_autograd(generator) + growth() + checkpointing(generator)) else 1)
