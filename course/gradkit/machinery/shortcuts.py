"""Notice when an answer runs code that its exercise rules out. Only calls count, never source text."""

import contextlib
import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any

RECALLED = "another_notebook"  # the module name under which `recall` runs earlier answers
RULED_OUT = ("gradref", "scipy.optimize", "autograd", "jax", "torch", "sympy", RECALLED)


def loaded(allowed: tuple[str, ...]) -> tuple[str, ...]:
    """The ruled-out modules that could be called right now."""
    return tuple(name for name in RULED_OUT if name in sys.modules and name not in allowed)


@contextlib.contextmanager
def watching(modules: tuple[str, ...]) -> Iterator[set[str]]:
    """Collect those of `modules` whose functions run inside the block."""
    used: set[str] = set()
    prefixes = tuple(name + "." for name in modules)

    def profile(frame: FrameType, event: str, arg: Any) -> None:
        if event == "call":
            generated = frame.f_code.co_filename.startswith("<lambdifygenerated")
            module = "sympy." if generated else f"{frame.f_globals.get('__name__')}."
            if module.startswith(prefixes):
                used.update(name for name in modules if module.startswith(name + "."))

    previous = sys.getprofile()
    if modules:  # profiling is slow, and pointless while none of them is imported
        sys.setprofile(profile)
    try:
        yield used
    finally:
        sys.setprofile(previous)
