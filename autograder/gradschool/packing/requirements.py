"""The packages that grading a unit needs, at the versions that are installed here."""

import re
from collections.abc import Iterable
from importlib import metadata

_GRADER = ("filelock", "ipython", "jupyter_core", "mistune", "psutil", "traitlets")
_FOR_LINUX = {"landlockpy": "0.2.0", "pyseccomp": "0.1.2"}  # the versions for a machine that has neither
_UNUSED = ("jupyterlab",)


def _name(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def needed(released: str) -> list[str]:
    """The lines of a release's requirements.txt that students' code may use, and the grader's own."""
    lines = (re.sub(r"(^|\s)#.*", "", line).strip() for line in released.splitlines())
    return [*(line for line in lines if line and _name(line) not in _UNUSED), *_GRADER, *_FOR_LINUX]


def versions(requirements: Iterable[str]) -> dict[str, str]:
    """Of these packages and all that they need. One that is not installed here is left out."""
    found, waiting = {}, list(map(_name, requirements))
    while waiting:
        if (name := waiting.pop()) and name not in found:
            try:
                package = metadata.distribution(name)
            except metadata.PackageNotFoundError:
                continue
            found[name] = package.version.partition("+")[0]  # what follows names a build that no index has
            waiting += [_name(line) for line in package.requires or () if not re.search(r"\bextra\s*==", line)]
    return dict(sorted((_FOR_LINUX | found).items()))


def unpinned(requirements: Iterable[str], pins: dict[str, str]) -> list[str]:
    return [line for line in requirements if _name(line) not in pins]
