"""Pictures that were pasted into Markdown cells. Formgrader fails on a whole page if it cannot find one of them."""

import base64
import re
from html import escape
from urllib.parse import unquote

import mistune

from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell, Notebook

_SVG = "image/svg+xml"
_SHOWN = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/avif", "image/bmp", _SVG)  # by browsers
_IN_A_TAG = re.compile(r"""<img\b[^<>]*src=["']attachment:([^"'<>\n]+)""")


class _Links(mistune.HTMLRenderer):
    """Collects the attachments that a text shows, each spelt as nbconvert, which uses this parser, will look it up."""

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []

    def image(self, text: str, url: str, title: str | None = None) -> str:
        if url.startswith("attachment:"):
            self.names.append(url.removeprefix("attachment:"))
        return ""


def _links(source: str) -> list[str]:
    mistune.create_markdown(renderer=(links := _Links()), plugins=["table", "def_list", "math"])(source)
    return list(dict.fromkeys(links.names))


def _encoded(svg: str) -> str:
    return base64.b64encode(svg.encode()).decode()


def _notice(text: str) -> dict[str, str]:
    picture = f'<text x="4" y="20" font-family="sans-serif" font-size="14" fill="#b00">{escape(text)}</text>'
    return {_SVG: _encoded(f'<svg xmlns="http://www.w3.org/2000/svg" width="900" height="30">{picture}</svg>')}


def _mend(cell: Cell) -> list[str]:
    # JupyterLab shows an attachment in an <img> tag too. nbconvert does not, so it is repeated below the text.
    for name in sorted(set(_IN_A_TAG.findall(cell["source"])) - set(_links(cell["source"]))):
        cell["source"] += f"\n\n![](<attachment:{name}>)"
    given = {unquote(name): forms for name, forms in cell.setdefault("attachments", {}).items()}
    problems = []
    for link in _links(cell["source"]):
        forms = given.get(name := unquote(link), {})
        if kind := next((kind for kind in _SHOWN if kind in forms), None):
            data = "".join(forms[kind])
            cell["attachments"].pop(name, None)
            cell["attachments"][link] = {kind: _encoded(data) if kind == _SVG and "<" in data else data}
        else:
            why = "is in a format that browsers cannot show" if forms else "is not in the notebook"
            cell["attachments"][link] = _notice(f"The picture {name[:60]} {why}.")
            problems.append(f"The picture {name[:80]} in {cells.grade_id(cell) or 'a text cell'} {why}.")
    return problems


def mend(notebook: Notebook) -> list[str]:
    """Make every reference resolve, to the picture or to a notice in its place. Returns what cannot be shown."""
    texts = [cell for cell in notebook["cells"] if cell["cell_type"] == "markdown"]
    return [line for cell in texts if "attachment" in cell["source"] for line in _mend(cell)]


def drop_unused(notebook: Notebook) -> None:
    """Remove the pictures of text that is gone, such as a model answer or a rubric."""
    for cell in notebook["cells"]:
        if "attachments" in cell:
            text = unquote(cell["source"])
            cell["attachments"] = {
                name: forms for name, forms in cell["attachments"].items() if f"attachment:{unquote(name)}" in text
            }
