"""Times as an LMS or a spreadsheet writes them, in any language."""

import re
from collections.abc import Collection
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from gradschool.errors import UserError

_NUMERIC = re.compile(r"(?<![\d./:-])(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
_CLOCK = re.compile(r"\d ?[:h時时시] ?\d\d|(?<![\d.])\d\d?\.\d\d(?![\d.])")


def zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise UserError(f"There is no time zone {name!r}. Give --timezone one like Europe/Paris or UTC.") from None


def is_dated(text: str) -> bool:
    return bool(re.search(r"(?<!\d)(19|2\d)\d\d(?!\d)", text) and re.search(r"\d\D+\d", text) or _NUMERIC.search(text))


def _order(texts: Collection[str]) -> str | None:
    """Whether the day comes first in dates such as 03/02/2026. Another date of the same file may show it."""
    dates = [(int(m[1]), m[2], int(m[3]), text) for text in sorted(texts) if (m := _NUMERIC.search(text))]
    day_first = any(first > 12 or mark == "." for first, mark, _, _ in dates)
    month_first = any(second > 12 for _, _, second, _ in dates)
    if day_first != month_first:
        return "DMY" if day_first else "MDY"
    for first, _, second, text in dates:
        if first != second:
            raise UserError(
                f"In {text!r}, the day may come first or second. Pass --date-order DMY or --date-order MDY."
            )
    return None


def _parse(text: str, order: str | None) -> datetime | None:
    import dateparser

    settings: Any = {"STRICT_PARSING": True, "PARSERS": ["absolute-time"]}
    if numeric := _NUMERIC.search(text):
        day, month = (numeric[3], numeric[1]) if order == "MDY" else (numeric[1], numeric[3])
        if int(month) > 12:
            return None
        year = numeric[4] if len(numeric[4]) == 4 else f"20{numeric[4]}"
        text = f"{year}-{month:0>2}-{day:0>2}{text[numeric.end() :]}"
    if re.search(r"\d{4}[./-] ?\d\d?[./-] ?\d", text):
        settings["DATE_ORDER"] = "YMD"
    # An extension's date stands within a sentence. Only words without a digit are left out.
    pieces = re.sub(r"^\D*: ", "", text).split()
    dated = [index for index, piece in enumerate(pieces) if re.search(r"\d", piece)]
    for end in range(len(pieces), dated[-1], -1):
        if any(re.fullmatch(r"(?i)[ap]\.?m?\.?", piece) for piece in pieces[end:]):
            break
        for start in range(dated[0] + 1):
            if time := dateparser.parse(" ".join(pieces[start:end]), settings=settings):
                return time
    return None


def readings(text: str) -> list[datetime]:
    """Every time that a text may mean. There is none if it cannot be read."""
    orders = ("DMY", "MDY") if _NUMERIC.search(text) else (None,)
    return [time for order in orders if is_dated(text) and (time := _parse(text, order))]


def read(texts: Collection[str], order: str | None = None) -> dict[str, datetime]:
    """The times of one file, by their text. `order` is the instructor's word: DMY or MDY."""
    if order and order.upper() not in ("DMY", "MDY"):
        raise UserError(f"--date-order is DMY or MDY, not {order!r}.")
    order, found = order.upper() if order else _order(texts), {}
    for text in sorted(texts):
        time = _parse(text, order) if is_dated(text) and _CLOCK.search(text) else None
        if not time or not 2000 <= time.year < 2200:
            raise UserError(
                f"{text!r} cannot be read as a date with a time. Download the file again, with the LMS's language set "
                "to English if need be, and use it without saving it from a spreadsheet."
            )
        found[text] = time
    return found
