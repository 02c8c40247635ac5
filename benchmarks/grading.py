"""`gradschool grade` beside stock `nbgrader autograde` on unit 1, from cold: python benchmarks/grading.py

Both grade the same 30 simulated students in the same course, and their gradebooks must agree. Then the class
grows to 300. Stock nbgrader takes about five minutes.
"""

import contextlib
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from gradschool.course import folder as course
from gradschool.grading.pools import cores
from gradschool.keys import simulate

UNIT = "1-exact-line-search"
MARKS = """SELECT s.student_id, b.notebook_id, b.name, g.auto_score FROM grade g JOIN base_cell b ON b.id = g.cell_id
    JOIN submitted_notebook n ON n.id = g.notebook_id JOIN submitted_assignment s ON s.id = n.assignment_id"""


def make_class(template: Path, name: str, size: int) -> Path:
    root = Path(shutil.copytree(template, template.with_name(name)))
    for student in (f"s{number:03}" for number in range(1, size + 1)):
        folder = root / "submitted" / student / UNIT
        simulate.hand_in(root / "release" / UNIT, folder, simulate.student(student), f"The answer of {student}.")
    return root


def start(root: Path, *command: str) -> psutil.Popen:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return psutil.Popen([sys.executable, "-m", *command, UNIT], cwd=root, env=course.activated_environment(), **quiet)


def seconds(root: Path, *command: str) -> float:
    began = time.perf_counter()
    if start(root, *command).wait():
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - began


def peak_megabytes(root: Path) -> float:
    """Of all the grader's processes together, counting shared pages once. Sampling is slow, so it has its own run."""
    grader, peak = start(root, "gradschool", "grade", "--force"), 0
    while grader.poll() is None:
        with contextlib.suppress(psutil.Error):
            sizes = [process.memory_full_info() for process in [grader, *grader.children(recursive=True)]]
            peak = max(peak, sum(getattr(size, "pss", size.rss) for size in sizes))
        time.sleep(0.02)
    return peak / 2**20


def marks(root: Path) -> set[tuple]:
    with contextlib.closing(sqlite3.connect(root / "gradebook.db")) as gradebook:
        return set(gradebook.execute(MARKS))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        course.create(template := Path(folder, "template"))
        stock, ours, single = (make_class(template, name, 30) for name in ("stock", "ours", "single"))
        fast = seconds(ours, "gradschool", "grade")
        one = seconds(single, "gradschool", "grade", "--jobs", "1")
        slow = seconds(stock, "nbgrader", "autograde")
        if not marks(ours) == marks(single) == marks(stock):
            sys.exit(f"The marks differ: {marks(ours) ^ marks(stock)}")
        print(f"30 students, {len(marks(stock))} marks, all equal")
        print(f"stock nbgrader   {slow:6.1f} s")
        print(f"ours, {cores()} cores    {fast:6.1f} s   {slow / fast:.1f} times, {slow / fast / cores():.1f} per core")
        print(f"ours, --jobs 1   {one:6.1f} s   {slow / one:.1f} times")

        large = make_class(template, "large", 300)
        longer = seconds(large, "gradschool", "grade")
        small_peak, large_peak = peak_megabytes(ours), peak_megabytes(large)
        print(f"300 students     {longer:6.1f} s   {longer / fast:.1f} times as long as 30")
        print(f"peak memory      {small_peak:.0f} MB, then {large_peak:.0f} MB: {large_peak / small_peak:.2f} times")


if __name__ == "__main__":
    main()
