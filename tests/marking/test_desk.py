"""What the marking page asks of the server, read back through nbgrader. The students' answers are model-written."""

import csv
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from gradschool.course import bundle, upgrading
from gradschool.course.folder import Course
from gradschool.course.rubrics import Item, Key
from gradschool.errors import UserError
from gradschool.files import remove_tree
from gradschool.grading import batch, dropping, results
from gradschool.lms import exporting
from gradschool.marking import marks, questions
from gradschool.marking.answers import similar_together
from gradschool.marking.desk import Desk
from gradschool.marking.marks import Conflict
from gradschool.notebooks import cells
from gradschool.pages import feedback, report
from gradschool.pages.common import titles_of
from support import pasted
from support.courses import LESSON, UNIT, cell, configure, gradebook, insert_after, run, solved, submit
from support.marking import QUESTION, Marker, answered, command, hand_in, stored

BOTH, FIRST = {"1": 1, "2": 1}, {"1": 1}
SAME = "It is the best case of dichotomy."


@pytest.fixture(scope="module")
def graded(small_template, tmp_path_factory):
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("desk") / "course")
    longer = insert_after(answered(root, SAME), QUESTION, "And one more thought.", "markdown")
    cell(longer, "explain_floor")["source"] = "Rounding."
    submit(root, "s004", longer)
    submit(root, "s005", answered(root, SAME, attachments={"a.png": pasted.picture("png")}))
    submit(root, "s007", b"%PDF", "by s007.pdf")
    submit(root, "s007", b"2026-03-03 12:00:00 UTC", "timestamp.txt")
    astray = answered(root, None)
    astray["cells"].append(cells.new("markdown", "My answer is down here.", "astray"))
    submit(root, "s008", astray)
    hand_in(root, {"s001": SAME, "s002": f" {SAME.replace(' ', '  ')} \n", "s003": SAME, "s006": None})
    return root


@pytest.fixture
def root(graded, tmp_path):
    return shutil.copytree(graded, tmp_path / "course")


def marked(root):
    return {student: score for student, score in stored(root).items() if score is not None}


def in_formgrader(root, student, score):
    with gradebook(root) as book:
        grade = book.find_grade(QUESTION, LESSON, UNIT, student)
        grade.manual_score, grade.needs_manual_grade = score, False


def page(root, student):
    return feedback.Pages(Course(root), UNIT).page(student).decode()


def test_every_shipped_mark_scheme_gives_items_that_add_up():
    count = 0
    for path in bundle.notebooks():
        notebook = cells.load(path)["cells"]
        for written in (it for it in notebook if cells.is_answer(it) and cells.grading(it).get("grade")):
            points = cells.grading(written)["points"]
            question = questions.read(Key("", "", cells.grade_id(written)), "", points, notebook, is_source=True)
            items, rest = questions.read_scheme(question.scheme)
            assert (sum(item.points for item in items), rest) == (points, ""), (path.name, question.title)
            assert question.prompt["source"] and "MARK SCHEME" not in question.prompt["source"] and question.model
            for told, private in (item.split() for item in items):
                assert told and not re.search(r"\bearns|\bHalf |\(half\)", told) and told.count("$") % 2 == 0
                assert not private or re.search("earns|Half", private)
            count += 1
    assert count >= 30


def test_an_instructors_own_ways_to_write_a_scheme():
    scheme = "Be kind.\n1. (2 pts) The idea,\n   in full.\n2. A proof [1,5 marks]\n* **-1 point:** no units\n- Neatness"
    items, rest = questions.read_scheme(scheme)
    assert [(it.points, it.text) for it in items] == [(2, "The idea, in full."), (1.5, "A proof"), (-1, "No units")]
    assert rest == "Be kind.\n- Neatness"


