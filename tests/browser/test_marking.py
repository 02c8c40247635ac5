"""`gradschool mark` by keyboard in a real browser, with no network. The students' answers are model-written."""

import csv
import re
import shutil
import subprocess
import sys

import psutil
import pytest

from gradschool.course.folder import Course
from gradschool.grading import batch
from gradschool.lms import exporting
from gradschool.pages import feedback
from support import pasted
from support.browser import chromium, jupyter
from support.courses import LESSON, UNIT, gradebook, submit
from support.marking import QUESTION, answered, command, hand_in, press, serving, stored

pytestmark = pytest.mark.slow
HTML = "<img src=x onerror=\"document.title='run'\"><b id=injected>bold</b><script>document.title='run'</script>"
SPECIAL = {1: r"It keeps $\frac{\sqrt5 - 1}{2}$.", 2: "![my graph](attachment:graph.png)", 3: HTML}
WAYS = [(["a"], 2), (["1"], 1), (["0"], 0), (["1", "Shift+Digit2"], 1.5)]  # the keys, and the mark that they give
STUDENTS = {number: f"s{number:03}" for number in range(1, 41)}


@pytest.fixture(scope="module")
def graded(small_template, tmp_path_factory):
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("marking") / "course")
    for number, student in STUDENTS.items():
        pictures = {"graph.png": pasted.picture("png")} if number == 2 else {}
        submit(root, student, answered(root, f"Reason {number}: {SPECIAL.get(number, '')}", attachments=pictures))
    hand_in(root, {})
    return root


@pytest.fixture
def root(graded, tmp_path):
    return shutil.copytree(graded, tmp_path / "course")


def showing(page):
    press(page)
    return int(re.search(r"Reason (\d+)", page.inner_text("#answer"))[1])


def check_special(page, number, where):
    if number == 1:
        top, bottom = (part.bounding_box() for part in page.locator(f"{where} mfrac > *").all())
        assert top["y"] + top["height"] <= bottom["y"] + 1
    elif number == 2:
        page.wait_for_function(f"() => document.querySelector('{where} img').naturalWidth === {pasted.WIDTH}")
    elif number == 3:
        assert page.inner_text(f"{where} .prose b, {where}.prose b") == "bold" and "<script>" in page.inner_text(where)
        assert page.locator(f"#injected, {where} img, {where} script").count() == 0 and page.title() != "run"


def test_forty_answers_are_marked_by_keyboard_and_everything_agrees(root, tmp_path):
    expected = {student: WAYS[number % 4][1] for number, student in STUDENTS.items()}
    with chromium() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        with serving(root, tmp_path / "mark") as address:
            anonymous = address("").partition("?")[0]
            assert page.request.post(f"{anonymous}mark/api/overview").status == 403
            page.goto(f"{anonymous}mark/")
            assert "/login" in page.url
            page.goto(address(""))
            assert page.request.get(address("api/kernels")).status == 404
            press(page, "Enter")
            assert "Tick an item first" in page.inner_text("#message") and set(stored(root).values()) == {None}
            assert not re.search(r"s0\d\d", page.content())
            press(page, "n")
            assert page.inner_text("#who") == STUDENTS[showing(page)]
            press(page, "n")
            for _ in STUDENTS:
                check_special(page, number := showing(page), "#answer")
                press(page, *WAYS[number % 4][0])
                if number % 4 == 2 and page.locator(".reusable").count():
                    press(page, "q")
                elif number % 4 == 2:
                    press(page, "c")
                    page.keyboard.type("Count the calls, a 1 at a time.")
                press(page, "Enter")
            assert "Everything is marked" in page.inner_text("main") and stored(root) == expected

            press(page, "b", "m")
            page.keyboard.type("0,5")
            press(page, "Enter")
            assert "30 marks changed" in page.inner_text("#message")
            expected = {student: max(score - 0.5, 0) for student, score in expected.items()}
        assert page.refused == errors == []

        batch.grade(course := Course(root), UNIT, force=True)
        assert stored(root) == expected
        exporting.export(course, UNIT, root / "marks.csv")
        rows = csv.DictReader((root / "marks.csv").read_text(encoding="utf-8-sig").splitlines())
        assert {row["student"]: float(row["score"]) for row in rows} == expected
        feedback.write(course, UNIT)
        for number in (1, 2, 3, 4, 38):
            page.goto((root / "feedback" / STUDENTS[number] / UNIT / f"{LESSON}.html").as_uri())
            check_special(page, number, ".answer")
            text = page.inner_text("body")
            assert f"which is faster? · {expected[STUDENTS[number]]:g} / 2" in text
            assert ("Count the calls, a 1 at a time." in text) == ("left end" not in text) == (number % 4 == 2)
        assert page.refused == []

        with gradebook(root) as book:
            notebook = book.find_submission_notebook(LESSON, UNIT, "s004").id
        with jupyter([sys.executable, "-m", "jupyterlab"], tmp_path, root) as address:
            page.goto(address("lab"))  # logs in
            page.goto(address(f"formgrader/submissions/{notebook}/"))
            page.wait_for_function(f"document.querySelector('input#{QUESTION}')?.value === '1.5'")


