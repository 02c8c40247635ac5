"""Code that students are given works whatever names they have used for their own purposes."""

import builtins
import dis
import keyword
import types

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from gradkit.machinery import registry
from gradkit.machinery.check import examine
from gradschool.course import bundle
from gradschool.keys import catalogue
from gradschool.notebooks import cells, release

each_lesson = pytest.mark.parametrize("path", bundle.notebooks(), ids=lambda path: registry.module_name(path.stem))
# No variable is called this, and the test of star imports shows that no library takes these names.
UNTAKEN = {"hasattr", "AttributeError", "NotImplementedError"}
LIBRARIES = "math cmath random operator itertools numpy numpy.linalg scipy.optimize scipy.special sympy pylab"


def given(path):
    """The set-up cell and the answer cells, as students get them."""
    code = [cell for cell in release.with_stubs(path)["cells"] if cell["cell_type"] == "code"]
    return [cell["source"] for cell in code if cell["id"] == "setup" or cells.is_answer(cell)]


def names(code, *operations):
    found = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    inner = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return found.union(*(names(part, *operations) for part in inner))


def names_read(path):
    code = compile("\n".join(given(path)), path.name, "exec", dont_inherit=True)
    return {name for name in names(code, "LOAD_NAME", "LOAD_GLOBAL") if not name.startswith("__")}


@each_lesson
def test_given_code_reads_no_builtin_and_no_module(path):
    namespace = {}
    exec("\n".join(given(path)), namespace)
    ours = {name for name, value in namespace.items() if not isinstance(value, types.ModuleType)}
    assert names_read(path) <= ours | UNTAKEN


def test_no_star_import_replaces_a_name_that_given_code_reads():
    namespace = {}
    for library in LIBRARIES.split():
        exec(f"from {library} import *", namespace)
    assert {"sum", "max"} <= set(namespace)
    assert set(namespace) & set().union(*map(names_read, bundle.notebooks())) == set()


@each_lesson
def test_the_stubs_can_be_run_in_ipython_after_every_common_name_is_rebound(path, monkeypatch):
    monkeypatch.setattr(InteractiveShell, "init_sys_modules", lambda self: None)  # leave pytest's __main__ alone
    shell = InteractiveShell(config=Config({"HistoryManager": {"enabled": False}}))
    setup, *answers = given(path)
    common = [name for name in dir(builtins) if name.islower() and name[0] != "_" and not keyword.iskeyword(name)]
    for source in (setup, " = ".join([*sorted(set(common) - UNTAKEN), "np", "math", "0"]), *answers):
        shell.run_cell(source).raise_error()


@pytest.mark.parametrize("habit", ["from numpy import *", "sum = max = 0"])
def test_lesson_11_keeps_its_operations(habit):
    model = catalogue.model("evaluate_program")
    assert examine(
        model.exercise, catalogue.define(catalogue.Answer(model.exercise, "", f"{habit}\n{model.code}"))
    ).passed
