"""`gradschool extend`: give one student more time, in the gradebook's own field for it."""

import difflib
from datetime import UTC, datetime, timedelta

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook, open_gradebook
from gradschool.course.roster import known_students
from gradschool.errors import UserError
from gradschool.grading import lateness

_PENALTY = """SELECT total(n.late_submission_penalty) FROM submitted_notebook n
    JOIN submitted_assignment s ON s.id = n.assignment_id JOIN assignment a ON a.id = s.assignment_id
    WHERE a.name = ? AND s.student_id = ?"""
_MOST_DAYS = 1000


def _near(known: dict[str, people.Person], wanted: str) -> list[str]:
    """The students with a name or an identifier that holds what was typed, or else that is like it."""
    spellings = {
        student: [people.letters(it) for it in (student, person.name, *people.lasting(person))]
        for student, person in sorted(known.items())
    }
    typed = people.letters(wanted)
    holding = [student for student, own in spellings.items() if typed and any(typed in it for it in own)]
    return holding or [s for s, own in spellings.items() if typed and difflib.get_close_matches(typed, own, cutoff=0.8)]


def _student(known: dict[str, people.Person], wanted: str) -> str:
    """By their folder, or else by a login, an address or a full name."""
    if wanted in known:
        return wanted
    found = [
        student
        for student, person in known.items()
        if wanted.casefold() in (student.casefold(), person.keys.get("user"), person.keys.get("email"))
        or sorted(people.words(wanted)) == sorted(people.words(person.name)) != []
    ]
    if len(found) > 1:
        raise UserError(f"{wanted!r} may be {' or '.join(found)}. Name one of these.")
    if not found:
        logins = {student: people.login(known[student]) for student in _near(known, wanted)}
        near = [student if login in ("", student) else f"{student} ({login})" for student, login in logins.items()]
        guess = f"Did you mean {people.some(near, 5)}? " if near else ""
        raise UserError(
            f"The course knows no student {wanted!r}. {guess}"
            "Give a folder of submitted/, a login, an address or a full name. "
            "If they have handed in nothing so far, grant the extension after the import; it counts just the same."
        )
    return found[0]


def _in_utc(text: str) -> datetime:
    """A date alone means the end of that day. A time without an offset is on this machine's clock."""
    try:
        time = datetime.fromisoformat(text if ":" in text else f"{text} 23:59:59")
        return time.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError, OSError):
        raise UserError(f'{text!r} is not a time. Write it like 2026-03-09, or "2026-03-09 17:00".') from None


def _shown(time: datetime) -> str:
    return f"{time.replace(tzinfo=UTC).astimezone():%Y-%m-%d %H:%M %Z}"


def _length(course: Course, unit: str, gradebook: Gradebook, days: float | None, until: str | None) -> timedelta:
    if until is not None and days is None:
        if not (due := gradebook.due(unit)):
            raise UserError(f"{unit} has no due date to count from. {lateness.how_to_date(course, unit, gradebook)}")
        if (days := (_in_utc(until) - due) / timedelta(1)) < 0:
            raise UserError(f"{until} is before the due date, {_shown(due)}. To remove an extension, give --days 0.")
    elif until is not None or days is None:
        raise UserError("Give either --days or --until.")
    if not 0 <= days <= _MOST_DAYS:
        raise UserError(f"An extension of {days:g} days is not possible. Give from 0 to {_MOST_DAYS} days.")
    return timedelta(seconds=round(days * 86400))


def _standing(course: Course, unit: str, student: str, gradebook: Gradebook) -> tuple[float | None, float]:
    """The seconds by which the work is late, and the points that this costs."""
    return lateness.settle(course, unit, gradebook).get(student), gradebook.rows(_PENALTY, unit, student)[0][0]


def grant(course: Course, unit: str, wanted: str, days: float | None = None, until: str | None = None) -> list[str]:
    """It takes the place of an earlier extension, and may come before the work does."""
    known = known_students(course)
    student = _student(known, wanted)
    holder = known[student].holder(unit) or student
    with course.lock(), open_gradebook(course.gradebook) as gradebook:
        gradebook.stored_cells(unit)  # it explains a unit that the gradebook lacks
        due, length = gradebook.due(unit), _length(course, unit, gradebook, days, until)
        _, before = _standing(course, unit, holder, gradebook)
        for name in {student, holder}:
            gradebook.extend(unit, name, length)
        late, after = _standing(course, unit, holder, gradebook)
        warnings = lateness.undated(course, unit, gradebook)
    who = student if holder == student else f"{student}, with the team {holder},"
    amount = f"{length / timedelta(1):.3g} more day{'s' * (length != timedelta(1))}" if length else "no extension"
    if not due:
        lines = [f"{who} has {amount} for {unit}{', once it has a due date' * bool(length)}.", *warnings]
    elif until:
        lines = [f"{who} has until {_shown(due + length)} for {unit}. The class has until {_shown(due)}."]
    else:
        lines = [f"{who} has {amount} for {unit}, which is due on {_shown(due + length)}."]
    if late:
        lines.append(f"The work is {late / 3600:.1f} hours late.")
    if before != after:
        lines.append(f"The late penalty goes from {before:g} to {after:g}. Write the feedback and the export again.")
    if not lateness.has_policy(course):
        lines.append("nbgrader_config.py has no late policy, so lateness costs no points here in any case.")
    return lines
