"""Finishing a run from what is on disk. A recorder that closes and a recovery after a crash do the same."""

import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from erpstudio.atomic import write_whole
from erpstudio.errors import UserError
from erpstudio.protocol import markers
from erpstudio.storage.bids.brainvision import marker_header, markers_text
from erpstudio.storage.bids.event_table import events_text, next_trial
from erpstudio.storage.bids.journal import read_journal
from erpstudio.storage.bids.locks import study_locked
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.session_table import unlist_session
from erpstudio.storage.bids.sidecars import write_duration
from erpstudio.storage.json_files import write_json

RECORDING = "recording"
"""The status of a run that is being written, or whose writer died."""


def finish_run(run: Run, status: str, more: Mapping[str, Any]) -> dict[str, Any]:
    """Make the files whole and agree, and return the run's metadata. The caller holds the run's lock.

    It can be cut short and done again: the status changes last. A run without a single sample is removed.
    """
    metadata = run.metadata()
    for leftover in (run.sourcedata("reserve.tmp"), *run.vhdr.parent.glob(f".*-{run.name}_*")):
        leftover.unlink(missing_ok=True)
    sfreq = metadata["signal"]["sfreq"]
    signal, frame = run.vhdr.with_suffix(".eeg"), 4 * len(metadata["signal"]["ch_names"])
    if not signal.exists() and read_journal(run.sourcedata("markers.jsonl")):
        raise UserError(f"The samples of {run.name} have been moved or deleted. Put {signal} back, and try again.")
    n_samples = signal.stat().st_size // frame if signal.exists() else 0
    metadata = {**more, **metadata, "status": status, "n_samples": n_samples, "seconds": n_samples / sfreq}
    if not n_samples:
        discard_run(run)
        return {**metadata, "next_trial": metadata["first_trial"]}
    _cut(signal, n_samples * frame)
    _cut(run.sourcedata("timestamps.f64"), n_samples * 8)
    events = [one for one in read_journal(run.sourcedata("markers.jsonl")) if 0 <= one.sample <= n_samples]
    started = datetime.fromisoformat(metadata["started"]) if metadata["started"] else None
    write_whole(run.vhdr.with_suffix(".vmrk"), marker_header(run, started) + markers_text(events, n_samples))
    write_whole(run.sidecar("events.tsv"), events_text(events, sfreq))
    write_duration(run, metadata["seconds"])
    metadata["next_trial"] = next_trial(events, metadata["first_trial"])
    metadata["lost_samples"] = sum(event.n_samples for event in events if event.label == markers.GAP)
    write_json(run.sourcedata("run.json"), metadata)
    return metadata


def _cut(path: Path, size: int) -> None:
    if path.exists() and path.stat().st_size > size:
        os.truncate(path, size)


def discard_run(run: Run) -> None:
    """Remove the files of a run that came to nothing, and the folders that this leaves empty."""
    claim = run.sourcedata("run.json", make=False)
    with study_locked(run.root):
        for folder in (run.vhdr.parent, claim.parent):
            for path in [*folder.glob(f"{run.name}_*"), *folder.glob(f".*-{run.name}_*")]:
                if path != claim:
                    path.unlink()
        claim.unlink(missing_ok=True)
        for folder in (run.vhdr.parent, claim.parent):
            with suppress(OSError):
                for empty in (folder, *folder.parents[: 2 if run.session else 1]):
                    empty.rmdir()
        with suppress(UserError):  # a lab's own table that cannot be read never got the row
            unlist_session(run.root, run.subject, run.session)
