"""The BIDS files that describe a study and a run."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from erpstudio.atomic import write_whole
from erpstudio.errors import UserError
from erpstudio.processing.signal import SignalInfo
from erpstudio.storage.bids import event_table
from erpstudio.storage.bids.brainvision import KIND_NOTES, UNITLESS, header_text, stored_names
from erpstudio.storage.bids.participant import Participant, full_word
from erpstudio.storage.bids.run import BIDS_VERSION, GENERATED_BY, OWN_KEY, STUDY_FORMAT, Run
from erpstudio.storage.bids.tsv import MISSING, cell, tsv_text
from erpstudio.storage.json_files import json_text, read_json, write_json
from erpstudio.storage.text import read_records

_README = """\
EEG recorded with ERP Studio, in the Brain Imaging Data Structure (BIDS).

sub-*/[ses-*/]eeg/      unfiltered signals (BrainVision) with their events and channels
sourcedata/             raw timestamps, every marker, the protocol, its schedule and seed
derivatives/erpstudio/  averages, models, predictions and reports

A run whose eeg.json says SIMULATED or REPLAY is not a measurement of the participant that it is filed under.
"""
_PARTICIPANT_COLUMNS: dict[str, dict[str, Any]] = {
    "age": {"Description": "Age of the participant", "Units": "year"},
    "sex": {
        "Description": "As the participant reported it",
        "Levels": {"female": "female", "male": "male", "other": "other"},
    },
    "group": {"Description": "The group that the participant belongs to"},
    "handedness": {
        "Description": "As the participant reported it",
        "Levels": {"left": "left", "right": "right", "ambidextrous": "ambidextrous"},
    },
    "consent": {"Description": "Whether the experimenter confirmed informed consent"},
    "photosensitive": {"Description": "Whether the participant reported sensitivity to flicker"},
}
_CODE = re.compile(r"\w[\w+.-]*")
"""Wider than BIDS allows, since other programs' studies have such codes."""


def write_study_sidecars(root: Path) -> None:
    """Write the files at a study's top, where they are missing."""
    about = {"Name": root.resolve().name or "Study", "BIDSVersion": BIDS_VERSION, "DatasetType": "raw"}
    texts = {
        "dataset_description.json": json_text({**about, "GeneratedBy": GENERATED_BY}),
        "README": _README,
        "participants.json": json_text(_PARTICIPANT_COLUMNS),
    }
    for name, text in texts.items():
        if not any(root.glob("README*" if name == "README" else name)):
            write_whole(root / name, text)


def participant_rows(root: Path) -> list[dict[str, str]]:
    """Return participants.tsv as it is written, but with ``sub-`` before a bare code, as a spreadsheet may have it."""
    path = root / "participants.tsv"
    rows = read_records(path, ("participant_id",)) if path.exists() else []
    for row in rows:
        row["participant_id"] = re.sub(r"(?i)^(?:sub-)?([a-z0-9]+)$", r"sub-\1", row["participant_id"])
    return rows


def column_key(column: str) -> str:
    """Return a standard column's name in lower case, as `Participant` has it, and a lab's own as it is."""
    return column.casefold() if column.casefold() in _PARTICIPANT_COLUMNS else column


def participants_text(rows: Collection[Mapping[str, object]]) -> str:
    """Return a participants.tsv with every column that any row has."""
    return tsv_text(["participant_id"], rows)


def enrol(root: Path, participant: Participant) -> None:
    """Add or update a row of participants.tsv. What is not given, and columns that the lab added, stay."""
    before = read_participants(root).get(participant.code, Participant(code=participant.code)).cells()
    changed = {column: value for column, value in participant.cells().items() if value != before.get(column)}
    write_participant(root, participant.code, changed)


