"""Tables of results, and their CSV files."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from erpstudio.atomic import writing_in, writing_to
from erpstudio.errors import UserError
from erpstudio.storage.cells import text_cell

_LAST_COLUMN = "simulated"


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers and None. A figure's interval is in two more columns, ending in ``_low`` and ``_high``."""

    columns: tuple[str, ...]
    rows: list[tuple[Any, ...]]

    @classmethod
    def of(cls, records: Sequence[Mapping[str, Any]]) -> Self:
        """Line up records; what one lacks is None."""
        columns = tuple(dict.fromkeys(column for record in records for column in record))
        return cls(columns, [tuple(map(record.get, columns)) for record in records])

    def records(self, **where: Any) -> list[dict[str, Any]]:
        """Return the rows that have these values, each as a dict."""
        records = (dict(zip(self.columns, row, strict=True)) for row in self.rows)
        return [record for record in records if all(record[column] == value for column, value in where.items())]


def write_tables(folder: Path | str, tables: Mapping[str, Table], simulated: bool, only: bool = False) -> None:
    """Write each table as NAME.csv, saying in every row whether the data was simulated. An empty one gets no file.

    Earlier tables of these names go, or with `only` all earlier tables: they would pass for this run's.
    """
    paths = {name: Path(folder, f"{name}.csv") for name in tables}
    with writing_to(f"tables in {folder}"):
        Path(folder).mkdir(parents=True, exist_ok=True)
        if other := next((path for path in paths.values() if path.exists() and not _is_table(path)), None):
            raise UserError(f"{other} exists and is not a table of results, so it is left alone. Use another folder.")
        for path in filter(_is_table, list(Path(folder).glob("*.csv") if only else paths.values())):
            path.unlink()
        for name, table in tables.items():
            if table.rows:
                _write(paths[name], table, simulated)


def write_table(path: Path, table: Table, simulated: bool) -> None:
    """Write one table as `write_tables` does, in place of whatever has its name."""
    with writing_in(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        _write(path, table, simulated)


def _write(path: Path, table: Table, simulated: bool) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*map(text_cell, table.columns), _LAST_COLUMN])
        writer.writerows([*map(_cell, row), "true" if simulated else "false"] for row in table.rows)


def _is_table(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(1 << 16).strip().endswith(f",{_LAST_COLUMN}".encode())


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, float):
        return f"{value:.6g}" if value == value else ""
    return "" if value is None else str(value)
