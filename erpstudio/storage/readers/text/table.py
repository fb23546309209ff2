"""A table of numbers in a text file: its delimiter, header and decimal mark are found from the text itself."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.signal import MAX_CHANNELS, Array
from erpstudio.storage.readers.parsed import OverLimit, check_channel_count
from erpstudio.storage.readers.text.numbers import clock_seconds, decimal_mark, looks_numeric, to_number
from erpstudio.storage.text import is_comment, split_line

# These are judgements.
_PROBE_LINES = 200  # from which the layout is judged
_MIN_HEADER_SHARE = 0.7  # of the rows' cells; a line with fewer is a title, and no header
_MAX_FOOTER_LINES = 10  # of notes and totals under a table
_MAX_OTHER_COLUMNS = 64  # of times, counters and markers, beside the channels

_UNIT = r"[µμun]V|mV|muV|mkV|V|ms|msec|s|sec|seconds|(?:micro|milli|nano|[µμu])?volts?|microV"
_SOME_LINES = re.compile(r"(?s).{0,65536}(?-s:.*)\n")  # to split a long text all at once is slower


class NoTable(UserError):
    """A text file that holds no table of numbers at all."""


def _delimiter(lines: Sequence[str]) -> str | None:
    """Commas come last, since they may be decimal marks."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines]
    for mark in ("\t", ";", "|"):
        if sum(mark in line for line in bare) > len(bare) / 2:
            return mark
    spaced = sum(len(cells := line.split()) > 1 and all(_is_spaced_number(cell) for cell in cells) for line in bare)
    return "," if spaced <= len(bare) / 2 < sum("," in line for line in bare) else None


def _is_spaced_number(cell: str) -> bool:
    return cell.count(",") < 2 and not cell.endswith(",") and looks_numeric(cell)


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _n_numbers(cells: Sequence[str]) -> int:
    return sum(map(looks_numeric, cells))


