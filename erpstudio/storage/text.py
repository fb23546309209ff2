"""Reading text files, and small tables with named columns, as people really save them."""

import csv
import re
from collections.abc import Collection
from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.protocol.text import decode_text

# These two are judgements.
MAX_TEXT_BYTES = 2_000_000_000  # a text file is read whole, so this guards the memory
_MAX_TITLE_LINES = 50  # searched for a header
_COMMENT = re.compile(r'[ "]*(%|#(?!N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t]))')
_MARKUP = re.compile(r"\s*(```|~~~)[`~\w]*[\s,;]*|(?=.*[-=]{3})[-=:+|,;\s]+")
"""A Markdown fence or a ruled line, which come along when a table is pasted."""


def read_text(path: Path, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Return a file's text, with ``\\n`` between lines. A guess at the code page is told in `notes`."""
    try:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise UserError(f"{path} is over the {MAX_TEXT_BYTES / 1e9:g} GB that text may be. Export it as EDF.")
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the name, and that you may read it.") from error
    if encoding:
        try:
            data = data.decode(encoding).encode("utf-8")
        except (LookupError, UnicodeError) as error:
            raise UserError(f"{path} cannot be read as {encoding}. Give another `encoding`, such as cp1250.") from error
    return decode_text(data, path, notes)


def split_line(line: str, delimiter: str | None) -> list[str]:
    """Return a line's cells, unquoted and trimmed. With no delimiter, runs of spaces part them."""
    if '"' not in line or len(line) > csv.field_size_limit():
        return [cell.strip() for cell in line.split(delimiter)]
    cells = next(csv.reader([line if delimiter else line.strip()], delimiter=delimiter or " ", skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """Tell a comment from a row that begins with a spreadsheet's error, such as ``#DIV/0!``."""
    return bool(_COMMENT.match(line))


def _key(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().casefold())


def read_records(
    path: Path,
    keys: Collection[str],
    others: Collection[str] = (),
    encoding: str | None = None,
    growing: bool = False,
    notes: list[str] | None = None,
) -> list[dict[str, str]]:
    """Return the rows under the first line that names one of `keys`, whatever stands above it.

    Columns in `keys` and `others` are found in any letter case. Of a `growing` file, only whole lines are read.
    """
    lines = read_text(path, encoding, notes).split("\n")[: -1 if growing else None]
    candidates = (
        (len(cells), -number, delimiter, cells)
        for number, line in enumerate(lines[:_MAX_TITLE_LINES])
        for delimiter in ("\t", ";", ",", "|")
        for cells in [split_line(line.lstrip("#"), delimiter)]
        if any(_key(cell) in keys for cell in cells)
    )
    found = max(candidates, key=lambda one: (one[1], one[0]), default=None)
    if found is None:
        raise UserError(
            f"{path} has no column called {listing(keys).replace(', ', ' or ')}. Add a header that says so."
        )
    _, place, delimiter, header = found
    names = [_key(name) if _key(name) in (*keys, *others) else name for name in header]
    if twice := sorted({name for name in names if name in (*keys, *others) and names.count(name) > 1}):
        raise UserError(f"{path} has more than one column called {listing(twice)}. Keep one of each.")
    rows = []
    for number, line in enumerate(lines[1 - place :], 2 - place):
        cells = split_line(line, delimiter)
        if not any(cells) or cells == header or is_comment(line) or _MARKUP.fullmatch(line):
            continue
        if any(cells[len(names) :]):
            raise UserError(f"{path}, line {number}, has more cells than the header's {len(names)}. Mend that line.")
        rows.append({name: cell for name, cell in zip(names, cells + [""] * len(names), strict=False) if name})
    return rows
