"""The public recordings as training and test halves, cut as `erpstudio train` cuts them."""

import argparse
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from erpstudio.analysis.dataset import Dataset, Request, load_dataset
from erpstudio.processing.trials import Trials
from erpstudio.protocol.definition import Paradigm
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.reading import ReadOptions

SUITES = ("oddball", "ssvep", "one-channel", "categories")
_WINDOWS = {"oddball": (0.0, 0.8), "ssvep": (0.0, 2.0), "categories": None}


@dataclass(frozen=True)
class Case:
    """One participant's earlier and later runs, or two groups of participants."""

    name: str
    paradigm: Paradigm
    train: Sequence[Path]
    test: Sequence[Path]
    window: tuple[float, float] | None
    events: dict[str, str] = field(default_factory=dict)
    electrodes: tuple[str, ...] | None = None
    reading: ReadOptions | None = None

    def load(self, method: str = "auto") -> tuple[Dataset, Trials]:
        """Return the training data and every test trial, rejected ones included."""
        settings = {"window": self.window, "events": self.events, "electrodes": self.electrodes}
        train, test = (
            load_dataset(Request(files, load_preset(self.paradigm), method=method, reading=self.reading, **settings))
            for files in (self.train, self.test)
        )
        return train, test.trials["stimulus"]


def cases_of(suite: str, data: Path) -> list[Case]:
    """Return a suite's cases."""
    if suite == "one-channel":
        runs = sorted((data / "recordings" / "muse-ssvep").glob("*.csv"))
        reading, events = ReadOptions(rename={"Right AUX": "POz"}), {"1": "30Hz", "2": "20Hz"}
        return [Case("muse-ssvep", "ssvep", runs[:3], runs[3:], (0.0, 1.0), events, ("POz",), reading)]
    return [
        Case(
            folder.name, suite, *(sorted((folder / half).glob("*.fif")) for half in ("train", "test")), _WINDOWS[suite]
        )
        for folder in sorted((data / "cases" / suite).iterdir())
    ]


def data_parser(description: str) -> argparse.ArgumentParser:
    """Return a parser with the options that every benchmark on real EEG has."""
    parser, folder = argparse.ArgumentParser(description=description), os.environ.get("ERPSTUDIO_DATA")
    parser.add_argument("--data", type=Path, default=folder, required=not folder, help="default: $ERPSTUDIO_DATA")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    return parser


def print_table(title: str, rows: Iterable[dict[str, object]]) -> None:
    """Print rows as a Markdown table."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for row in rows:
        cells = (row.get(column, "") for column in columns)
        print(
            "|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True
        )