class NumberTable:
    """The rows of a table, parsed column by column as they are asked for."""

    def __init__(self, path: Path, text: str, decimal: str | None = None) -> None:
        self.path, self.warnings = path, list[str]()
        numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"\u00a0')]
        probe = [line for _, line in numbered[:_PROBE_LINES] if not is_comment(line)]
        probe = [line for line in probe if re.search(r"\d", line)][-_PROBE_LINES // 4 :]
        if not probe:
            raise self._no_table()
        if all(re.fullmatch(r'"[^"]*[,;\t][^"]*"[,;]*', line) for line in probe):  # a spreadsheet's single column
            numbered = [(number, line.rstrip(",;").strip('"')) for number, line in numbered]
            probe = [line.rstrip(",;").strip('"') for line in probe]
        # The OpenBCI GUI in a decimal-comma locale:
        if all(re.match(r"\d+(,\d+)?, -?\d+,\d+, -?\d+,\d", line) for line in probe):
            numbered = [(number, line.replace(", ", "\t")) for number, line in numbered]
            probe = [line.replace(", ", "\t") for line in probe]
        self._delimiter = _delimiter(probe)
        rows = [self._split(line) for line in probe]
        usual = int(np.median([_n_numbers(cells) for cells in rows]))
        self._width = Counter(len(_trimmed(cells)) for cells in rows).most_common(1)[0][0]
        if usual < 1 or self._width < 2:
            raise self._no_table()
        if self._width > MAX_CHANNELS + _MAX_OTHER_COLUMNS:
            raise OverLimit(f"{path} has {self._width} columns, and the limit is {MAX_CHANNELS} channels. Save fewer.")
        start = self._find_header([line for _, line in numbered[:_PROBE_LINES]], usual)
        body = numbered[start:]
        repeated = numbered[self._header_at][1] if self._header_at is not None else None
        body = [one for one in body if one[1] != repeated and not is_comment(one[1])]
        self._drop_tail(body, cut=not text.endswith("\n"))
        self._line_numbers, self._lines = [one[0] for one in body], [one[1] for one in body]
        self._first_rows = [self._split(line) for line in self._lines[:20]]
        spread = self._lines[:: max(len(body) // _PROBE_LINES, 1)]
        cells = [cell for line in spread for cell in self._split(line)[:64]]
        self._decimal = decimal or decimal_mark(cells, path)
        self._grouped = bool(decimal) or any("." in cell and "," in cell and looks_numeric(cell) for cell in cells)

    def __len__(self) -> int:
        return len(self._lines)

    def _no_table(self) -> NoTable:
        return NoTable(f"{self.path} holds no table of numbers. Give a recording, or a table of an averaged ERP.")

    def _split(self, line: str) -> list[str]:
        return split_line(line, self._delimiter)

    def _find_header(self, lines: list[str], usual: int) -> int:
        """Set `preamble`, `names` and `units`, and return where the rows begin."""
        rows = [self._split(line) for line in lines]
        first = next(
            (
                place
                for place, cells in enumerate(rows)
                if not is_comment(cells[0])
                and _n_numbers(cells) >= max(usual / 2, sum(map(bool, cells)) / 2, min(usual, 2))
                and not any(re.fullmatch(r"(?i)time\w*( \(\w+\))?", cell) for cell in cells[1:])
            ),
            None,
        )
        if first is None:
            raise self._no_table()
        heads = {place: _trimmed(self._split(line.lstrip("%# "))) for place, line in enumerate(lines[:first])}
        self._header_at = max(
            (
                place
                for place, cells in heads.items()
                if len(cells) >= (self._width if is_comment(lines[place]) else _MIN_HEADER_SHARE * self._width)
                and sum(bool(re.match(r"[^\d:]+:", cell)) for cell in cells) < len(cells) / 2
                and not re.match(r"\d+[-/:.]\d", cells[0])
                and not any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells)
            ),
            key=lambda place: (abs(len(heads[place]) - self._width) < 2, len(set(heads[place])), place),
            default=None,
        )
        self.preamble = "\n".join(lines[: first if self._header_at is None else self._header_at])
        header = [] if self._header_at is None else heads[self._header_at]
        # R writes row names with no heading above them.
        if len(header) == self._width - 1 and [cells[0] for cells in rows[first : first + 3]] == ["1", "2", "3"]:
            header = ["", *header]
        found = [re.fullmatch(rf"(?i)(.+?)(?: ?[(\[]({_UNIT})[)\]]|_({_UNIT}))", name) for name in header]
        self.names = [match[1] if match else name for name, match in zip(header, found, strict=True)]
        self.units = [(match[2] or match[3]) if match else "" for match in found]
        self.n_columns = max(len(header), self._width)
        if self._header_at is None:
            return first
        if len(header) < self._width:
            raise UserError(
                f"{self.path} names {len(header)} columns, but its rows have {self._width} cells. Name every column; "
                "and if commas mark its decimals, save it with semicolons or tabs between the cells."
            )
        for cells in rows[self._header_at + 1 : first]:
            for column, cell in enumerate(cells[: len(header)]):
                if match := re.fullmatch(rf"(?i)[(\[]?({_UNIT})[)\]]?", cell):
                    self.units[column] = match[1]
        return next((place for place in range(self._header_at + 1, first) if rows[place][0][:1].isdigit()), first)

    def _drop_tail(self, body: list[tuple[int, str]], cut: bool) -> None:
        """Drop notes and totals under the table, and a last line that a crash cut."""
        before = len(body)
        while body and re.match(r'[\s",;]*[^\W\d]', body[-1][1]) and not re.match(r'[\s",;]*[^\W\d]', body[0][1]):
            if before - len(body) == _MAX_FOOTER_LINES or self._split(body[-1][1])[0].lower() in ("nan", "na"):
                break
            body.pop()
        if cut and body and len(self._split(body[-1][1])) < self._width:
            body.pop()
        if not body:
            raise self._no_table()
        if len(body) < before:
            self.warnings.append(f"What follows line {body[-1][0]} is not a whole row of the table, and is left out.")

    def keep(self, rows: Array) -> None:
        """Keep only the rows of a mask."""
        self._lines = [line for line, kept in zip(self._lines, rows, strict=True) if kept]
        self._line_numbers = [number for number, kept in zip(self._line_numbers, rows, strict=True) if kept]

    def line(self, row: int) -> int:
        """Return a row's line in the file."""
        return self._line_numbers[row]

    def texts(self, column: int, max_rows: int | None = None) -> list[str]:
        """Return a column's cells, or the first few."""
        return [cells[column] if column < len(cells) else "" for cells in map(self._split, self._lines[:max_rows])]

    def texts_in(self, text: str, column: int) -> list[str] | None:
        """Return a column's untrimmed cells in a text that begins with this table, quickly; None if rows differ.

        The last line is left out, since it may be cut.
        """
        pieces = (piece[0].split("\n")[:-1] for piece in _SOME_LINES.finditer(text, 0, text.rfind("\n") + 1))
        lines = islice(chain.from_iterable(pieces), self.line(0) - 1, None)
        try:
            found = np.loadtxt(
                lines, object, delimiter=self._delimiter, usecols=column, comments=None, quotechar='"', ndmin=1
            )
        except ValueError:
            return None
        cells: list[str] = found.tolist()
        return cells if [cell.strip() for cell in cells[: len(self)]] == self.texts(column) else None

    def is_numeric(self, column: int) -> bool:
        """Tell whether a column begins with numbers, apart from cells that are empty."""
        cells = [row[column] for row in self._first_rows if column < len(row) and row[column]]
        return 2 * sum(looks_numeric(cell) or cell.lower() == "nan" for cell in cells) >= len(cells)

    def check_shape(self) -> Array:
        """Refuse a row with too many cells. Return a mask of those with too few, whose cells may have shifted."""
        if self._delimiter and not any('"' in line for line in self._lines):
            filled = np.array([line.rstrip(f"{self._delimiter} ").count(self._delimiter) + 1 for line in self._lines])
            counts = np.array([line.count(self._delimiter) + 1 for line in self._lines])
        else:
            counts, filled = np.array([(len(cells), len(_trimmed(cells))) for cells in map(self._split, self._lines)]).T
        if len(long := np.flatnonzero(filled > self.n_columns)):
            raise UserError(
                f"{self.path}, line {self.line(long[0])}, has {filled[long[0]]} cells where the table has "
                f"{self.n_columns}. Mend or remove that line."
            )
        return counts < self._width

    def numbers(self, columns: Sequence[int]) -> Array:
        """Return (n_columns, n_rows), with NaN where a cell is empty."""
        check_channel_count(self.path, len(columns))
        if self._decimal == "." or (self._delimiter != "," and not any("." in line for line in self._lines)):
            lines = self._lines if self._decimal == "." else [line.replace(",", ".") for line in self._lines]
            with suppress(ValueError):  # then the slow way finds the odd cell, and reads it or names it
                data = np.loadtxt(
                    lines, delimiter=self._delimiter, usecols=columns, comments=None, quotechar='"', ndmin=2
                )
                if len(data) == len(self):  # a stray quotation mark joins lines
                    return data.T
        data = np.full((len(self), len(columns)), np.nan)
        for row, cells in enumerate(map(self._split, self._lines)):
            picked = [cells[column] if column < len(cells) else "" for column in columns]
            if self._decimal == ".":
                with suppress(ValueError):
                    data[row] = [float(cell or "nan") for cell in picked]
                    continue
            values = [to_number(cell, self._decimal, self._grouped) for cell in picked]
            if None in values:
                raise self._odd_cell(row, columns[values.index(None)], "a number")
            data[row] = values
        return data.T

    def clock(self, column: int) -> Array:
        """Return the seconds in a column of times of day."""
        cells = self.texts(column)
        if looks_numeric(cells[0]):  # the OpenBCI GUI's first row is all zeros
            cells[0] = ""
        seconds = clock_seconds(cells)
        if None in seconds:
            raise self._odd_cell(seconds.index(None), column, "a time")
        return np.array(seconds)

    def _odd_cell(self, row: int, column: int, what: str) -> UserError:
        cell = self._split(self._lines[row])[column]
        name = self.names[column] if column < len(self.names) else f"column {column + 1}"
        cure = f"; the other cells mark decimals with {self._decimal!r}" if looks_numeric(cell) else ""
        return UserError(
            f"{self.path}, line {self.line(row)}, has {cell[:40]!r} under {name}, which is not {what}{cure}. "
            "Mend that cell, or empty it."
        )
