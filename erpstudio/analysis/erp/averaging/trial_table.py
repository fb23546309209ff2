"""What is known of each trial: the columns of its events.tsv, and its response."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from erpstudio.processing.labels import EventLabeller, Labeller
from erpstudio.processing.signal import Event, Recording
from erpstudio.protocol import markers
from erpstudio.storage.bids.event_table import event_row
from erpstudio.storage.bids.run import entity
from erpstudio.storage.bids.tsv import MISSING
from erpstudio.storage.readers.event_files import companion
from erpstudio.storage.readers.text.numbers import to_number
from erpstudio.storage.text import read_records

CORRECT, RESPONSE_TIME = "correct", "response_time"
INTERVENING = "intervening"
"""The column that names the last marker, of no class, between a trial's own and its response."""
_CORRECTNESS = {
    **dict.fromkeys(("hit", "correct rejection", "correct", "yes", "true", "1", "1.0"), "yes"),
    **dict.fromkeys(("miss", "false alarm", "incorrect", "error", "wrong", "no", "false", "0", "0.0"), "no"),
}


@dataclass(frozen=True)
class TrialRow:
    """One marked trial, whether or not its epoch is kept."""

    event: Event
    phase: str
    label: str
    columns: dict[str, str]
    """Without those that are empty for it."""

    @property
    def response_time(self) -> float | None:
        """In seconds from its marker."""
        seconds = number_in(self.columns.get(RESPONSE_TIME, ""))
        return seconds if math.isfinite(seconds) and seconds > 0 else None


def number_in(text: str) -> float:
    """Return a cell's number, with either decimal mark; NaN if it holds none."""
    value = to_number(text, "," if "," in text else ".")
    return math.nan if value is None else value


def file_columns(path: Path) -> dict[str, str]:
    """Return what a file's name says of all its trials."""
    named = {"session": entity(path, "ses"), "task": entity(path, "task"), "run": entity(path, "run")}
    return {column: value for column, value in named.items() if value}


def trial_rows(
    recording: Recording, labeller: Labeller, responses: Collection[str] = (), table: Path | None = None
) -> list[TrialRow]:
    """Return the trials in order of time. The first of the `responses` before the next trial answers one."""
    sfreq, by_sample = recording.info.sfreq, _table_rows(recording, table or companion(recording.path))
    trials: list[TrialRow] = []
    label = EventLabeller(labeller, sfreq)
    pressed, between = response_markers(recording, responses), ""
    for event in label.in_order(recording.events):
        if event.label in pressed:
            if trials and trials[-1].response_time is None:
                seconds = (event.sample - trials[-1].event.sample) / sfreq
                trials[-1].columns.update({"response": event.label, RESPONSE_TIME: repr(seconds)})
                trials[-1].columns.update({INTERVENING: between} if between else {})
        elif (labelled := label(event)) and labelled[0] != markers.EYES and labelled[1] != markers.FREE:
            rows = by_sample.get(event.sample) or [event_row(event, sfreq)]
            row = next((one for one in rows if event.label in one.values()), rows[0])
            columns = {name: str(value) for name, value in row.items() if value not in (None, "", MISSING)}
            said = (columns.get(name, "").casefold() for name in (CORRECT, "accuracy", "result"))
            if verdict := next(filter(None, map(_CORRECTNESS.get, said)), None):
                columns[CORRECT] = verdict
            trials.append(TrialRow(event, labelled[0], labelled[1], file_columns(recording.path) | columns))
            between = ""
        elif not markers.is_housekeeping(event.label):
            between = event.label
    return trials


def response_markers(recording: Recording, responses: Collection[str]) -> dict[str, str]:
    """Return a recording's markers that are among the `responses`, each with the name that it was given there."""
    names = Labeller((), events={name: name for name in responses})  # so that 8 stands for Stimulus/S  8
    return {label: name for label in {one.label for one in recording.events} if (name := names.renamed(label))}


def _table_rows(recording: Recording, path: Path | None) -> dict[int, list[dict]]:
    by_sample: dict[int, list[dict]] = defaultdict(list)
    if not path or path.suffix not in (".tsv", ".csv"):
        return by_sample
    for row in read_records(path, ("onset", "sample"), (CORRECT, RESPONSE_TIME, "accuracy", "result")):
        sample = number_in(row["onset"]) * recording.info.sfreq if "onset" in row else number_in(row["sample"])
        if math.isfinite(sample):
            by_sample[round(sample)].append(row)
    return by_sample
