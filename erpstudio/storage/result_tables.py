"""Tables of results, and their CSV files."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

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


def check_tables(folder: Path | str, names: Sequence[str]) -> None:
    """Refuse a folder where these tables would replace files that are not such tables."""
    if Path(folder).is_file():
        raise UserError(f"{folder} is a file. Give a folder for the tables.")
    for path in (Path(folder, f"{name}.csv") for name in names):
        if path.is_file():
            with path.open("rb") as file:
                header = file.readline(1 << 16).strip()
            if header and not header.endswith(_LAST_COLUMN.encode()):
                raise UserError(
                    f"{path} exists and is not a table of results, so it is left alone. Use another folder."
                )


def write_tables(folder: Path | str, tables: Mapping[str, Table], simulated: bool) -> None:
    """Write each table as NAME.csv, saying in every row whether the data was simulated. An empty one gets no file."""
    try:
        check_tables(folder, list(tables))
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            path = Path(folder, f"{name}.csv")
            if not table.rows:
                path.unlink(missing_ok=True)  # an earlier run's would pass for this one's
                continue
            with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerow([*table.columns, _LAST_COLUMN])
                writer.writerows([*map(_cell, row), "true" if simulated else "false"] for row in table.rows)
    except OSError as error:
        raise UserError(f"Cannot write tables in {folder}: {error.strerror}. Choose another place.") from error


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, float):
        return f"{value:.6g}" if value == value else ""
    return "" if value is None else str(value)
