"""Call an answer and record what it does. This is the only step that runs a student's code."""

import copy
import linecache
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from types import FrameType
from typing import Any

import numpy as np

from gradkit.machinery import mistakes, shortcuts
from gradkit.machinery.exercise import Exercise, Observation, call
from gradkit.machinery.formula import Formula, Spy
from gradkit.machinery.guard import Overgrown, Stalled, Stopped, contained, is_ours, run_limited
from gradkit.machinery.plain import pack, unpack

SECONDS = 2.0  # for one group of visible cases, or one replay in a figure

Record = dict[str, Any]  # an Observation's fields, ready for JSON
_TROUBLE_BY_TYPE = [
    ((Overgrown, MemoryError), mistakes.MEMORY),
    ((Stalled,), mistakes.STALLED),
    ((Stopped,), mistakes.ENDLESS),
    ((SystemExit,), mistakes.EXITS),
    ((NotImplementedError,), mistakes.UNWRITTEN),
    ((BaseException,), mistakes.RAISES),
]


def _own_frames(error: BaseException) -> list[tuple[FrameType, int]]:
    """The calls of the student's own code that an error left, passing over ours and those of libraries."""
    return [
        (frame, number)
        for frame, number in traceback.walk_tb(error.__traceback__)
        if not is_ours(frame) and not frame.f_globals.get("__package__") and "__cached__" not in frame.f_globals
    ]


def _loop_around(frame: FrameType, number: int | None) -> str:
    """The heading of the innermost `while` loop around a line."""
    depth = sys.maxsize
    for line in reversed(linecache.getlines(frame.f_code.co_filename)[frame.f_code.co_firstlineno : number or 0]):
        text = line.lstrip()
        if text and not text.startswith("#") and len(line) - len(text) < depth:
            depth = len(line) - len(text)
            if text.startswith(("while ", "while(")):
                return text
    return ""


def _trouble(error: BaseException) -> Record:
    mistake = next(mistake for types, mistake in _TROUBLE_BY_TYPE if isinstance(error, types))
    frames = _own_frames(error)
    line = linecache.getline(frames[-1][0].f_code.co_filename, frames[-1][1] or 0) if frames else ""
    if mistake is mistakes.ENDLESS:  # the line at which it was stopped is a matter of chance
        line = next(filter(None, (_loop_around(*place) for place in reversed(frames))), line)
    record = {"trouble": mistake.name, "line": line.strip()[:200]}
    if mistake is mistakes.ENDLESS and len({frame.f_code for frame, _ in frames}) < len(frames):
        record["message"] = f"{mistakes.RECURSING} when it was stopped."
    if mistake is mistakes.RAISES:
        message = traceback.format_exception_only(error)[-1].partition(": ")[2]
        record |= {"error": type(error).__name__, "message": message.strip()[:300]}
    return record


def _call_once(run: Callable[..., Any], answer: Any, given: dict[str, Any], watched: tuple[str, ...]) -> Record:
    mutable = [name for name, arg in given.items() if isinstance(arg, np.ndarray | list | dict | set | tuple)]
    spies = {name: Spy(arg) for name, arg in given.items() if isinstance(arg, Formula)}
    args = given | spies | {name: copy.deepcopy(given[name]) for name in mutable}
    with shortcuts.watching(watched) as used:
        try:
            value = run(answer, *args.values())
            value = list(value) if isinstance(value, Iterator) else value  # its code runs only now
            record = {}
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            value, record = None, _trouble(error)
    if used:
        return {"trouble": mistakes.SHORTCUT.name, "error": min(used)}
    most = 200 if record else None  # a runaway loop's first points are enough to draw
    return record | {
        "value": pack(value),
        "calls": pack({name: spy.points[:most] for name, spy in spies.items()}),
        "changed": [name for name in mutable if repr(pack(args[name])) != repr(pack(given[name]))],
    }


def _guarded(work: Callable[[], None], records: list[Record], seconds: float) -> None:
    """Run `work`, which fills `records`; trouble that escapes from it becomes the last record."""
    try:
        run_limited(work, seconds)
    except (Stopped, Exception, SystemExit) as error:
        records.append(_trouble(error))


def observe(
    exercise: Exercise, namespace: dict[str, Any], inputs: Sequence[tuple[Any, ...]], seconds: float
) -> list[Record]:
    """One record for each input, up to and including the first on which the answer has to be stopped."""
    answer = namespace.get(exercise.name)
    if not callable(answer):
        return [{"trouble": mistakes.UNDEFINED.name}]
    records: list[Record] = []

    def work() -> None:
        for args in inputs:
            given = dict(zip(exercise.parameters, args, strict=True))
            printed.seek(0)
            printed.truncate()
            modules = len(sys.modules)
            record = _call_once(exercise.observe, answer, given, shortcuts.loaded(exercise.allows, exercise.rules_out))
            if len(sys.modules) != modules and (watched := shortcuts.loaded(exercise.allows, exercise.rules_out)):
                # It imported something. Only a second call tells importing a module from using it.
                record = _call_once(exercise.observe, answer, given, watched)
            records.append(record | {"printed": printed.getvalue()})
            if record.get("trouble") in mistakes.STOPS:
                break

    with contained(namespace) as printed:
        _guarded(work, records, seconds * exercise.slowness)
    return records[: len(inputs)]


def to_observation(record: Record) -> Observation:
    """Rebuild an observation. The record may come from a student's process, so nothing in it is trusted."""
    text = {name: str(record.get(name, ""))[:400] for name in ("printed", "trouble", "error", "message", "line")}
    if text["trouble"] and text["trouble"] not in mistakes.TROUBLE:
        raise ValueError("unknown kind of trouble")
    calls = dict(unpack(record.get("calls", [])))
    changed = [str(name) for name in record.get("changed", [])]
    return Observation(unpack(record.get("value")), calls, changed, **text)


def observe_once(exercise: Exercise, answer: Any, args: tuple[Any, ...]) -> Observation:
    """One call, for a caller who has set up the guards and who need not look for shortcuts."""
    return to_observation(_call_once(exercise.observe, answer, dict(zip(exercise.parameters, args)), ()))


def replay(answer: Any, run: Callable[..., Any] = call, *, seconds: float = SECONDS, **args: Any) -> Observation:
    """Observe one call for a figure. Arguments are passed in order; their names are the keys of `calls`."""
    records: list[Record] = []
    with contained(getattr(answer, "__globals__", {})):
        _guarded(lambda: records.append(_call_once(run, answer, args, ())), records, seconds)
    return to_observation(records[0])
