"""A CSV file as someone saved it, which can be written back with a few cells changed and every other byte kept."""

import codecs
import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from gradschool.errors import UserError
from gradschool.files import is_mostly_utf8

DELIMITERS = ",;\t|"
_MARKED = {"utf-32": ("utf-32-le", "utf-32-be"), "utf-16": ("utf-16-le", "utf-16-be"), "utf-8-sig": ("utf-8",)}


def clean(text: str) -> str:
    """Text without the invisible differences that editors and spreadsheets add."""
    text = text.encode(errors="replace").decode()  # a byte that could not be read
    return " ".join(re.sub("[\ufeff\u200b\x00\x1a]", "", unicodedata.normalize("NFKC", text)).split())


def number(text: str) -> float | None:
    """A number with a decimal point or comma, or None if the text is not a number."""
    text = clean(text).replace(" ", "")
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise UserError(
            f"The sheet has {text!r}, which may be a whole number or a decimal. Write it with two decimals."
        )
    if "," in text and "." in text:  # the first of the two groups the thousands
        text = text.replace(min(",.", key=text.index), "")
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d*)?([eE][+-]?\d\d?)?", text) else None


def inert(text: str) -> str:
    """A spreadsheet runs a CSV file's cell that starts like a formula. A leading apostrophe keeps it text."""
    return f"'{text}" if re.match(r"\s*([=+@]|-(?![\d.,]*$))", text) else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]|^ | $', text) else text


@dataclass
class Row:
    line: int
    raw: list[str]  # each field as written, quotes and all
    ending: str

    @classmethod
    def of(cls, line: int, texts: Iterable[str]) -> "Row":
        return cls(line, [_quoted(text) for text in texts], "\r\n")

    def field(self, column: int | None) -> str:
        """The text of a cell, without its quotes."""
        text = self.raw[column].strip("\ufeff ") if column is not None and column < len(self.raw) else ""
        quoted = re.fullmatch(r'(?s)=?"(.*)"', text)
        return quoted[1].replace('""', '"') if quoted else text

    def __getitem__(self, column: int | None) -> str:
        return clean(self.field(column))

    @property
    def cells(self) -> list[str]:
        return [self[column] for column in range(len(self.raw))]


@dataclass
class Sheet:
    rows: list[Row]
    delimiter: str = ","
    encoding: str = "utf-8"
    notes: list[str] = field(default_factory=list)
    workbook: bytes = b""  # the file that it is a tab of, if any
    tab: str = ""
    marks: dict[tuple[int, int], float] = field(default_factory=dict)  # what was set, by line and column

    def set(self, row: Row, column: int, number: str) -> None:
        self.marks[row.line, column] = float(number.replace(",", "."))
        row.raw += [""] * (column + 1 - len(row.raw))
        quote = self.delimiter in number or row.raw[column].startswith('"')
        row.raw[column] = f'"{number}"' if quote else number

    def encode(self) -> bytes:
        rows = self.rows
        if self.workbook:  # there, text that starts like a formula was text
            rows = [Row.of(row.line, (inert(row.field(i)) for i in range(len(row.raw)))) for row in rows]
        text = "".join(self.delimiter.join(row.raw) + row.ending for row in rows)
        return text.encode(self.encoding, "surrogateescape")


def _code_page(data: bytes) -> str:
    """Western text has accented letters here and there. Whole words of high bytes are another script."""
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        if guess := from_bytes(data).best():
            return guess.encoding
    return "cp1252"


def decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text, with any byte-order mark left in it; the encoding that gives the bytes back; and notes."""
    try:
        found = codecs.lookup(encoding or json.detect_encoding(data)).name
        marked = (codec for codec in _MARKED.get(found, ()) if data.startswith("\ufeff".encode(codec)))
        found = next(marked, _MARKED.get(found, [found])[0])
        return data.decode(found), found, []
    except (LookupError, UnicodeError) as error:
        if encoding or found != "utf-8":
            raise UserError(f"{path} cannot be read: {error}. Name its encoding with --encoding.") from None
    found = "utf-8" if is_mostly_utf8(data) else _code_page(data)
    text = data.decode(found, "surrogateescape")
    doubtful = r"[\udc80-\udcff]" if found == "utf-8" else r"[^\x00-\x7f]"  # a stray byte, or a guessed letter
    sample = re.findall(rf"[\w'-]*{doubtful}[\w'-]*|$", text)[0].encode(errors="replace").decode()
    note = (
        f"{path.name} is not valid UTF-8. It was read as {found}, giving {sample!r}; if that is wrong, add --encoding."
    )
    return text, found, [note]


def split(text: str, delimiter: str) -> list[Row]:
    """The `csv` module forgets how each field was quoted, and that is needed to leave the others untouched."""
    gap = re.escape(delimiter)
    token = re.compile(rf'([\ufeff ]*"(?:[^"]|"")*+" *|[^{gap}\r\n]*)({gap}|\r*\n|\r|\Z)')
    rows: list[Row] = []
    fields: list[str] = []
    line = 1
    for match in token.finditer(text):
        fields.append(match[1])
        if match[2] != delimiter:
            rows.append(Row(line, fields, match[2]))
            line, fields = line + 1 + "".join(fields).count("\n"), []
    return rows
