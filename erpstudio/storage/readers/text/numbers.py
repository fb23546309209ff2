"""Numbers and times as spreadsheets and locales spell them."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from erpstudio.errors import UserError

_NOTHING = frozenset({"", "n/a", "na", "nan", "-nan", "null", "none", "-", "--", "#n/a", "#nv"})
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "\u00a0": "", "\u202f": "", "\u2009": "", "'": "", "’": ""})
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:(.*?)[ T]+)?(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?) ?([AP]M)?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?"
)
_DAY = 86400.0  # seconds
MIN_UNIX_TIME = 1e9  # seconds: September 2001, and far longer than any recording


def _tidy(cell: str) -> str:
    return re.sub(r"(?<=\d) (?=\d{3}\b)", "", cell.strip().translate(_LOOK_ALIKES)) if not cell.isdigit() else cell


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return bool(_NUMBER.fullmatch(_tidy(cell)))


def decimal_mark(cells: Iterable[str], where: object) -> Literal[".", ","]:
    """Return the decimal mark that some cells use. 1,234 alone could be either, and is refused."""
    sure, doubtful = {".": 0, ",": 0}, {}
    for cell in filter(_NUMBER.fullmatch, map(_tidy, cells)):
        if marks := re.findall(r"[.,]", cell):
            if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
                doubtful[marks[0]] = cell
            elif marks.count(marks[-1]) == 1:
                sure[marks[-1]] += 1
    if not any(sure.values()) and "," in doubtful:
        raise UserError(
            f"In {where}, the comma in {doubtful[',']} could mark decimals or thousands. "
            "Say which mark is the decimal one, with `decimal` comma or `decimal` point."
        )
    return "," if sure[","] > sure["."] else "."


def to_number(cell: str, decimal: str, grouped: bool = False) -> float | None:
    """Return a cell's number, NaN if it says that there is none, or None if it is something else.

    The other mark is taken to part thousands only if the cell has decimals too, or if `grouped` says so.
    """
    text, other = _tidy(cell), "," if decimal == "." else "."
    if text.lower() in _NOTHING or text.lower().lstrip("+-") in ("inf", "infinity"):
        return math.nan
    if other in text:
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{decimal}\d*){'?' if grouped else ''}", text):
            return None
        text = text.replace(other, "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) and text.count(decimal) < 2 else None


def clock_seconds(cells: Iterable[str]) -> list[float | None]:
    """Return the seconds in times such as ``2017-11-02 12:33:05.090``; NaN for an empty cell, None for another.

    Only the time of day is read, so the order of day and month cannot mislead; passing midnight adds a day.
    """
    seconds: list[float | None] = []
    last, offset = None, 0.0
    for cell in cells:
        match = _CLOCK.fullmatch(cell.strip().upper())
        if match is None:
            seconds.append(math.nan if cell.strip().lower() in _NOTHING else None)
            continue
        hours = int(match[2] or 0) % (12 if match[5] else 24) + (12 if match[5] == "PM" else 0)
        now = hours * 3600 + int(match[3]) * 60 + float(match[4].replace(",", "."))
        turn = _DAY if match[2] else 3600.0  # Excel shows such a column as minutes and seconds
        offset += turn * round((last - now) / turn) if last is not None else 0.0
        last = now
        seconds.append(now + offset)
    return seconds
