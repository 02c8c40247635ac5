"""What a bundle's `run_autograder` runs: grade the one submission in Gradescope's folder, and write its results."""

import dataclasses
import json
import os
import pickle
import sys
from pathlib import Path

from gradschool.files import write_atomically
from gradschool.grading import worker
from gradschool.grading.plan import Plan, code_digest
from gradschool.grading.record import Record
from gradschool.grading.submission import collect
from gradschool.grading.worker import Outcome
from gradschool.packing.gradescope_results import results

JOB = "job.pickle"
_PRIVATE = ("source", "submission", "results", "submission_metadata.json")  # the last has earlier results
_NOBODY = 65534
_OUT_OF_TIME = (
    "Not graded: grading ran out of time or memory before it had finished this lesson. "
    "Remove endless loops and long experiments from your notebooks, and submit again."
)
_FAILED = "Not graded: the grader itself failed, which says nothing about your work. Tell your instructor."


@dataclasses.dataclass(frozen=True)
class Job:
    unit: str
    plan: Plan
    hidden_results: str


def main(root: Path) -> None:
    job: Job = pickle.loads((root / "source" / JOB).read_bytes())
    private = [root / name for name in _PRIVATE if (root / name).exists()]
    for path in private:
        path.chmod(path.stat().st_mode & 0o700)
    if not (user := _NOBODY if os.geteuid() == 0 else None):
        print("This is not root, so students' code runs as the same user as the grader.")
    plan = dataclasses.replace(job.plan, hidden=tuple(map(str, private)), code=code_digest(), user=user)
    latest = Outcome("", Record({}))

    def publish(outcome: Outcome, cut_short: str = _OUT_OF_TIME) -> None:
        """After each lesson, so that its marks stand even if this process is killed during the next."""
        nonlocal latest
        text = json.dumps(results(plan, outcome, job.hidden_results, cut_short), indent=1, allow_nan=False)
        write_atomically(root / "results" / "results.json", text.encode())
        latest = dataclasses.replace(outcome, record=Record(dict(outcome.record.lessons)))

    publish(latest)
    try:
        publish(worker.grade(collect(root, "", "submission", plan.limits.notebook_mb), pickle.dumps(plan), publish))
    except Exception:
        publish(latest, _FAILED)
        raise
    finally:
        worker.release()
    for heading, lines in (("Needs attention", latest.record.attention), ("Not enforced", latest.gaps)):
        for line in lines:
            print(f"{heading}: {line}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
