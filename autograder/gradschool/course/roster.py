"""Everyone whom a course knows, whether through an import, nbgrader's gradebook or a folder."""

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.course.gradebook import open_gradebook
from gradschool.course.people import Person


def excluded(course: Course) -> list[str]:
    """The students whom nbgrader is told to pass over."""
    return course.option("student_id_exclude", "").split(",")


def known_students(course: Course) -> dict[str, Person]:
    known = people.load(course.root)
    with open_gradebook(course.gradebook) as gradebook:
        enrolled = gradebook.rows("SELECT id, first_name, last_name, email, lms_user_id FROM student")
    for student, first, last, email, lms_id in enrolled:
        keys = {"folder": student, "email": email, "canvas": lms_id if str(lms_id).isdigit() else None}
        name = " ".join(filter(None, [first, last]))
        known.setdefault(student, Person(name, {kind: key.casefold() for kind, key in keys.items() if key}))
    for folder in course.folder("submitted").glob("[!.]*/"):
        known.setdefault(folder.name, Person("", {"folder": folder.name.casefold()}))
    return known
