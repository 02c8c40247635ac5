"""Stand-ins for the modules that a graded notebook may import and must not, or need not, really load."""

import importlib.abc
import importlib.machinery
import re
import types
from collections.abc import Callable, Sequence
from typing import Any


def _refuse(*args: Any, **kwargs: Any) -> None:
    raise ImportError("gradref is not available to a submission")


def _draw_nothing(*args: Any, **kwargs: Any) -> None:
    pass


def _behaviour(module: str) -> Callable[..., None] | None:
    if module.partition(".")[0] == "gradref":  # importing it is harmless, and calling it is seen as a shortcut
        return _refuse
    return _draw_nothing if re.fullmatch(r"gradkit\.lessons\.\w+\.figures", module) else None  # spares matplotlib


class Decoys(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: types.ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(name, self, is_package=True) if _behaviour(name) else None

    def exec_module(self, module: types.ModuleType) -> None:
        behaviour = _behaviour(module.__name__)
        assert behaviour
        function = types.FunctionType(behaviour.__code__, vars(module))  # it now belongs to that module

        def attribute(name: str) -> Callable[..., None]:
            if name.startswith("__"):
                raise AttributeError(name)
            return function

        vars(module)["__getattr__"] = attribute
