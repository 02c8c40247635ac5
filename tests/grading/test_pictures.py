"""Pasted pictures: an instructor's stay out of the release, and none keeps a notebook from being shown."""

import html
import re

import pytest
from nbconvert import HTMLExporter

from gradschool.notebooks import cells, release
from support import pasted
from support.courses import LESSON, UNIT, cell, graded, run, solved, submit


@pytest.mark.parametrize(
    "grader", [("gradschool", "grade"), pytest.param(("nbgrader", "autograde"), marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_secret_pictures_reach_the_marker_and_not_the_student(small_course, grader):
    root = small_course
    model, rubric, figure = (pasted.picture(kind) for kind in ("png", "jpeg", "gif"))
    source = root / "source" / UNIT / f"{LESSON}.ipynb"
    notebook = cells.load(source)
    answer, question = cell(notebook, "explain_calls"), cell(notebook, "question_calls")
    answer.update(source=answer["source"] + "\n![m](attachment:m.png)", attachments={"m.png": model})
    text = question["source"].replace("BEGIN MARK SCHEME", "BEGIN MARK SCHEME\n![r](attachment:r.jpg)\n", 1)
    question.update(source=f"![f](attachment:f.gif)\n\n{text}", attachments={"r.jpg": rubric, "f.gif": figure})
    source.write_text(cells.dumps(notebook), encoding="utf-8")
    run("nbgrader", "generate_assignment", UNIT, "--force", cwd=root)

    def holds(text):
        return [next(iter(picture.values())) in text for picture in (model, rubric, figure)]

    assert holds((root / "release" / UNIT / source.name).read_text(encoding="utf-8")) == [False, False, True]
    assert holds(release.student_version(source)) == [False, False, True]
    work = solved(root)
    cell(work, "explain_calls").update(source=pasted.TEXT, attachments=pasted.ATTACHMENTS)
    submit(root, "s001", work)
    run(*grader, UNIT, cwd=root)
    page, _ = HTMLExporter().from_filename(root / "autograded" / "s001" / UNIT / source.name)
    assert holds(page) == [True, True, True]
    note = html.unescape(graded(root, "s001")["cells"][0]["source"])
    assert sorted(re.findall(r"The picture ([^<]+?) in explain_calls", note)) == sorted(pasted.NOT_SHOWN)
