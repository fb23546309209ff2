"""Marks made by hand. They go into a run's BIDS sidecars, where every reader finds them; no sample changes."""

from collections.abc import Callable
from pathlib import Path

from erpstudio.analysis.erp.averaging.trial_table import number_in
from erpstudio.atomic import write_whole, writing_in
from erpstudio.errors import UserError
from erpstudio.processing.signal import Recording
from erpstudio.protocol import markers
from erpstudio.storage.bids.brainvision import UNITLESS, stored_names
from erpstudio.storage.bids.finishing import RECORDING
from erpstudio.storage.bids.locks import study_locked
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.tsv import MISSING, cell
from erpstudio.storage.readers.bids_sidecars import is_bids_name
from erpstudio.storage.text import read_text

_MANUAL_MARKS = (markers.BAD_SPAN, markers.BAD_TRIAL)
_Rows = list[dict[str, str]]


def why_unmarkable(recording: Recording) -> str | None:
    """Say why a recording cannot be marked, if it cannot."""
    if not is_bids_name(recording.path):
        return f"{recording.path.name} is in no study, so it has no sidecars to hold marks. Import it into one."
    if Run.at(recording.path).metadata().get("status") == RECORDING:
        return f"{recording.path.name} is not finished. Stop or recover it first."
    return None


def mark_channel(recording: Recording, name: str, bad: bool) -> None:
    """Mark a channel bad in channels.tsv, or restore it."""
    info = recording.info
    spellings = (name, stored_names(info)[info.ch_names.index(name)])

    def row_of(own: str, kind: str) -> dict[str, str]:
        about = {"type": "TRIG" if kind == "stim" else kind.upper(), "units": MISSING if kind in UNITLESS else "µV"}
        return {"name": cell(own), **about, "status": "bad" if own in info.bads else "good"}

    def change(rows: _Rows) -> _Rows:
        rows = rows or [row_of(own, kind) for own, kind in zip(info.ch_names, info.ch_types, strict=True)]
        if not (row := next((one for one in rows if one.get("name") in spellings), None)):
            raise UserError(f"The channels.tsv of {recording.path.name} has no row for {name}. Add one.")
        row["status"] = "bad" if bad else "good"
        if bad or "status_description" in row:
            row["status_description"] = "marked by hand" if bad else MISSING
        return rows

    _edit(recording, "channels.tsv", change)


def mark_span(recording: Recording, start: int, stop: int) -> None:
    """Mark the samples from `start` up to `stop` bad. Every epoch that holds one of them is rejected."""
    start, stop = max(start, 0), min(stop, recording.n_samples)
    if start < stop:
        _add_event(recording, markers.BAD_SPAN, start, stop - start)


def mark_trial(recording: Recording, sample: int) -> None:
    """Reject the trial whose marker lies on a sample."""
    _add_event(recording, markers.BAD_TRIAL, sample, 0)


def restore(recording: Recording, label: str, sample: int) -> None:
    """Take back the mark of a span or a trial that begins on a sample. Only `_MANUAL_MARKS` can be."""

    def is_mark(row: dict[str, str]) -> bool:
        there = abs(number_in(row.get("onset", "")) * recording.info.sfreq - sample) < 0.5
        return there and label in _MANUAL_MARKS and row.get("trial_type") == label

    _edit(recording, "events.tsv", lambda rows: [row for row in rows if not is_mark(row)])


def _add_event(recording: Recording, label: str, sample: int, n_samples: int) -> None:
    sfreq = recording.info.sfreq

    def row_of(label: str, sample: int, n_samples: int) -> dict[str, str]:
        return {"onset": cell(sample / sfreq), "duration": cell(n_samples / sfreq), "trial_type": cell(label)}

    def change(rows: _Rows) -> _Rows:
        # A table replaces the markers in the signal's own file, so a new one must hold those too.
        rows = rows or [row_of(one.label, one.sample, one.n_samples) for one in recording.events]
        counts = {"sample": str(sample), "n_samples": str(n_samples)}
        mark = row_of(label, sample, n_samples) | {key: counts[key] for key in counts if rows and key in rows[0]}
        later = (index for index, row in enumerate(rows) if number_in(row.get("onset", "")) * sfreq > sample + 0.5)
        rows.insert(next(later, len(rows)), mark)
        return rows

    _edit(recording, "events.tsv", change)


def _edit(recording: Recording, suffix: str, change: Callable[[_Rows], _Rows]) -> None:
    """Rewrite a table in one step. Every other cell stays as it was written."""
    if reason := why_unmarkable(recording):
        raise UserError(reason)
    run = Run.at(recording.path)
    path = run.sidecar(suffix)
    with writing_in(path.parent), study_locked(run.root):
        header, rows = _read(path)
        rows = change(rows)
        columns = list(dict.fromkeys([*header, *(name for row in rows for name in row)]))
        lines = [columns, *([row.get(name, MISSING) for name in columns] for row in rows)]
        write_whole(path, "".join("\t".join(line) + "\n" for line in lines))


def _read(path: Path) -> tuple[list[str], _Rows]:
    lines = [line.split("\t") for line in read_text(path).split("\n") if line.strip()] if path.exists() else []
    if not lines:
        return [], []
    header, *rows = lines
    if header[0] not in ("name", "onset") or len(set(header)) < len(header) or any(len(r) > len(header) for r in rows):
        raise UserError(f"{path} is not a table as BIDS lays it out, so it is left alone. Mend it, or mark it there.")
    return header, [dict(zip(header, row, strict=False)) for row in rows]
