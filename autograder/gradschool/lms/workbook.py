"""Excel's `.xlsx` files, as the same rows that a CSV file gives."""

import io
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gradschool.errors import UserError
from gradschool.lms.sheet import Row, Sheet


def _load(data: bytes, **options: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it does not know
        return openpyxl.load_workbook(io.BytesIO(data), **options)


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if value == int(value):  # an id may be shown with leading zeros
        return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0)
    return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.12g}")  # 1.234 could be read as thousands


def read(path: Path, data: bytes) -> list[Sheet]:
    """The visible worksheets, with the one that was open first."""
    try:
        book = _load(data, data_only=True)
    except Exception as error:  # a damaged workbook fails in many ways
        raise UserError(
            f"{path} cannot be read as a workbook ({error}). In a spreadsheet, save the workbook as CSV or as .xlsx."
        ) from None
    return [
        Sheet(
            [Row.of(line, map(_text, cells)) for line, cells in enumerate(tab.iter_rows(), 1)],
            workbook=data,
            tab=tab.title,
        )
        for tab in sorted(book.worksheets, key=lambda tab: tab is not book.active)
        if tab.sheet_state == "visible"
    ]


def _saved(book: Any) -> bytes:
    book.save(data := io.BytesIO())
    return data.getvalue()


def new(rows: Iterable[Iterable[object]]) -> bytes:
    """A workbook in which a string is text, whatever it starts with."""
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if not isinstance(value, str):
                book.active.cell(line, column, value)
            elif value:
                text = ILLEGAL_CHARACTERS_RE.sub("", value.encode(errors="replace").decode())
                book.active.cell(line, column, text).data_type = "s"
    return _saved(book)


def _filled(data: bytes, tab: str, marks: Mapping[tuple[int, int], float]) -> bytes:
    book = _load(data, rich_text=True)
    for (line, column), mark in marks.items():
        cell = book[tab].cell(line, column + 1)
        if cell.coordinate in book[tab].merged_cells:
            raise UserError(
                f"The cell {cell.coordinate} is merged with another. Unmerge it, so that it can take a mark."
            )
        cell.value = mark
    return _saved(book)


def write(sheet: Sheet) -> bytes:
    if sheet.workbook:
        return _filled(sheet.workbook, sheet.tab, sheet.marks)
    return new([sheet.marks.get((row.line, i), row.field(i)) for i in range(len(row.raw))] for row in sheet.rows)
