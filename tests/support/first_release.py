"""What users stored with version 0.1.0 (commit a7bd7b6). Never make it again with a later version.

course/      from `gradschool init`. Unit 1 is imported from Canvas and graded, with two manual marks and a comment.
workspace/   from `gradschool lab`. Lesson 3 is solved, and lesson 2 was only run and saved.
downloads/   the Canvas zip and grade sheet of unit 1
later/       one more student's submissions of units 2 to 5
expected/    the marks that 0.1.0 gave to all of these, and its two exports of unit 1

The students are simulated, and their answers are model-written.
"""

import tarfile
from pathlib import Path

ARCHIVE = Path(__file__).resolve().parents[1] / "compatibility" / "made-by-0.1.0.tar.xz"


def unpack(folder):
    with tarfile.open(ARCHIVE) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder
