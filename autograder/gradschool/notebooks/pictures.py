"""Pictures that were pasted into Markdown cells. Formgrader fails on a whole page if it cannot find one of them."""

import base64
import re
from html import escape
from urllib.parse import quote, unquote

from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell, Notebook

_SVG = "image/svg+xml"
_SHOWN = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/avif", "image/bmp", _SVG)  # by browsers


def _references(cell: Cell) -> re.Pattern[str]:
    """Matches where a link names an attachment. A known name may hold spaces and brackets."""
    known = {spelling for name in cell.get("attachments", {}) for spelling in (name, quote(name)) if name}
    options = [rf"{re.escape(name)}(?=[\s)>\"']|\Z)" for name in sorted(known, key=len, reverse=True)]
    names = "|".join([*options, r"""[^\s)>"']*"""])
    return re.compile(rf"""((?:[(<"'=]|\]:)\s*)attachment(?:\\?:|&colon;|&#\w+;)({names})""")


def _encoded(svg: str) -> str:
    return base64.b64encode(svg.encode()).decode()


def _notice(text: str) -> dict[str, str]:
    picture = f'<text x="4" y="20" font-family="sans-serif" font-size="14" fill="#b00">{escape(text)}</text>'
    return {_SVG: _encoded(f'<svg xmlns="http://www.w3.org/2000/svg" width="900" height="30">{picture}</svg>')}


def _mend(cell: Cell) -> list[str]:
    given, problems = cell.get("attachments", {}), []
    kept: dict[str, dict[str, str]] = {}

    def relink(link: re.Match[str]) -> str:
        name = link[2] if link[2] in given else unquote(link[2])
        # nbconvert looks a name up as it would stand in a URL, so only a plain one is sure to be found.
        plain = name if re.fullmatch(r"[\w.-]*", name, re.ASCII) else f"pasted-picture-{len(kept)}"
        if kind := next((kind for kind in _SHOWN if kind in given.get(name, {})), None):
            data = "".join(given[name][kind])
            kept[plain] = {kind: _encoded(data) if kind == _SVG and "<" in data else data}
        else:
            why = "is in a format that browsers cannot show" if given.get(name) else "is not in the notebook"
            kept[plain] = _notice(f"The picture {name[:40]} {why}.")
            problems.extend([f"The picture {name[:80]} in {cells.grade_id(cell) or 'a text cell'} {why}."] * bool(name))
        return f"{link[1]}attachment:{plain}"

    cell["source"] = _references(cell).sub(relink, cell["source"])
    cell["attachments"] = kept
    return problems


def mend(notebook: Notebook) -> list[str]:
    """Make every reference resolve, to the picture or to a notice in its place. Returns what cannot be shown."""
    texts = [cell for cell in notebook["cells"] if cell["cell_type"] == "markdown"]
    return [line for cell in texts if "attachment" in cell["source"] or cell.get("attachments") for line in _mend(cell)]


def drop_unused(notebook: Notebook) -> None:
    """Remove the pictures of text that is gone, such as a model answer or a rubric."""
    for cell in notebook["cells"]:
        if "attachments" in cell:
            used = {name for link in _references(cell).finditer(cell["source"]) for name in (link[2], unquote(link[2]))}
            cell["attachments"] = {name: data for name, data in cell["attachments"].items() if name in used}
