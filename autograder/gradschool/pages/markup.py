"""Markdown with formulas and pasted pictures, as HTML that is safe to show and needs no other file.

A mark may rest on any word of an answer, so what cannot be shown as it was meant is shown as it was typed.
"""

import base64
import re
from collections.abc import Mapping
from html import escape, unescape
from typing import Any
from urllib.parse import unquote

import mistune
import nh3
from markupsafe import Markup

from gradschool.notebooks.cells import Cell
from gradschool.pages import formulas

_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/avif", "image/bmp", "image/svg+xml")
_HTML = (
    "a|b|blockquote|br|center|code|dd|del|div|dl|dt|em|font|h1|h2|h3|h4|h5|h6|hr|i|img|ins|kbd|li|mark|ol|p|pre|s|"
    "small|span|strong|sub|sup|table|tbody|td|th|thead|tr|tt|u|ul"
)
_MATHML = (
    "math|menclose|mfrac|mi|mmultiscripts|mn|mo|mover|mpadded|mphantom|mprescripts|mroot|mrow|mspace|msqrt|mstyle|"
    "msub|msubsup|msup|mtable|mtd|mtext|mtr|munder|munderover"
)
_MATHML_ATTRIBUTES = (
    "accent|accentunder|depth|display|displaystyle|form|height|largeop|linethickness|lspace|mathvariant|maxsize|"
    "minsize|movablelimits|notation|rspace|scriptlevel|stretchy|style|symmetric|width"
)
_STYLES = r"(?:border|padding)-(?:top|right|bottom|left)|text-align|justify-items|color|margin-left|width"
_CLEANER = nh3.Cleaner(
    tags=set(f"{_HTML}|{_MATHML}".split("|")),
    attributes={tag: set(_MATHML_ATTRIBUTES.split("|")) for tag in _MATHML.split("|")}
    | {"a": {"href"}, "img": {"src", "alt", "width"}, "ol": {"start"}}
    | {tag: {"colspan", "rowspan"} for tag in ("td", "th")},
    allowed_classes={"code": {"latex"}, "span": {"absent"}},
    attribute_filter=lambda tag, name, value: value if _is_allowed(name, value) else None,
    url_schemes={"http", "https", "data"},
    set_tag_attribute_values={"a": {"target": "_blank"}},
)
_ATTRIBUTE = r"""\s+([\w-]+)\s*=\s*("[^"]*"|'[^']*'|[^\s"'<>]+)"""
_TAG = re.compile(rf"(?i)</?(?:{_HTML})(?:{_ATTRIBUTE})*\s*/?>")
# As in JupyterLab, formulas are set aside before Markdown can read their *, _ and \ as its own.
_ASIDE = re.compile(
    r"""(?P<code>^[ ]{0,3}(?P<fence>`{3,}|~{3,})[^`\n]*\n.*?(?:^[ ]{0,3}(?P=fence)|\Z)
        | (?<!`)(?P<ticks>`+)(?!`)(?:(?!\n\n).){1,2000}?(?<!`)(?P=ticks)(?!`) | \\\$)
    | \$\$(?P<display>.{1,12000}?)\$\$
    | \$(?P<inline>(?:(?!\n[ ]*\n)(?:\\text\{[^{}]*\}|[^$\\]|\\.)){1,4000}+)\$
    | \\\\?\[(?P<bracketed>.{1,4000}?)\\\\?\]
    | \\\\?\((?P<parenthesised>.{1,4000}?)\\\\?\)
    | (?P<environment>\\begin\{(?P<name>[a-zA-Z]+\*?)\}.{0,12000}?\\end\{(?P=name)\})
    | (?P<product>(?<=[^\W_]|\))\*\*?(?=[^\W_]|\())""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_PLACE = re.compile("\ue000(\\d+)\ue001")  # characters for private use, which Markdown leaves alone
_LONGEST = 50_000  # characters; past this the parsers can be slow


def _is_allowed(name: str, value: str) -> bool:
    if name == "style":
        return bool(re.fullmatch(rf"(?:\s*(?:{_STYLES}):[\w\s.%#-]*(?:;|$))*", value))
    return value.startswith({"href": ("http://", "https://"), "src": ("data:image/",)}.get(name, ("",)))


def picture_address(forms: Mapping[str, Any]) -> str:
    """Of an attachment or an output, or "". An SVG can hold a program, but browsers never run one in an <img>."""
    for kind in _PICTURES:
        if kind in forms:
            data = "".join(forms[kind])
            data = base64.b64encode(data.encode(errors="replace")).decode() if "<" in data else "".join(data.split())
            return f"data:{kind};base64,{data}"
    return ""


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, attachments: Mapping[str, Any], html: bool) -> None:
        super().__init__(escape=not html)
        self.pictures = {unquote(name): picture_address(forms) for name, forms in attachments.items()}
        self.html = html
        self.shown: set[str] = set()

    def picture(self, url: str, description: str) -> str:
        name = unquote(url.removeprefix("attachment:"))
        if address := url if url.startswith("data:image/") else self.pictures.get(name):
            self.shown.add(name)
            return f'<img src="{escape(address)}" alt="{escape(description or "A pasted picture")}">'
        return f'<span class="absent">The picture {escape(name[:200])} is not in the notebook.</span>'

    def image(self, text: str, url: str, title: str | None = None) -> str:
        return self.picture(unescape(url), unescape(re.sub("<[^>]*>", "", text)))

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """What leads to no web page is more likely a call, such as f[i](x)."""
        is_web = url.startswith(("http://", "https://"))
        return super().link(text, url) if is_web else f"[{text}]({escape(unquote(unescape(url)))})"

    def tag(self, match: re.Match[str]) -> str:
        """Only well-formed tags that we keep are HTML. So "a<b and b>c" is text, and so is a script."""
        if not (self.html and _TAG.fullmatch(match[0])):
            return escape(match[0])
        if not match[0].lower().startswith("<img"):
            return match[0]
        given = {name.lower(): unescape(value.strip("\"'")) for name, value in re.findall(_ATTRIBUTE, match[0])}
        return self.picture(given.get("src", ""), given.get("alt", ""))

    def inline_html(self, html: str) -> str:
        return re.sub(f"{_TAG.pattern}|<", self.tag, html)

    def block_html(self, html: str) -> str:
        return f"<div>{self.inline_html(html)}</div>"


def as_typed(text: str) -> Markup:
    return Markup("<pre>{}</pre>").format(text)


def markdown(text: str, attachments: Mapping[str, Any] | None = None, *, comment: bool = False) -> Markup:
    """A `comment` was typed into a plain box: it keeps its line breaks, and holds no HTML."""
    aside: list[tuple[str, str]] = []  # as HTML, and as typed

    def set_aside(match: re.Match[str]) -> str:
        if match["code"] or re.fullmatch(r"\\\[[^\\^_=]*\\\]", match[0]):  # JupyterLab shows \[0, 1\] as an interval
            return match[0]
        display = match["display"] or match["bracketed"] or match["environment"]
        latex = display or match["inline"] or match["parenthesised"]
        latex = latex and re.sub(r"\n(?: *>)+ ", "\n", latex) if _is_quoted(match) else latex
        aside.append((formulas.as_html(latex, match[0], display=bool(display)) if latex else match[0], match[0]))
        return f"\ue000{len(aside) - 1}\ue001"

    def put_back(match: re.Match[str]) -> str:
        return aside[int(match[1])][0] if match[1] else _PLACE.sub(lambda it: escape(aside[int(it[1])][1]), match[0])

    renderer = _Renderer(attachments or {}, html=not comment)
    if len(re.sub(r"data:image/[^\s)\"']*", "", text)) > _LONGEST:
        html = str(as_typed(text))
    else:
        plain = re.sub("[\ue000\ue001\ud800-\udfff]", "\ufffd", text.replace("\r\n", "\n"))
        parse = mistune.create_markdown(renderer=renderer, hard_wrap=comment, plugins=["table", "strikethrough"])
        html = str(parse(_ASIDE.sub(set_aside, plain)))
        html = re.sub(f"(?s){_PLACE.pattern}|<code\\b.*?</code>|<[^>]*>", put_back, html)
    for name, address in renderer.pictures.items():  # photographs that were pasted, and have lost their link
        if name not in renderer.shown and address and not address.startswith("data:image/svg"):
            html += renderer.picture(name, name)
    return Markup(_CLEANER.clean(html.encode(errors="replace").decode()))


def _is_quoted(match: re.Match[str]) -> bool:
    return match.string[match.string.rfind("\n", 0, match.start()) + 1] == ">"


def cell(shown: Cell) -> Markup:
    """A cell's text or code, without its outputs."""
    if shown["cell_type"] == "markdown":
        return markdown(shown["source"], shown.get("attachments"))
    return as_typed(shown["source"]) + markdown("", shown.get("attachments"))
