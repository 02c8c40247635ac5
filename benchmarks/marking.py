"""Moving to the next answer in `gradschool mark`, with 40 students and with 1,000: python benchmarks/marking.py

Both classes hand in lesson 3 with model-written answers that all differ, and are really graded, which takes a few
minutes. Chromium then marks the two in turns. A move lasts from Enter until the next answer is laid out, and includes
saving the mark. It needs the test tools, and Chromium on the PATH.
"""

import contextlib
import json
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from playwright.sync_api import Page, sync_playwright

from gradschool.course import bundle
from gradschool.course.folder import Course, create
from gradschool.grading import batch
from gradschool.keys import simulate

UNIT, LESSON = "1-exact-line-search", "03-golden-section.ipynb"
SIZES, MOVES = (40, 1000), 38
WORDS = r"the bracket shrinks by $0.618$ $\frac{\sqrt5-1}{2}$ in each step worst case calls $f(x^*)$ halving end"
TIMED_ENTER = """() => new Promise((done) => {
    const began = performance.now();
    new MutationObserver((_, observer) => {
        if (document.body.ariaBusy === "true") return;
        observer.disconnect();
        document.querySelector("#answer").getBoundingClientRect();
        done(performance.now() - began);
    }).observe(document.body, { attributes: true });
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
})"""


def make_class(template: Path, size: int) -> Path:
    root = Path(shutil.copytree(template, template.with_name(str(size))))
    for number in range(1, size + 1):
        text = " ".join(random.Random(number).choices(WORDS.split(), k=60))
        notebook = simulate.fill_in(root / "release" / UNIT / LESSON, lambda exercise: None, text)
        (folder := root / "submitted" / f"s{number:04}" / UNIT).mkdir(parents=True)
        (folder / LESSON).write_text(json.dumps(notebook), encoding="utf-8")
    batch.grade(Course(root), UNIT)
    return root


@contextlib.contextmanager
def serving(root: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "gradschool", "mark", UNIT, "--", "--no-browser", "--allow-root"]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            yield next(line.split()[-1] for line in server.stdout if line.startswith("Mark at"))
        finally:
            server.terminate()


def move(page: Page) -> float:
    page.keyboard.press("a")
    page.wait_for_selector("body[aria-busy=false]")
    return page.evaluate(TIMED_ENTER)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        with mock.patch.object(bundle, "notebooks", lambda unit="*": [bundle.ROOT / "source" / UNIT / LESSON]):
            create(template := Path(folder, "template"))
        roots = {size: make_class(template, size) for size in SIZES}
        path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
        browser = stack.enter_context(sync_playwright()).chromium.launch(executable_path=path)
        pages, starts = {size: browser.new_page() for size in SIZES}, {}
        for size, page in pages.items():
            began = time.perf_counter()
            page.goto(stack.enter_context(serving(roots[size])))
            page.wait_for_selector("#answer", timeout=300_000)
            starts[size] = time.perf_counter() - began
            page.wait_for_selector("#notices[data-loaded]", state="attached", timeout=300_000)
        times = dict(zip(SIZES, zip(*([move(page) for page in pages.values()] for _ in range(MOVES)))))
        for size, page in pages.items():
            if page.inner_text("#progress") != f"{MOVES} of {size} done":
                sys.exit(f"The page of {size} students says: {page.inner_text('#progress')}")
            median, slowest = statistics.median(times[size]), max(times[size])
            print(f"{size:5} students: median {median:.0f} ms, slowest {slowest:.0f} ms; start {starts[size]:.1f} s")
        small, large = (statistics.median(times[size]) for size in SIZES)
        print(f"A move takes {large / small:.2f} times as long in the large class.")


if __name__ == "__main__":
    main()
