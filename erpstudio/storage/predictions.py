"""Tables of predictions: the CSV of `erpstudio predict`, and the TSV that grows during a recording."""

import csv
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from erpstudio.atomic import writing_to
from erpstudio.storage.cells import text_cell


@dataclass(frozen=True)
class Prediction:
    """The answer for one marked trial or stored average."""

    file: str
    onset: float | None
    """Seconds from the file's first sample; None for an average."""
    marker: str
    predicted: str
    rejected: bool
    probabilities: dict[str, float]


class PredictionTable:
    """A table being written, with tabs if its name ends in .tsv. A class that a model lacks has probability 0."""

    def __init__(self, path: Path, classes: Sequence[str]) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._classes = classes
        self._file = path.open("w", encoding="utf-8", errors="backslashreplace", newline="")
        self._writer = csv.writer(self._file, delimiter="\t" if path.suffix == ".tsv" else ",", lineterminator="\n")
        self._writer.writerow(["file", "onset", "marker", "predicted", "rejected", *(f"p_{name}" for name in classes)])

    def add(self, rows: Iterable[Prediction]) -> None:
        """Append rows, and hand them to the operating system."""
        for row in rows:
            onset = "" if row.onset is None else f"{row.onset:.6f}"
            texts = [text_cell(row.file), onset, text_cell(row.marker), text_cell(row.predicted), int(row.rejected)]
            self._writer.writerow([*texts, *(f"{row.probabilities.get(name, 0.0):.9g}" for name in self._classes)])
        self._file.flush()

    def close(self) -> None:
        """Finish the table."""
        self._file.close()


def write_predictions(path: Path, rows: Iterable[Prediction], classes: Sequence[str]) -> None:
    """Write a whole table."""
    with writing_to(path), closing(PredictionTable(path, classes)) as table:
        table.add(rows)
