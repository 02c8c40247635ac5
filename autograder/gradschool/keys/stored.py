"""Write the lessons' stored data again: python -m gradschool.keys.stored [LESSON...]

A lesson that stores data has a `stored.py` among its keys, whose `compute()` runs the model answers.
"""

import importlib
import json
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from gradkit.machinery.stored import path_of


def lessons() -> list[str]:
    return sorted(path.parent.name for path in Path(__file__).parent.glob("*/stored.py"))


def recipe(lesson: str) -> ModuleType:
    return importlib.import_module(f"gradschool.keys.{lesson}.stored")


def _plain(value: Any) -> Any:
    """As JSON holds it, with 12 significant digits."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value


def compute(lesson: str) -> dict[str, Any]:
    return _plain(recipe(lesson).compute())


def _text(value: Any, indent: str = "") -> str:
    """JSON with each short value on one line, and each list of numbers too."""
    line, deeper = json.dumps(value, ensure_ascii=False), f"{indent} "
    if isinstance(value, dict):
        items = [f"{deeper}{_text(key)}: {_text(item, deeper)}" for key, item in value.items()]
    elif isinstance(value, list) and len(line) > 120 and isinstance(value[0], list | dict):
        items = [deeper + _text(item, deeper) for item in value]
    else:
        return line
    return "\n".join([line[0], ",\n".join(items), indent + line[-1]])


if __name__ == "__main__":
    for name in sys.argv[1:] or lessons():
        path_of(name).write_text(f"{_text(compute(name))}\n", encoding="utf-8", newline="\n")
        print(f"Wrote {path_of(name)}")