@pytest.mark.parametrize(
    ("told", "private"),
    [
        ("It need not be. Take $x$.", 'A bare "no" earns nothing.'),
        ("It is 0.5 at $x = 1. y$.", '"It is less", alone, earns half of this point.'),
        ("The width halves.", "Marker: be kind. Half a point for the formula alone."),
        ("Compare the values. Half of the interval goes. Half of this is searched next.", ""),
        ("The firm earns more.", ""),
    ],
)
def test_what_an_item_tells_the_marker_is_kept_from_the_student(told, private):
    assert Item("1", 1, f"{told} {private}").split() == (told, private)


def test_only_identical_answers_are_marked_as_one_and_names_come_on_request(root):
    marker = Marker(root)
    groups = sorted(sorted(answer["who"]) for answer in marker.everything())
    assert groups == [["s001", "s002", "s003"], ["s004"], ["s005"], ["s008"]]
    assert "one more thought" in str(marker.find("s004")["cells"]) and "<img" in str(marker.find("s005")["cells"])
    assert "down here" in str(marker.find("s008")["elsewhere"])
    queue = marker.desk.queue(marker.question)
    assert (queue["unanswered"], queue["unread"]) == (1, 1) and marked(root) == {}
    assert "s00" not in json.dumps([queue, marker.desk.open(marker.question, "", marker.groups(), False)])
    marker.save(marker.find("s002"), {"1": 1, "2": 0.5}, comment="Say why.")
    assert marked(root) == dict.fromkeys(["s001", "s002", "s003"], 1.5)
    with gradebook(root) as book:
        assert book.find_comment(QUESTION, LESSON, UNIT, "s003").comment == "Say why."
        assert not book.find_grade(QUESTION, LESSON, UNIT, "s003").needs_manual_grade
    assert [comment["text"] for comment in Marker(root).find("s004")["rubric"]["comments"]] == ["Say why."]
    answer = marker.find("s001")
    marker.desk.unmark(marker.question, answer["members"], answer["seen"])
    assert marked(root) == {}


def test_similar_answers_are_neighbours():
    kinds = ["the minimiser is at the left end", "golden section wins in the worst case", "i do not know"]
    texts = [f"{opening} {kind}" for opening in ("so", "well", "clearly", "i think") for kind in kinds]
    order = [index % 3 for index in similar_together(tuple(texts))]
    assert len(order) == 12 and sum(one != other for one, other in zip(order, order[1:])) == 2


def test_a_mark_from_formgrader_is_shown_and_no_group_overwrites_it(root):
    marker = Marker(root)
    group = marker.find("s001")
    in_formgrader(root, "s002", 0.25)
    with pytest.raises(Conflict):
        marker.save(group, BOTH)
    marker.save(marker.find("s001"), BOTH)
    in_formgrader(root, "s003", 0.75)
    assert marker.edit(("1", 0.5, "One."), ("2", 0.5, "Two.")) == 1
    assert marked(root) == {"s001": 1, "s002": 0.25, "s003": 0.75}
    answer = marker.find("s003")
    assert (answer["who"], answer["typed"], answer["ticks"]) == (["s003"], 0.75, {}) and "Formgrader" in answer[
        "notes"
    ][0]
    assert "Two." in page(root, "s001") and "Two." not in page(root, "s003")


def test_editing_the_rubric_changes_every_mark_that_used_the_item(root):
    marker = Marker(root)
    for student, ticks, typed in (("s001", BOTH, None), ("s004", {"2": 0.5}, None), ("s005", FIRST, 0.3)):
        marker.save(marker.find(student), ticks, typed)
    earlier = marker.find("s008")
    assert marker.edit(("1", 1.5, "One."), ("2", 0.5, "Two."), ("", -2, "Copied.")) == 1
    assert marked(root) == {"s001": 2, "s002": 2, "s003": 2, "s004": 0.25, "s005": 0.3}
    with pytest.raises(Conflict, match="rubric was changed"):
        marker.save(earlier, FIRST)
    answer = marker.find("s008")
    assert marker.save(answer, {"1": 1, answer["rubric"]["items"][2]["id"]: 1})["score"] == 0
    assert marker.edit(("1", 1.5, "One.")) == 5
    assert marked(root) == {"s001": 1.5, "s002": 1.5, "s003": 1.5, "s004": 0, "s005": 0.3, "s008": 1.5}
    assert marker.find("s001")["rubric"]["warnings"] == ["The items add up to 1.5, and the question is worth 2."]


