"""The exercises that an instructor adds to a unit.

Each has two files beside the unit's notebooks. `checks/NAME.py` defines the `Exercise`, and `checks/NAME.json`
holds what the model answer did on its visible cases. `gradschool verify` writes the second.
"""

import dataclasses
import functools
import hashlib
import json
import sys
import threading
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gradkit.machinery.exercise import BrokenCheck, Case, Exercise, blaming_the_author
from gradkit.machinery.plain import unpack

FOLDER = "checks"
FORMAT = 1
_chosen = threading.local()  # a Dask worker's threads may grade different courses


def use(unit: Path | Mapping[str, bytes]) -> None:
    """From now on, this thread finds added exercises in a unit's folder, or among its files."""
    _chosen.unit = unit


def _read(file: str) -> bytes | None:
    unit = getattr(_chosen, "unit", None)
    if isinstance(unit, Mapping):
        return unit.get(f"{FOLDER}/{file}")
    folders = [unit] if unit else [Path(__file__).resolve().parents[2], Path()]
    return next((path.read_bytes() for folder in folders if (path := folder / FOLDER / file).is_file()), None)


def exists(name: str) -> bool:
    return isinstance(name, str) and name.isidentifier() and _read(f"{name}.py") is not None


@functools.lru_cache(maxsize=256)
def run_file(path: str, source: bytes) -> types.ModuleType:
    """An author's file as a module. Going by its text, not by an import, means that an edit counts at once."""
    module = types.ModuleType(f"gradkit.added.{path.removesuffix('.py').replace('/', '.')}")
    sys.modules[module.__name__] = module  # dataclasses look for it there
    with blaming_the_author(path):
        exec(compile(source, path, "exec"), vars(module))
    return module


def module(name: str) -> types.ModuleType:
    return run_file(f"{FOLDER}/{name}.py", _read(f"{name}.py") or b"")


def find(name: str) -> Exercise:
    for item in vars(module(name)).values():
        if isinstance(item, Exercise) and item.name == name:
            return item
    raise BrokenCheck(f'{FOLDER}/{name}.py must define `exercise = Exercise(name="{name}", ...)`.')


def fingerprint(name: str) -> str:
    """Of the check's text, whatever its line ends."""
    return hashlib.sha256(b"\n".join((_read(f"{name}.py") or b"").splitlines())).hexdigest()


def with_result(case: Case, result: dict[str, Any]) -> Case:
    """The case, completed by what the model answer did on it. A `want` that the author gave stays."""
    want = unpack(result["value"]) if case.want is None else case.want
    return dataclasses.replace(case, want=want, model_calls=result["calls"])


def visible_cases(name: str) -> tuple[Case, ...]:
    try:
        stored = json.loads(_read(f"{name}.json") or b"{}")
    except ValueError:
        stored = {}
    if (stored.get("format"), stored.get("check")) != (FORMAT, fingerprint(name)):
        raise BrokenCheck(f"{FOLDER}/{name}.py is not verified as it stands. Its author must run `gradschool verify`.")
    with blaming_the_author(f"The visible cases of {name}"):
        return tuple(with_result(*pair) for pair in zip(find(name).cases(), stored["results"], strict=True))
