"""Keep alive the import paths that released notebooks use."""

import importlib
import importlib.abc
import importlib.machinery
import sys
import types
from collections.abc import Sequence

# An old package, and where each of its modules is now. An alias is the very same module, never a second copy.
ALIASES = {
    "gradkit.exercises": "gradkit.lessons.{}.exercises",
    "gradkit.figures": "gradkit.lessons.{}.figures",
}


def current_name(module: str) -> str:
    package, _, lesson = module.rpartition(".")
    return ALIASES[package].format(lesson) if package in ALIASES else module


class Aliases(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: types.ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if name in ALIASES or current_name(name) != name:
            return importlib.machinery.ModuleSpec(name, self, is_package=name in ALIASES)
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(current_name(module.__name__))