def test_bad_input_is_refused_and_writes_nothing(root):
    marker = Marker(root)
    answer = marker.find("s001")
    for ticks, typed in [({}, 2.5), ({}, -1), ({}, float("nan")), ({}, "1"), ({"9": 1}, None), ({"1": 3}, None)]:
        with pytest.raises(UserError, match="from 0 to 2|not those of this rubric"):
            marker.save(answer, ticks, typed)
    for items in ([], [("1", None, "One.")], [("1", 1, " ")]):
        with pytest.raises(UserError, match="must be a number|needs a text"):
            marker.edit(*items)
    assert marked(root) == {} and marker.find("s001")["rubric"] == answer["rubric"]


def test_feedback_lists_what_was_met_and_gives_nothing_else_away(root):
    marker = Marker(root)
    marker.save(marker.find("s001"), {"1": 1, "2": 0.5}, comment="Think of $x^2$.")
    marker.save(marker.find("s004"), {})
    first, other = page(root, "s001"), page(root, "s004")
    assert "minimiser is at the left end" in first and "is half right" in first and "<msup>" in first
    assert "worst case" not in first and "left end" not in other and "one more thought" in other
    marker.save(answer := marker.find("s005"), BOTH)
    assert "worst case" in page(root, "s005") and "earns half" not in page(root, "s005")
    assert re.search("Not shown to the student.*earns half", answer["rubric"]["items"][1]["html"])


def test_a_blank_question_without_points_reads_plainly(root):
    dropping.drop(Course(root), UNIT, [], questions=True)
    assert "YOUR ANSWER HERE" not in page(root, "s006") and page(root, "s006").count("was not answered") == 2
    assert "was not answered" not in page(root, "s007")  # nobody could read that file
    heading = cells.new("markdown", "### Question 1: why? (not graded)", "heading")
    assert titles_of([heading, cell(answered(root, None), QUESTION)])[1] == {QUESTION: "Question 1: why?"}


def test_a_changed_answer_is_counted_as_waiting_everywhere(root):
    def waiting():
        notes = exporting.export(Course(root), UNIT, root / "marks.csv")
        assert all(f"`gradschool mark {UNIT}` or Formgrader" in note for note in notes if "Formgrader" in note)
        rows = csv.DictReader((root / "marks.csv").read_text(encoding="utf-8-sig").splitlines())
        text = report.write(Course(root), UNIT).read_text(encoding="utf-8")
        attention, written = re.findall(r"(?:attention</a>|for a mark): <b>(\d+)", text)
        overview = marker.desk.overview()
        assert int(attention) == overview["attention"]["total"]
        left = sum(question["total"] - question["marked"] for question in overview["questions"])
        assert left == int(written) == sum(int(row["waiting"] or 0) for row in rows)
        return left

    marker = Marker(root)
    marker.save(marker.find("s005"), BOTH, comment="Good.")
    before = waiting()
    assert "marked again" not in page(root, "s005")
    hand_in(root, {"s005": "Second thoughts."})
    assert waiting() == before + 1 and "marked again" in page(root, "s005")
    marker.save(marker.find("s005"), FIRST)
    assert waiting() == before and "marked again" not in page(root, "s005")


def test_a_hold_ends_soon_unless_its_page_renews_it(root, monkeypatch):
    clock = SimpleNamespace(time=lambda: now)
    monkeypatch.setattr(marks, "time", clock)
    first, second, now = Marker(root, "first"), Marker(root, "second"), time.time()
    only = first.groups()[:1]
    assert first.open(only, skip=True)
    for _ in range(3):
        now += 15
        assert not second.open(only, skip=True)
        first.desk.stay("first")
    now += 21
    assert second.open(only, skip=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="Jupyter refuses only root")
