"""Feedback, the class report and Formgrader in a real browser, with no network."""

import shutil
import sys

import pytest

from gradschool.course import settings
from gradschool.keys import catalogue
from gradschool.keys.cases import hidden_cases
from support import pasted
from support.browser import chromium, jupyter
from support.courses import LESSON, UNIT, cell, gradebook, run, solved, submit

HTML = "<img src=x onerror=\"document.title='run'\"><b id=injected>bold</b>"


@pytest.fixture(scope="module")
def root(small_template, tmp_path_factory):
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("pages") / "course")
    wasteful = catalogue.wrong("golden_section")[0].code
    work = solved(
        root, golden_section=wasteful, golden_points=f"def golden_points(a, b):\n    raise ValueError({HTML!r})"
    )
    submit(root, "s001", work)
    cell(work, "explain_calls")["source"] = HTML
    submit(root, "s002", work)
    submit(root, "s003", b"", "<b id=injected>.ipynb" if sys.platform != "win32" else "empty.ipynb")
    visible_only = catalogue.model("golden_points").code.replace(
        "    r =", "    assert a in (0, 2, 2e-30, -3), a\n    r ="
    )
    submit(root, "s004", solved(root, golden_points=visible_only))
    run("gradschool", "grade", "1", cwd=root)
    with gradebook(root) as book:
        for student in ("s002", "s003"):
            book.update_or_create_student(student, first_name=HTML)
        grade = book.find_grade("explain_calls", LESSON, UNIT, "s002")
        grade.manual_score, grade.needs_manual_grade = 1.5, False  # as Formgrader saves it
        book.find_comment("explain_calls", LESSON, UNIT, "s002").manual_comment = f"Say why. {HTML}"
    run("gradschool", "feedback", "1", cwd=root)
    run("gradschool", "report", "1", cwd=root)
    return root


def read(path):
    with chromium(offline=True) as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert requests == [path.as_uri()]
        assert page.locator("#injected, img, script").count() == 0
        return page.inner_text("body")


def feedback(root, student):
    return root / "feedback" / student / UNIT / f"{LESSON}.html"


def test_feedback_gives_marks_reasons_and_comments_as_text(root):
    text = read(feedback(root, "s002"))
    assert "13.5 of 20 points so far, with 1 written answer still to be marked" in text
    assert "30 of them repeat an earlier point" in text and "To reread: The search" in text
    for quoted in (f"Feedback for {HTML}", f"ValueError: {HTML}", f"Your instructor: Say why. {HTML}"):
        assert quoted in text
    assert "That is not a mark of 0" in read(feedback(root, "s003"))


def test_feedback_holds_no_secret(root):
    page = feedback(root, "s004").read_text(encoding="utf-8")
    hidden = [f"{case.args[0]:.12f}"[:6] for case in hidden_cases("golden_points", settings.read(root).seed)]
    assert "Tried a hidden case. AssertionError" in page
    assert [text for text in (*hidden, "HIDDEN", "MARK SCHEME", "best case", "Model answer") if text in page] == []


def test_the_report_counts_mistakes_and_lists_what_needs_attention(root):
    text = " ".join(read(root / "reports" / f"{UNIT}.html").split())
    assert "3 golden_points raises" in text and "2 golden_section repeats-a-point" in text
    assert text.index("golden_points 03-golden-section 0%") < text.index("golden_calls 03-golden-section 100%")
    assert f"s003 ({HTML})" in text and "is empty" in text


@pytest.mark.skipif(sys.platform == "win32", reason="nbgrader's exchange does not run on Windows")
@pytest.mark.slow
def test_nbgrader_hands_the_pages_out(root, tmp_path):
    from nbgrader.utils import notebook_hash

    root = shutil.copytree(root, tmp_path / "course")
    submit(root, "s001", b"as-the-exchange-made-it", "submission_secret.txt")
    run("gradschool", "grade", "1", cwd=root)
    run("gradschool", "feedback", "1", cwd=root)
    run("nbgrader", "release_feedback", UNIT, f"--Exchange.root={tmp_path}", cwd=root)
    name = notebook_hash(secret="as-the-exchange-made-it", notebook_id=LESSON)
    assert (tmp_path / "gradschool/feedback" / f"{name}.html").read_bytes() == feedback(root, "s001").read_bytes()


@pytest.mark.slow
def test_formgrader_opens_a_notebook_whatever_was_pasted_into_it(small_course, tmp_path):
    root = small_course
    work = solved(root)
    cell(work, "explain_calls").update(source=pasted.TEXT, attachments=pasted.ATTACHMENTS)
    submit(root, "s001", work)
    run("gradschool", "grade", "1", cwd=root)
    with gradebook(root) as book:
        notebook = book.find_submission_notebook(LESSON, UNIT, "s001").id
    with chromium() as page, jupyter([sys.executable, "-m", "jupyterlab"], tmp_path, root) as address:
        page.goto(address("lab"))  # logs in
        assert page.goto(address(f"formgrader/submissions/{notebook}/")).status == 200
        widths = dict(page.eval_on_selector_all("img[alt]", "all => all.map(it => [it.alt, it.naturalWidth])"))
        assert {name: widths[name] for name in pasted.SHOWN} == dict.fromkeys(pasted.SHOWN, pasted.WIDTH)
        assert all(f"The picture {name} in explain_calls" in page.inner_text("body") for name in pasted.NOT_SHOWN)


@pytest.mark.slow
def test_formgrader_opens_the_results_and_takes_a_mark(root, tmp_path):
    root = shutil.copytree(root, tmp_path / "course")
    with gradebook(root) as book:
        notebook = book.find_submission_notebook(LESSON, UNIT, "s001").id
    with chromium() as page, jupyter([sys.executable, "-m", "jupyterlab"], tmp_path, root) as address:
        page.goto(address("lab"))  # logs in
        page.goto(address(f"formgrader/gradebook/{UNIT}/{LESSON}"))
        page.get_by_text("Submission #4").wait_for()
        page.goto(address(f"formgrader/submissions/{notebook}/"))
        page.wait_for_function("document.querySelector('#test_golden_section')?.placeholder === '5'")
        assert "repeat an earlier point" in page.inner_text("body") and "Model answer" in page.inner_text("body")
        with page.expect_response(lambda response: response.request.method == "PUT"):
            page.fill("input#explain_calls", "2")
            page.press("input#explain_calls", "Tab")
    with gradebook(root) as book:
        assert book.find_grade("explain_calls", LESSON, UNIT, "s001").manual_score == 2
