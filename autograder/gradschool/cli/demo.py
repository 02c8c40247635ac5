"""`gradschool demo`: a simulated class, taken through an instructor's week."""

import json
import random
import re
import zipfile
from pathlib import Path

from gradschool.cli import console
from gradschool.course import bundle
from gradschool.course.folder import Course, create
from gradschool.grading import batch
from gradschool.keys import simulate
from gradschool.lms import exporting, gradesheet, importing, returning
from gradschool.notebooks import cells
from gradschool.pages import feedback, report

SIZE = 40


def _write_answers(notebook: cells.Notebook, source: Path, student: str) -> None:
    """Each written answer is some of the model answer's sentences, or the student gives up."""
    models = {cells.grade_id(cell): cell["source"] for cell in cells.load(source)["cells"]}
    for cell in notebook["cells"]:
        if cells.is_answer(cell) and cell["cell_type"] == "markdown":
            rng = random.Random(f"{student}/{cells.grade_id(cell)}")
            sentences = re.split(r"(?<=\.)\s+(?=[A-Z])", models[cells.grade_id(cell)])
            cell["source"] = " ".join(sentence for sentence in sentences if rng.random() < 0.7) or "I do not know."


def _upload(number: int, lesson: Path, first: bool) -> tuple[str, bytes]:
    """A student's file for one lesson. Students 2 to 7 have an accident with their first."""
    name, notebook = lesson.name, simulate.fill_in(lesson, simulate.student(f"s{number:03}"))
    _write_answers(notebook, bundle.ROOT / "source" / lesson.parent.name / lesson.name, f"s{number:03}")
    answer = next(filter(cells.is_answer, notebook["cells"]))
    match number if first else 0:
        case 2:
            name = f"{lesson.stem} (1).ipynb"
        case 3:
            notebook["cells"].append(next(filter(cells.is_test, notebook["cells"])))
        case 4:
            notebook["cells"] = [cell for cell in notebook["cells"] if cells.grade_id(cell) != "setup"]
        case 5:
            answer["source"] = f"def {cells.grade_id(answer)}(*args):\n    while True:\n        pass"
        case 6:
            return f"{lesson.stem}.pdf", b"%PDF-1.7\n"
        case 7:
            return name, json.dumps(notebook).encode()[:5000]
    return name, json.dumps(notebook).encode()


def _simulate_canvas(release: Path, download: Path, sheet: Path) -> None:
    """A zip and a grade sheet as Canvas gives them. Student 8 is late, and the last one hands in nothing."""
    with zipfile.ZipFile(download, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(1, SIZE):
            for index, lesson in enumerate(sorted(release.glob("*.ipynb"))):
                name, data = _upload(number, lesson, first=index == 0)
                archive.writestr(
                    f"s{number:03}{'_LATE' * (number == 8)}_{100 + number}_{10 * number + index}_{name}", data
                )
    rows = [f"Student,ID,SIS Login ID,Section,{release.name} (901)", "    Points Possible,,,,100.00"]
    rows += [f"s{number:03},{100 + number},s{number:03},Simulated," for number in range(1, SIZE + 1)]
    sheet.write_text("\n".join(rows) + "\n", encoding="utf-8")


def run(root: Path) -> None:
    def step(command: str) -> None:
        console.say(f"\n$ gradschool {command}", "bold cyan")

    unit = bundle.units()[0]
    step(f"init {root}")
    create(root)
    course, download, sheet = Course(root), root / "submissions.zip", root / "canvas.csv"
    _simulate_canvas(course.folder("release") / unit, download, sheet)
    console.say(f"Simulated {SIZE} students, with model-written answers from the catalogue and a few accidents.")

    step(f"import {unit} {download.name} --roster {sheet.name}")
    console.show_import(importing.import_download(course, unit, download, gradesheet.read(sheet)))
    step(f"grade {unit}")
    console.show_summary(batch.grade(course, unit, track=console.track), unit)
    step(f"feedback {unit} --zip feedback.zip")
    console.say("\n".join(feedback.write(course, unit) + returning.write_zip(course, unit, root / "feedback.zip")))
    step(f"report {unit}")
    page = report.write(course, unit)
    step(f"export {unit} --into {sheet.name} --out upload.csv")
    console.say("\n".join(exporting.export(course, unit, root / "upload.csv", sheet)))

    console.say("\nWhere to look", "bold")
    console.say(f"  The class:         {page}")
    console.say(f"  One student:       {min(course.folder('feedback').glob(f'*/{unit}/*.html'))}")
    console.say(f"  The sheet:         {course.root / 'upload.csv'}")
    console.say(f"  Marking by hand:   run `gradschool mark {unit}` in {course.root}")