def test_root_is_told_what_to_do_and_is_given_no_address(root):
    done = subprocess.run([*command(root), "--no-browser"], capture_output=True, encoding="utf-8", timeout=100)
    assert done.returncode == 2 and "-- --allow-root" in done.stderr and "Mark at" not in done.stdout


def test_two_markers_get_different_answers_and_only_one_can_save_the_same(root):
    markers = [Marker(root, "first"), Marker(root, "second")]
    groups = markers[0].groups()
    one, other = (marker.open(groups, skip=True) for marker in markers)
    assert [one["members"], other["members"]] == groups[:2]

    def save(marker, answer, points):
        try:
            return marker.save(answer, {}, points)["score"]
        except Conflict:
            return None

    with ThreadPoolExecutor(2) as pool:
        for answer in markers[0].everything():
            (winner,) = filter(None, pool.map(save, markers, [answer] * 2, [1, 2]))
            assert {stored(root)[student] for student in answer["who"]} == {winner}


@pytest.mark.slow
@pytest.mark.parametrize("earlier_work_is_lost", [False, True])
def test_ticks_survive_a_regrade_and_an_upgrade_but_a_changed_answer_comes_back(root, earlier_work_is_lost):
    marker = Marker(root)
    marker.save(marker.find("s001"), FIRST, comment="Good.")
    late = marker.find("s004")
    upgrading.upgrade(Course(root), [], dry_run=False)
    if earlier_work_is_lost:
        remove_tree(root / "autograded")
    hand_in(root, {"s002": "Second thoughts.", "s003": None, "s004": "Other thoughts.", "s009": SAME})
    assert "left end" not in page(root, "s002") and "left end" in page(root, "s001")
    with pytest.raises(Conflict):
        marker.save(late, BOTH)
    now = {tuple(it["who"]): (it["status"], it["ticks"], it["decided"]) for it in marker.everything()}
    assert now["s001",] == ("marked", FIRST, True) and now["s009",] == ("waiting", {}, False)
    assert now["s002",] == now["s003",] == ("review", {}, False)
    assert "review" in " ".join(results.caveats(found := results.load(Course(root), UNIT))) and found["s002"].review
    marker.save(marker.find("s002"), BOTH)
    in_formgrader(root, "s003", 0)
    assert marker.find("s002")["status"] == marker.find("s003")["status"] == "marked"


def test_the_attention_queue_gives_causes_and_takes_marks(root):
    desk = Desk(Course(root), UNIT)
    cases = {(case := desk.case(it["members"][0], True))["who"][0]: case for it in desk.cases()["entries"]}
    unread, astray = cases.pop("s007"), cases.pop("s008")
    assert cases == {} and "by s007.pdf" in unread["causes"][0]
    assert desk.case(unread["id"])["files"] == [("by s007.pdf", "File 1.pdf")]
    assert [part["name"] for part in astray["parts"] if part["named"]] == [QUESTION, "explain_floor"]
    assert "down here" in str(astray["rest"])
    assert desk.settle(astray["id"], astray["seen"], {}, {}) == {"settled": True}
    with pytest.raises(UserError, match="from 0 to 2"):
        desk.settle(unread["id"], unread["seen"], {"test_golden_calls": 1, "test_golden_points": 3}, {})
    assert desk.settle(unread["id"], unread["seen"], {"test_golden_points": 1}, {}) == {"settled": False}
    with pytest.raises(Conflict):
        desk.settle(unread["id"], unread["seen"], {"test_golden_points": 2}, {})
    scores = {part["name"]: 1 for part in unread["parts"]}
    assert desk.settle(unread["id"], desk.case(unread["id"])["seen"], scores, {QUESTION: "From the PDF."})["settled"]
    assert results.load(Course(root), UNIT)["s007"].score == len(scores) and "From the PDF." in page(root, "s007")
    assert 'class="note"' not in report.write(Course(root), UNIT).read_text(encoding="utf-8")

    submit(root, "s007", solved(root))
    hand_in(root, {})
    mended = desk.case(unread["id"])
    (banner,) = mended["causes"]
    assert "test_golden_calls: typed 1, automatic 3, out of 3." in banner and "typed 4, automatic 17." in banner
    emptied = {part["name"]: None for part in mended["parts"] if part["is_test"]}
    assert desk.settle(mended["id"], mended["seen"], emptied, {})["settled"]
    assert results.load(Course(root), UNIT)["s007"].score == 17 + 2


