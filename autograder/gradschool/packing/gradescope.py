"""`--for gradescope`: an autograder zip that holds this grader and the unit's plan, with its hidden cases drawn."""

import dataclasses
import pickle
import sys
from pathlib import Path

import gradkit
import gradref
import gradschool
from gradschool.course import bundle
from gradschool.course.folder import Course
from gradschool.course.gradebook import open_gradebook
from gradschool.grading import plan
from gradschool.packing import archive, requirements
from gradschool.packing.gradescope_results import tests_of
from gradschool.packing.gradescope_run import JOB, Job

MEMORY_MB = 512  # of Gradescope's 768, the grader and the student's Python and packages take the rest


def _code() -> dict[str, bytes]:
    """The student's process imports the toolkit, so it goes where setup.sh makes it readable."""
    files = {}
    for place, package in (("toolkit", gradkit), ("grader", gradref), ("grader", gradschool)):
        root = Path(package.__path__[0])
        for path in sorted(root.rglob("*")):
            if path.suffix in (".py", ".json"):
                files[f"{place}/{path.relative_to(root.parent).as_posix()}"] = path.read_bytes()
    return files


def _script(name: str, **values: object) -> bytes:
    text = (Path(__file__).with_name("scripts") / name).read_text(encoding="utf-8")  # with Unix's line ends
    for key, value in values.items():
        text = text.replace(f"@{key}@", str(value))
    return text.encode()


def pack(course: Course, unit: str, out: Path, hidden_results: str, minutes: int) -> list[str]:
    """`hidden_results` is one of Gradescope's visibilities, and `minutes` is the assignment's time limit there."""
    archive.check_place(course, out)
    with course.lock(), open_gradebook(course.gradebook) as gradebook:
        made = plan.make(course, unit, gradebook)
    limits = dataclasses.replace(made.limits, memory_mb=min(made.limits.memory_mb, MEMORY_MB))
    job = Job(unit, dataclasses.replace(made, limits=limits, hidden=()), hidden_results)
    released = made.provided.get("requirements.txt") or (bundle.ROOT / "requirements.txt").read_bytes()
    needed = requirements.needed(released.decode("utf-8-sig", errors="replace"))
    pins = requirements.versions(needed)
    automatic = sum(points for lesson in made.masters for points in tests_of(made, lesson).values())
    files = {
        "README.txt": _script("README.txt", UNIT=unit, POINTS=f"{automatic:g}", MINUTES=minutes),
        "setup.sh": _script("setup.sh", PYTHON=f"{sys.version_info.major}.{sys.version_info.minor}"),
        "run_autograder": _script("run_autograder", SECONDS=60 * minutes - 30),
        "requirements.txt": "".join(f"{line}\n" for line in needed).encode(),
        "constraints.txt": "".join(f"{name}=={version}\n" for name, version in pins.items()).encode(),
        JOB: pickle.dumps(job),
    }
    archive.write(out, files | _code())

    by_hand = sum(cell.points or 0 for known in made.stored.values() for cell in known.values()) - automatic
    lines = [
        f"Wrote {out} for Gradescope. It holds the hidden cases, so keep it from students.",
        f"Set the autograder's points to {automatic:g}.",
    ]
    if by_hand:
        lines.append(f"The written questions have {by_hand:g} more points, which it does not mark.")
    if loose := requirements.unpinned(needed, pins):
        lines.append(f"Not installed here, so not pinned to a version: {', '.join(loose)}.")
    return lines
