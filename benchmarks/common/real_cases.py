"""The public recordings as training and test halves, cut as `erpstudio train` cuts them."""

import argparse
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from erpstudio.analysis.dataset.dataset import Dataset, Request, load_dataset
from erpstudio.processing.trials import Trials
from erpstudio.protocol.loading import load_preset, load_protocol
from erpstudio.storage.readers.registry import ReadOptions


@dataclass(frozen=True)
class Case:
    """One participant's earlier and later runs, or two groups of participants."""

    name: str
    paradigm: str
    train: Sequence[Path]
    test: Sequence[Path]
    window: tuple[float, float] | None
    events: dict[str, str] = field(default_factory=dict)
    electrodes: tuple[str, ...] | None = None
    reading: ReadOptions | None = None
    protocol_file: Path | None = None

    def load(self, method: str = "auto") -> tuple[Dataset, Trials]:
        """Return the training data and every test trial, rejected ones included."""
        settings = {"window": self.window, "events": self.events, "electrodes": self.electrodes}
        protocol = load_protocol(self.protocol_file) if self.protocol_file else load_preset(self.paradigm)
        train, test = (
            load_dataset(Request(files, protocol, method=method, reading=self.reading, **settings))
            for files in (self.train, self.test)
        )
        return train, test.trials["stimulus"]


def _in_folders(name: str, paradigm: str, window: tuple[float, float] | None, data: Path) -> list[Case]:
    """Return a case for each folder of ``cases/NAME``."""
    return [
        Case(folder.name, paradigm, *(sorted((folder / half).glob("*.fif")) for half in ("train", "test")), window)
        for folder in sorted((data / "cases" / name).iterdir())
    ]


def _grid(data: Path) -> list[Case]:
    cases = _in_folders("grid", "ssvep", (0.0, 0.8), data)
    return [replace(case, protocol_file=data / "cases" / "grid" / case.name / "protocol.toml") for case in cases]


def _three_runs(data: Path) -> list[Case]:
    return [replace(case, train=case.train[:3]) for case in _grid(data) if case.name == "web12"]


def _one_channel(data: Path) -> list[Case]:
    runs = sorted((data / "recordings" / "muse-ssvep").glob("*.csv"))
    reading, events = ReadOptions(rename={"Right AUX": "POz"}), {"1": "30Hz", "2": "20Hz"}
    return [Case("muse-ssvep", "ssvep", runs[:3], runs[3:], (0.0, 1.0), events, ("POz",), reading)]


SUITES: dict[str, Callable[[Path], list[Case]]] = {
    "oddball": partial(_in_folders, "oddball", "oddball", (0.0, 0.8)),
    "flashes": partial(_in_folders, "flashes", "oddball", (0.0, 0.8)),
    "trials": partial(_in_folders, "trials", "categories", (0.0, 0.8)),
    "categories": partial(_in_folders, "categories", "categories", None),
    "ssvep": partial(_in_folders, "ssvep", "ssvep", (0.0, 2.0)),
    "grid": _grid,
    "three-runs": _three_runs,
    "one-channel": _one_channel,
}
"""To add a suite, add a line. It meets every method and reference of its paradigm."""


def cases_of(suite: str, data: Path) -> list[Case]:
    """Return a suite's cases."""
    return SUITES[suite](data)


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