def test_a_dropped_question_leaves_the_list_and_returns_with_its_ticks(root):
    marker = Marker(root)
    marker.save(answer := marker.find("s001"), FIRST)
    dropping.drop(Course(root), UNIT, [QUESTION])
    with pytest.raises(UserError, match="no longer to be marked"):
        marker.save(answer, BOTH)
    assert marker.question not in [question["id"] for question in marker.desk.overview()["questions"]]
    dropping.drop(Course(root), UNIT, [QUESTION], undo=True)
    assert (marker.find("s001")["status"], marker.find("s001")["ticks"]) == ("marked", FIRST)


def test_rubrics_from_a_newer_version_are_refused(root):
    Marker(root)
    with sqlite3.connect(root / "gradebook.db") as db:
        db.execute("UPDATE gradschool_format SET format = 2")
    db.close()
    with pytest.raises(UserError, match="newer gradschool"):
        Marker(root)


def test_a_course_of_the_first_release_can_be_marked(old_course):
    marker = Marker(old_course)
    answer = marker.everything()[0]
    assert len(answer["rubric"]["items"]) == 2 and marker.save(answer, BOTH)["score"] == 2


@pytest.mark.slow
def test_own_questions_tasks_and_code_can_be_marked_and_those_worth_nothing_are_left_out(small_course):
    root = small_course
    notebook = cells.load(path := root / "source" / UNIT / f"{LESSON}.ipynb")
    cells.grading(cell(notebook, "explain_floor"))["points"] = 0
    for kind, name, source, role in [
        ("markdown", "ask", "### Why?\n\nSay why.", None),
        ("markdown", "why", "Because.", {"grade": True, "solution": True}),
        ("code", "show", "### BEGIN SOLUTION\nprint(1)\n### END SOLUTION", {"grade": True, "solution": True}),
        (
            "markdown",
            "tidy",
            "Be tidy.\n=== BEGIN MARK SCHEME ===\n- 3 points: tidy\n=== END MARK SCHEME ===",
            {"task": True},
        ),
    ]:
        grading = {"grade": False, "solution": False, "task": False, "locked": False, "schema_version": 3}
        metadata = role and {"nbgrader": grading | role | {"grade_id": name, "points": 3}}
        notebook["cells"].append(cells.new(kind, source, name, metadata))
    path.write_text(cells.dumps(notebook), encoding="utf-8")
    run("nbgrader", "generate_assignment", UNIT, "--force", cwd=root)
    configure(root, 'c.LateSubmissionPlugin.penalty_method = "zero"')
    with gradebook(root) as book:
        book.update_or_create_assignment(UNIT, duedate="2020-01-01 00:00:00 UTC")
    work = answered(root, SAME)
    cell(work, "why")["source"], cell(work, "show")["source"] = "It just is.", "print(6 * 7)"
    submit(root, "s001", work)
    submit(root, "s001", b"2020-01-02 00:00:00 UTC", "timestamp.txt")
    batch.grade(Course(root), UNIT, jobs=1)
    assert [it["title"] for it in Marker(root).desk.overview()["questions"]][1:] == ["Why?", "show", "tidy"]
    for index, name, shown in [(1, "why", "It just is."), (2, "show", "42"), (3, "tidy", SAME)]:
        marker = Marker(root, question=index)
        answer = marker.find("s001")
        assert shown in str(answer["cells"] + answer["elsewhere"])
        marker.save(answer, FIRST, comment="Fine.")
        assert stored(root, name) == {"s001": 3}
    marker.desk.settle_penalties()
    with gradebook(root) as book:
        assert book.find_submission_notebook(LESSON, UNIT, "s001").late_submission_penalty == 9
    assert page(root, "s001").count("Fine.") == 3