def test_two_markers_and_a_killed_server_lose_nothing(root, tmp_path):
    with chromium() as one, serving(root, tmp_path / "mark") as address:
        other = one.context.browser.new_page()
        expected = dict.fromkeys(STUDENTS.values())
        for page in (one, other):
            page.goto(address("mark/"))
            press(page)
        for page, key, score in [(one, "a", 2), (other, "1", 1)] * 3:
            assert showing(one) != showing(other) and expected[STUDENTS[showing(page)]] is None
            expected[STUDENTS[showing(page)]] = score
            press(page, key, "Enter")

        press(other, "ArrowLeft")
        contested = STUDENTS[showing(one)]
        assert showing(other) == showing(one) and "Another marker" in other.inner_text("#answer")
        press(one, "a", "Enter")
        press(other, "0", "Enter")
        assert "Not saved" in other.inner_text("#message") and other.inner_text("#state") == "Saved: 2"
        assert stored(root) == (expected := expected | {contested: 2})

        with gradebook(root) as book:
            for student in ("s001", "s002"):
                book.find_submission_notebook(LESSON, UNIT, student).flagged = True
        press(other, "Shift+ArrowLeft", "Enter")
        assert "flagged in Formgrader" in other.inner_text("#case") and other.inner_text("#progress") == "0 of 2 done"
        press(other, "k", "p", "2", "Enter")
        assert other.inner_text("#progress") == "2 of 2 done"
        assert list(filter(None, stored(root, "test_golden_points").values())) == [2]
        press(other, "b")
        assert "test_golden_points · typed 2 / 2 · automatic 0" in other.inner_text("#case")
        press(other, "x", "Enter")
        assert set(stored(root, "test_golden_points").values()) == {None}
        with one.expect_response("**/api/stay") as renewal:
            pass
        assert renewal.value.ok

        (server,) = [it for it in psutil.Process().children() if it.cmdline()[1:7] == command(root)[1:7]]
        arguments, environment, pending = server.cmdline(), server.environ(), showing(one)
        arguments = [re.sub("token=.*", "token=another", argument) for argument in arguments]
        server.kill()
        press(one, "2", "Enter")
        assert "does not answer" in one.inner_text("#message") and stored(root) == expected
        with psutil.Popen(arguments, env=environment, stdout=subprocess.PIPE, encoding="utf-8") as again:
            try:
                assert any("Mark at" in line for line in again.stdout)
                one.reload()
                assert showing(one) == pending and one.get_attribute("#typed", "placeholder") == "1"
                press(one, "Enter")
            finally:
                again.kill()
        assert stored(root) == expected | {STUDENTS[pending]: 1}
