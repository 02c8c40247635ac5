"""What students do to a notebook, apart from solving it. All of it is model-written.

A habit edits a solved lesson at random places. It may break an answer; only a real kernel says whether it did.
"""

import ast
import copy
import json
import random
from collections.abc import Callable
from dataclasses import dataclass, field

from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell, Notebook

HANGS = "# hangs"  # marks a line that the student interrupts

# Lines that are no part of any answer. ELSEWHERE stands for a folder that only the student's machine has.
ASIDES = [
    "import matplotlib.pyplot as plt\nplt.plot([1, 2, 4])\nplt.show()",
    "import matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.savefig('ELSEWHERE/plot.png')",
    "import matplotlib\nmatplotlib.use('TkAgg')\nimport matplotlib.pyplot as plt\nplt.plot([1, 2])",
    "%matplotlib inline",
    "%matplotlib widget",
    "%matplotlib qt",
    "%pylab inline",
    "%config InlineBackend.figure_format = 'retina'",
    "%load_ext autoreload\n%autoreload 2",
    "%load_ext line_profiler",
    "%autosave 60",
    "%precision 3",
    "%xmode Verbose",
    "%env OMP_NUM_THREADS=1",
    "%whos",
    "%pwd",
    "%cd ELSEWHERE\n%cd -",
    "%time total = sum(range(1000))",
    "%timeit -n 10 -r 2 sorted(range(100))",
    "timing = %timeit -o -n 1 -r 1 pass\nprint(timing.best)",
    "%prun -q sorted(range(100))",
    "saved = 3\n%store saved",
    "!ls",
    "!nvidia-smi",
    "listing = !echo hello\nprint(listing[0])",
    "np.linspace?",
    "help(len)",
    "import sys\nprint(sys.stdout.encoding.lower(), sys.stdout.isatty(), sys.stderr.fileno())",
    "import faulthandler\nfaulthandler.enable()",
    "import logging\nlogging.basicConfig(level=logging.INFO)\nlogging.info('start')",
    "import warnings\nwarnings.simplefilter('error')",
    "import sys\nsys.setrecursionlimit(5000)",
    "import getpass, os, socket\nprint(getpass.getuser(), socket.gethostname(), os.listdir('ELSEWHERE'))",
    "import psutil\nprint(psutil.Process().memory_info().rss)",
    "import tempfile\nwith tempfile.NamedTemporaryFile() as scrap:\n    scrap.write(b'1')",
    "import sqlite3\nsqlite3.connect('ELSEWHERE/runs.db').execute('create table if not exists runs (x)')",
    "from multiprocessing.pool import ThreadPool\nwith ThreadPool(2) as pool:\n    pool.map(abs, [-1, 2])",
    "from multiprocessing import Pool\nwith Pool(2) as pool:\n    pool.map(abs, [-1, 2])",
    "from concurrent.futures import ThreadPoolExecutor\nprint(list(ThreadPoolExecutor(40).map(abs, range(99))))",
    "import asyncio\nawait asyncio.sleep(0)",
    "import asyncio\nprint(asyncio.get_running_loop())",
    "get_ipython().kernel.session",
    "from IPython.display import Math, clear_output\ndisplay(Math('x^2'))\nclear_output(wait=True)",
    "shown = display('a', display_id=True)\nshown.update('b')",
    "import ipywidgets\nipywidgets.interact(lambda k=1: k)",
    "get_ipython().ast_node_interactivity = 'all'",
    "np.set_printoptions(precision=2, suppress=True)",
    "np.seterr(all='raise')",
    "np.random.seed(0)",
    "np.savetxt('ELSEWHERE/out.txt', [1.0])",
    "np.save('out.npy', [1.0]); np.load('out.npy')",
    "open('ELSEWHERE/log.txt', 'a').write('run'); started = True",
    "from math import *",
    "from numpy import *",
    "from numpy.linalg import *",
    "import scipy.optimize\nscipy.optimize.minimize_scalar(abs)",
    "import sympy\nsympy.init_printing()\nsympy.diff(sympy.Symbol('t') ** 2)",
    "import seaborn as sns",
    "try:\n    import google.colab\nexcept ImportError:\n    pass",
    "print(undefined_name)",
    "assert 0.1 + 0.2 == 0.3",
    "answer = input('eps? ')",
    "for _ in range(20000):\n    print('progress')",
    "import time\ntime.sleep(1.5)",
    "big = np.ones((3000, 3000)).sum()",
    'notes = """\nFirst try:\ndef attempt(:\n"""',
    *(f"{name} = {value}" for name in ("sum", "max", "list", "x", "f", "n", "log", "id") for value in ("0", "[]")),
]
# Each costs seconds in a kernel, or cannot be graded here at all, so these are drawn less often.
RARE_ASIDES = [
    f"while True: pass  {HANGS}",
    "%timeit sorted(range(100))\n%timeit sorted(range(200))",
    "import time\ntime.sleep(12)",
    "import time\nbegan = time.process_time()\nwhile time.process_time() < began + 11: pass",
]
# Lines inside an answer's own body.
INSIDE = [
    "print('called')",
    "import sys; sys.stdout.flush(); sys.stderr.write('.')",
    "import logging; logging.debug('called')",
    "import warnings; warnings.warn('check this')",
    "import scipy.linalg",
    "import time; began = time.perf_counter()",
    "open('trace.txt', 'a').close()",
    "globals().setdefault('calls_seen', []).append(1)",
]
RARE_INSIDE = ["open('ELSEWHERE/trace.txt', 'a').close()"]
# Ways to set HALF, with the files that each needs.
UTILITIES = {"nbformat": 4, "nbformat_minor": 5, "metadata": {}, "cells": [cells.new("code", "HALF = 0.5", "half")]}
DEFINITIONS: list[tuple[str, dict[str, str]]] = [
    ("HALF = 0.5", {}),
    ("%time HALF = 1 / 2", {}),
    ("%%time\nHALF = 1 / 2", {}),
    ("%%capture\nprint('setting up')\nHALF = 0.5", {}),
    ("if True:\n    HALF = 0.5", {}),
    ("for HALF in (2, 1, 0.5):\n    pass", {}),
    ("try:\n    from settings import HALF\nexcept ImportError:\n    HALF = 0.5", {}),
    ("def set_up():\n    global HALF\n    HALF = 0.5\n\nset_up()", {}),
    ("globals().update(HALF=0.5)", {}),
    ("exec('HALF = 0.5')", {}),
    ("print(HALF := 0.5)", {}),
    ("HALF = 1\nHALF /= 2", {}),
    ("HALF = 0.5\nraise SystemExit('old version below')\nHALF = 2", {}),
    ("%run helpers.py", {"helpers.py": "HALF = 0.5"}),
    ("%run -i helpers.py", {"helpers.py": "HALF = float(np.sqrt(0.25))"}),
    ("%run utils.ipynb", {"utils.ipynb": json.dumps(UTILITIES)}),
    ("from helpers import *", {"helpers.py": "HALF = 0.5"}),
    ("from mylib.constants import HALF", {"mylib/constants.py": "HALF = 0.5"}),
    ("import sys\nsys.path.append('lib')\nfrom tools import HALF", {"lib/tools.py": "HALF = 0.5"}),
    ("open('made.py', 'w').write('HALF = 0.5')\nfrom made import HALF", {}),
    ("HALF = float(np.loadtxt('data/half.txt'))", {"data/half.txt": "0.5"}),
]
# A name that an answer uses, where it comes from, and what a cell at the end does to it.
BORROWED = [
    ("log(2.0)", "from math import *", "log = []"),
    ("sqrt(4.0) + 1", "from math import *", "from sympy import sqrt"),
    ("max(1, 2); display", "", "from numpy import *"),
    ("norm([3, 4])", "from numpy.linalg import *", "norm = 5.0"),
    ("m.floor(1.5)", "import math as m", "m, n = 3, 4"),
    ("tidy(1)", "tidy = lambda v: v", "del tidy"),
    ("options['on']", "options = {}\noptions['on'] = True", "options = None"),
]


