"""Solved lessons with students' habits, in a real kernel and in `gradschool grade`: python benchmarks/habits.py

An exercise whose check says "right" in the kernel must get full marks, or its notebook must need attention. Half of
the notebooks are handed in without their outputs. The kernels take most of the time, so with `--keep DIR` a later run
only grades the same notebooks again.
"""

import argparse
import contextlib
import json
import os
import random
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError

from gradschool.course import folder
from gradschool.files import write_files
from gradschool.grading import batch, pools
from gradschool.keys import catalogue, simulate
from gradschool.notebooks import cells, reading, scoring
from habit_list import HABITS, HANGS, Work


@dataclass
class Tally:
    notebooks: int = 0
    right: int = 0  # notebooks in which every check says "right"
    right_exercises: int = 0
    flagged: list[str] = field(default_factory=list)  # of all the notebooks
    flagged_right: int = 0
    silent: list[str] = field(default_factory=list)  # exercises that are right and lose a point unflagged


def run_in_kernel(notebook: cells.Notebook, home: Path) -> cells.Notebook:
    """Run All, going on after errors, as a student does who interrupts a cell that hangs."""
    client = NotebookClient(
        nbformat.from_dict(notebook),
        allow_errors=True,
        interrupt_on_timeout=True,
        timeout_func=lambda cell: 10 if HANGS in cell.source else 600,
        skip_cells_with_tag=cells.FIGURE,
        resources={"metadata": {"path": str(home)}},
    )
    own = {"IPYTHONDIR": str(home / ".ipython"), "OPENBLAS_NUM_THREADS": "1"}
    with open(os.devnull, "wb") as nowhere, contextlib.suppress(DeadKernelError):
        client.execute(env=folder.activated_environment() | own, stdout=nowhere, stderr=nowhere)
    return client.nb


def hand_in(root: Path, seed: int) -> None:
    """Make one student's notebook, run it, and submit it with a list of the exercises that were right."""
    rng, lessons = random.Random(seed), sorted(root.glob("release/*/*.ipynb"))
    lesson = lessons[seed * 7 % len(lessons)]  # any five seeds in a row spread over the units
    work = Work(simulate.fill_in(lesson, lambda name: rng.choice(catalogue.right(name)), "Because."), rng)
    for habit in rng.choices(list(HABITS), list(HABITS.values()), k=rng.randint(2, 5)):
        habit(work)
    files = {name: text.encode() for name, text in work.files.items()}
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as elsewhere:
        for cell in work.cells:
            cell["source"] = cell["source"].replace("ELSEWHERE", Path(elsewhere).as_posix())
        write_files(Path(home), files)
        ran = run_in_kernel(work.notebook, Path(home))
    checks = {name: text for cell in reading.cells_of(ran) for name, text in cell["saved_checks"].items()}
    files[lesson.name] = json.dumps(ran if seed % 2 else work.notebook).encode()
    write_files(root / "submitted" / f"s{seed:03}" / lesson.parent.name, files)
    right = [name for name, text in checks.items() if text.startswith(f"{name}: right.")]
    verdict = {"unit": lesson.parent.name, "lesson": lesson.stem, "right": right, "of": len(work.answers)}
    write_files(root / "verdicts", {f"s{seed:03}": json.dumps(verdict).encode()})


def compare(root: Path, seeds: range, jobs: int) -> Tally:
    with ProcessPoolExecutor(jobs) as pool:
        due = [seed for seed in seeds if not (root / "verdicts" / f"s{seed:03}").exists()]
        list(pool.map(hand_in, [root] * len(due), due))
    verdicts = {f"s{seed:03}": json.loads((root / "verdicts" / f"s{seed:03}").read_bytes()) for seed in seeds}
    records, tally = {}, Tally()
    for unit in sorted({verdict["unit"] for verdict in verdicts.values()}):
        records |= batch.grade(folder.Course(root), unit, jobs=jobs).records
    for student, verdict in verdicts.items():
        attention = records[student].lessons[verdict["lesson"]].attention
        graded = cells.load(root / "autograded" / student / verdict["unit"] / f"{verdict['lesson']}.ipynb")
        tests = {cells.marked_exercise(cell): cell for cell in graded["cells"]}
        lost = [name for name in verdict["right"] if scoring.score(tests[name]) < cells.grading(tests[name])["points"]]
        is_right = len(verdict["right"]) == verdict["of"]
        tally.notebooks += 1
        tally.right += is_right
        tally.right_exercises += len(verdict["right"])
        tally.flagged += [f"{student}, {verdict['lesson']}: {attention[0]}"] if attention else []
        tally.flagged_right += bool(attention) and is_right
        tally.silent += [f"{student}, {verdict['lesson']}: {name}" for name in lost if not attention]
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--notebooks", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=pools.cores())
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    root = (options.keep or Path(tempfile.mkdtemp(), "course")).resolve()
    if not root.exists():
        folder.create(root)
    tally = compare(root, range(options.first_seed, options.first_seed + options.notebooks), options.jobs)
    if not options.keep:
        shutil.rmtree(root.parent, ignore_errors=True)
    print("\n".join([*(f"flagged  {line}" for line in tally.flagged), *(f"SILENT   {line}" for line in tally.silent)]))
    print(
        f"{tally.notebooks} notebooks; {tally.right} wholly right in the kernel; {tally.right_exercises} right answers"
    )
    print(f"flagged: {len(tally.flagged)} notebooks, {tally.flagged_right} of them wholly right")
    print(f"right answers that lost a point unflagged: {len(tally.silent)}")
    sys.exit(bool(tally.silent))


if __name__ == "__main__":
    main()