def write_participant(root: Path, code: str, cells: Mapping[str, object]) -> None:
    """Set some cells of a participant's row; None empties one. The caller holds the study's lock.

    participants.json is written first and only ever grows, so it describes the table at every moment.
    """
    old = participant_rows(root)
    rows: list[dict[str, Any]] = [dict(row) for row in old]  # even those that repeat a code, or have none
    by_id = {row["participant_id"]: row for row in rows}
    for name in (*(folder.name for folder in sorted(root.glob("sub-*/"))), f"sub-{code}"):
        if name not in by_id:
            rows.append(by_id.setdefault(name, {"participant_id": name}))
    described = read_json(root / "participants.json") if cells else {}
    descriptions = deepcopy(described)
    spellings = {column.casefold(): column for row in old for column in row}
    for key, value in cells.items():
        column = spellings.get(key.casefold(), key)
        about = descriptions.setdefault(column, deepcopy(_PARTICIPANT_COLUMNS.get(key, {"Description": column})))
        if isinstance(about, dict) and "Units" in about and not re.fullmatch(r"n/a|-?\d+(\.\d+)?", cell(value)):
            raise UserError(f"{cell(value)[:60]!r} will not do for {column}. Give a number, in {about['Units']}.")
        by_id[f"sub-{code}"][column] = _as_level(key, cell(value), about)
    if descriptions != described:
        write_json(root / "participants.json", descriptions)
    if rows != old:
        write_whole(root / "participants.tsv", participants_text(rows))


def _as_level(column: str, text: str, about: object) -> str:
    """Spell a value as the column's levels do, such as F for female, or else add it to them."""
    levels = about.get("Levels") if isinstance(about, dict) else None
    if not isinstance(levels, dict) or text == MISSING or text in levels:
        return text
    for level in levels:
        if full_word(column, level) == text:
            return str(level)
    levels[text] = text
    return text


def read_participants(root: Path) -> dict[str, Participant]:
    """Return participants.tsv by code. A value that means nothing here is left out, as is a line of no one."""
    found = {}
    for row in participant_rows(root):
        if not _CODE.fullmatch(code := row.pop("participant_id").removeprefix("sub-")):
            continue
        row = {column_key(column): text for column, text in row.items() if text not in ("", MISSING)}
        if "hand" in row:  # mne-bids' name for it
            row.setdefault("handedness", row.pop("hand"))
        values: dict[str, Any] = {key: full_word(key, row.pop(key)) for key in _PARTICIPANT_COLUMNS if key in row}
        try:
            found[code] = Participant(code=code, columns=row, **values)
        except ValidationError as error:
            usable = values.keys() - {str(problem["loc"][0]) for problem in error.errors()}
            found[code] = Participant(code=code, columns=row, **{key: values[key] for key in usable})
    return found


def write_run_sidecars(run: Run, info: SignalInfo) -> None:
    """Write what is known before the first sample. The header comes last: whoever finds it finds the rest."""
    counts = Counter(info.ch_types)
    about: dict[str, Any] = {
        "TaskName": run.task,
        **({"TaskDescription": KIND_NOTES[info.kind]} if info.kind in KIND_NOTES else {}),
        **({"ManufacturersModelName": info.device} if info.device else {}),
        "SamplingFrequency": float(info.sfreq),
        "PowerLineFrequency": info.line_freq or MISSING,
        "EEGReference": info.reference or MISSING,
        "SoftwareFilters": MISSING,
        "RecordingType": "continuous",
        **{f"{kind.upper()}ChannelCount": counts[kind] for kind in ("eeg", "eog", "ecg", "emg", "misc")},
        "TriggerChannelCount": counts["stim"],
        OWN_KEY: {"format": STUDY_FORMAT, "kind": info.kind, "marker_lag": info.marker_lag},
    }
    channels = [
        {
            "name": stored,
            "type": "TRIG" if kind == "stim" else kind.upper(),
            "units": None if kind in UNITLESS else "µV",
            "status": "bad" if name in info.bads else "good",
        }
        for stored, name, kind in zip(stored_names(info), info.ch_names, info.ch_types, strict=True)
    ]
    write_json(run.sidecar("eeg.json"), about)
    write_whole(run.sidecar("channels.tsv"), tsv_text(["name"], channels))
    write_json(run.sidecar("events.json"), event_table.DESCRIPTIONS)
    write_whole(run.vhdr, header_text(run, info))


def write_duration(run: Run, seconds: float) -> None:
    """Add a finished run's length to its eeg.json."""
    path = run.sidecar("eeg.json")
    write_json(path, {**read_json(path), "RecordingDuration": seconds})