@dataclass
class Work:
    notebook: Notebook
    rng: random.Random
    files: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.cells: list[Cell] = self.notebook["cells"]
        self.answers = [cell for cell in self.cells if cells.is_answer(cell) and cell["cell_type"] == "code"]

    def answer(self) -> Cell:
        return self.rng.choice(self.answers)

    def place(self, cell: Cell) -> int:
        return next(index for index, other in enumerate(self.cells) if other is cell)

    def add(self, source: str, before: Cell | None = None, at: int | None = None) -> Cell:
        """A new cell at a given place, or anywhere after the set-up and before the cell `before`."""
        last = self.place(before) if before else len(self.cells)
        first = min([index + 1 for index, cell in enumerate(self.cells) if cell["id"] == "setup"] + [last])
        cell = cells.new("code", source, f"{self.rng.getrandbits(40):x}")
        self.cells.insert(self.rng.randint(first, last) if at is None else at, cell)
        return cell

    def aside(self) -> str:
        return self.rng.choice(RARE_ASIDES if self.rng.random() < 0.015 else ASIDES)

    def put_inside(self, line: str) -> Cell:
        """Make `line` the start of the first function in an answer, where that can be done."""
        answer = self.answer()
        try:
            first = next(n for n in ast.walk(ast.parse(answer["source"])) if isinstance(n, ast.FunctionDef)).body[0]
        except (SyntaxError, StopIteration):
            return answer
        lines = answer["source"].splitlines()
        if not lines[first.lineno - 1][: first.col_offset].strip() and not getattr(first, "decorator_list", None):
            lines.insert(first.lineno - 1, " " * first.col_offset + line)
        answer["source"] = "\n".join(lines)
        return answer


