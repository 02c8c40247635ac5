"""Carry our changes to a text file over to a copy that the instructor has changed too."""

from difflib import SequenceMatcher

Edit = tuple[int, int, list[str]]  # the lines from the first index up to the second give way to these


def _edits(base: list[str], changed: list[str]) -> list[Edit]:
    steps = SequenceMatcher(None, base, changed, autojunk=False).get_opcodes()
    return [(start, end, changed[low:high]) for kind, start, end, low, high in steps if kind != "equal"]


def _includes(large: Edit, small: Edit) -> bool:
    """Whether an edit was made already, perhaps next to others. A line that was changed is not one that was deleted."""
    if not large[0] <= small[0] <= small[1] <= large[1]:
        return False
    return "\n".join(["", *small[2], ""]) in "\n".join(["", *large[2], ""]) if small[2] else not large[2]


def merge(base: str, ours: str, theirs: str) -> str | None:
    """Their text with our changes to `base`, or None if both changed one line. No change is made twice."""
    old, new, present = base.splitlines(), ours.splitlines(), theirs.splitlines()
    their_edits = _edits(old, present)
    our_edits = [edit for edit in _edits(old, new) if not any(_includes(other, edit) for other in their_edits)]
    if not our_edits:
        return theirs
    merged, done = list[str](), 0
    # Where both add lines at one place, theirs come last, so that their settings win.
    for start, end, lines in sorted(our_edits + their_edits, key=lambda edit: edit[:2]):
        if start < done:
            return None
        merged += old[done:start] + lines
        done = end
    return "\n".join(merged + old[done:]) + "\n"
