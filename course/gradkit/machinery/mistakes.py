"""The diagnoses that any exercise can get."""

from gradkit.machinery.exercise import Mistake

UNDEFINED = Mistake(
    "undefined",
    "No function or class of this name exists. Run its cell; if that cell shows an error, fix it first. "
    "Keep the name that the exercise gives.",
)
UNWRITTEN = Mistake("unwritten", "It reaches `raise NotImplementedError()`. Replace that line with your code.")
RAISES = Mistake("raises", "It raises an exception.")
ENDLESS = Mistake(
    "endless",
    "It does not finish, so it was stopped. What ends each loop, and does every pass move toward that? "
    "If it calls itself, does it solve the same smaller problem many times?",
)
STALLED = Mistake(
    "stalled",
    "It was stopped after a long wait in which it computed little. Does it sleep, or wait for something? "
    "If not, the computer was too busy: try again.",
)
MEMORY = Mistake("memory", "It uses too much memory, so it was stopped. Does something grow without end?")
EXITS = Mistake("exits", "It calls `exit()`. To leave a function, use `return`.")
CRASHES = Mistake("crashes", "It ends the Python process, or passes a limit on processes or on output.")
SHORTCUT = Mistake(
    "shortcut",
    "It gets its result from code that this exercise rules out, so it earns no points. Write it yourself.",
)

# Each of these leaves an observation without a value.
TROUBLE = {m.name: m for m in (UNDEFINED, UNWRITTEN, RAISES, ENDLESS, STALLED, MEMORY, EXITS, CRASHES, SHORTCUT)}
STOPS = {m.name for m in (ENDLESS, STALLED, MEMORY, CRASHES)}  # the answer did not end by itself

NO_RETURN = Mistake("no-return", "It returns `None`. Is a `return` missing on some path, or a `print` in its place?")
WRONG_TYPE = Mistake("wrong-type", "The result is not the kind of value that the exercise asks for.")
WRONG_SHAPE = Mistake("wrong-shape", "The result has the wrong shape or length.")
NOT_FINITE = Mistake(
    "not-finite",
    "The result is NaN or infinite. Look for 0/0, an overflow, or a value outside a function's domain.",
)
CHANGES_INPUT = Mistake(
    "changes-input",
    "It changes an argument that belongs to the caller. Work on a copy; `+=` on an array is in place.",
)
WRONG_SIGN = Mistake("wrong-sign", "The result has the right size and the wrong sign.")
WRONG_FACTOR = Mistake("wrong-factor", "The result is off by a constant factor.")
VARYING_FACTOR = Mistake(
    "varying-factor",
    "The result is a multiple of the right one, and the multiple changes with the input. "
    "Which number should multiply or divide the whole?",
)
TRANSPOSED = Mistake("transposed", "The result is the transpose of the right one. What do the rows stand for?")
SWAPPED_OPERANDS = Mistake(
    "swapped-operands",
    "The operands are swapped. With a number on the left, Python calls the reflected method, and there `self` is "
    "the operand on the right.",
)
OVER_BUDGET = Mistake("over-budget", "It makes more calls than it needs. Is a value computed twice?")
WRONG_VALUE = Mistake("wrong-value", "The result is not the right one.", vague=True)