def scratch_cell(work: Work) -> None:
    work.add("\n".join(work.aside() for _ in range(work.rng.randint(1, 3))))


def aside_above(work: Work) -> None:
    answer = work.answer()
    answer["source"] = f"{work.aside()}\n{answer['source']}"


def aside_below(work: Work) -> None:
    work.answer()["source"] += f"\n{work.aside()}"


def aside_inside(work: Work) -> None:
    work.put_inside(work.rng.choice(RARE_INSIDE if work.rng.random() < 0.05 else INSIDE))


def aside_in_a_given_cell(work: Work) -> None:
    given = [cell for cell in work.cells if cell["cell_type"] == "code" and not cells.is_answer(cell)]
    work.rng.choice([cell for cell in given if not cells.has_tag(cell, cells.FIGURE)])["source"] += f"\n{work.aside()}"


def trial_call(work: Work) -> None:
    answer = work.answer()
    answer["source"] += f"\nprint({cells.grade_id(answer)}(None))"


def cell_magic(work: Work) -> None:
    answer = work.answer()
    answer["source"] = f"{work.rng.choice(['%%time', '%%capture', '%%capture shown'])}\n{answer['source']}"


def constant_elsewhere(work: Work) -> None:
    source, files = work.rng.choice(DEFINITIONS)
    if work.rng.random() < 0.4 and not source.startswith("%%"):
        source = f"{work.aside()}\n{source}"
    work.add(source, before=work.put_inside("assert HALF == 0.5"))
    work.files |= files
    if work.rng.random() < 0.5:
        work.add("HALF = 0.1", at=len(work.cells))


def reused_name(work: Work) -> None:
    use, source, later = work.rng.choice(BORROWED)
    work.add(source, before=work.put_inside(use))
    work.add(later, at=len(work.cells))


def answer_in_a_new_cell(work: Work) -> None:
    answer = work.answer()
    work.add(answer["source"], at=work.place(answer) + 1)
    answer["source"] = work.rng.choice(["", "# see below", "pass"])


def first_draft_kept(work: Work) -> None:
    answer = work.answer()
    work.add(f"def {cells.grade_id(answer)}(*args):\n    return 0", before=answer)


def variant_at_the_end(work: Work) -> None:
    work.add(f"def {cells.grade_id(work.answer())}(*args):\n    return 1", at=len(work.cells))


def own_check(work: Work) -> None:
    answer = work.answer()
    work.add(f'gradkit.check("{cells.grade_id(answer)}")', at=work.place(answer) + 1)


def moved_cell(work: Work) -> None:
    cell = work.cells.pop(work.place(work.rng.choice([cell for cell in work.cells if cell["cell_type"] == "code"])))
    work.cells.insert(work.rng.randint(0, len(work.cells)), cell)


def pasted_cell(work: Work) -> None:
    cell = work.rng.choice([cell for cell in work.cells if cell["cell_type"] == "code"])
    pasted = copy.deepcopy(cell) | {"id": f"{work.rng.getrandbits(40):x}"}
    work.cells.insert(work.rng.randint(work.place(cell) + 1, len(work.cells)), pasted)


def deleted_cells(work: Work) -> None:
    kept = [cell for cell in work.cells if cells.grade_id(cell) or cell["id"] == "setup" or work.rng.random() < 0.6]
    work.cells[:] = kept


def fresh_start(work: Work) -> None:
    setup = next(cell for cell in work.cells if cell["id"] == "setup")
    work.add(f"%reset -f\n{setup['source']}", at=work.place(work.answer()))


HABITS: dict[Callable[[Work], None], int] = {  # with how often each is drawn
    scratch_cell: 5,
    aside_above: 5,
    aside_below: 4,
    constant_elsewhere: 5,
    reused_name: 3,
    aside_inside: 2,
    **dict.fromkeys([aside_in_a_given_cell, trial_call, cell_magic, answer_in_a_new_cell, first_draft_kept], 1),
    **dict.fromkeys([variant_at_the_end, own_check, moved_cell, pasted_cell, deleted_cells, fresh_start], 1),
}
