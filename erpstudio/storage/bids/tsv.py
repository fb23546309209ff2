"""The tab-separated tables of BIDS, as ERP Studio writes them."""

import re
from collections.abc import Collection, Iterable, Mapping

from erpstudio.storage.cells import text_cell

MISSING = "n/a"


def one_line(text: str) -> str:
    """Replace tabs, line breaks and other control characters by spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text).strip()


def cell(value: object) -> str:
    """Write a value so that it is one cell to every reader, and text to a spreadsheet."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:.15g}" if abs(value) < 1e300 else MISSING
    text = "" if value is None else one_line(str(value))
    # Some readers take a leading quotation mark to open a field, and some a leading # to open a comment.
    return f"'{text}" if text.startswith(('"', "#")) else text_cell(text) or MISSING


def tsv_line(values: Iterable[object]) -> str:
    """Return one row."""
    return "\t".join(map(cell, values)) + "\n"


def tsv_text(first_columns: Iterable[str], rows: Collection[Mapping[str, object]]) -> str:
    """Return a whole table. After `first_columns` comes every other column that any row has."""
    columns = dict.fromkeys([*first_columns, *(column for row in rows for column in row)])
    return tsv_line(columns) + "".join(tsv_line(map(row.get, columns)) for row in rows)
