"""What BIDS sidecars add to a recording, and override in it."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from erpstudio.errors import UserError
from erpstudio.processing.signal import Event
from erpstudio.storage.bids.finishing import RECORDING
from erpstudio.storage.bids.journal import read_journal
from erpstudio.storage.bids.run import OWN_KEY, Run, check_format
from erpstudio.storage.bids.tsv import MISSING, cell
from erpstudio.storage.json_files import read_json
from erpstudio.storage.readers.event_files import use_events
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import ParsedFile
from erpstudio.storage.text import read_records

_MAX_LEVELS = 4  # eeg, session, participant and study: where inherited sidecars can lie


def is_bids_name(path: Path) -> bool:
    """Tell whether a file is named as BIDS names EEG."""
    return path.name.startswith("sub-") and path.stem.endswith("_eeg")


def _sidecars(path: Path, suffix: str) -> list[Path]:
    """Return the sidecars that apply, the nearest last. One higher up applies if it names nothing that differs."""
    entities, folders = set(path.stem.split("_")[:-1]), [path.parent]
    above = path.absolute().parents[:_MAX_LEVELS]
    if top := next((level for level, one in enumerate(above) if (one / "dataset_description.json").is_file()), 0):
        folders = list(above[: top + 1])
    return [
        sidecar
        for folder in reversed(folders)
        for sidecar in sorted(folder.glob(f"*{suffix}"), key=lambda one: len(one.name))
        if sidecar.name.split("_")[-1] == suffix and set(sidecar.name.split("_")[:-1]) <= entities
    ]


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 else None


def apply_sidecars(parsed: ParsedFile, options: ReadOptions) -> None:
    """Take the mains, the channels' types and states, and the events from the sidecars."""
    about = {key: value for path in _sidecars(parsed.path, "eeg.json") for key, value in read_json(path).items()}
    parsed.format = f"BIDS ({parsed.format})"
    parsed.info_fields["line_freq"] = _number(about.get("PowerLineFrequency")) or parsed.info_fields.get("line_freq")
    for fact, key in (("reference", "EEGReference"), ("device", "ManufacturersModelName")):
        if isinstance(about.get(key), str) and about[key] != MISSING:
            parsed.info_fields[fact] = about[key]
    if math.isclose(rate := _number(about.get("SamplingFrequency")) or 0, parsed.sfreq, rel_tol=1e-6):
        parsed.sfreq = rate
    for path in _sidecars(parsed.path, "channels.tsv")[-1:]:
        rows = {row["name"]: row for row in read_records(path, ("name",), ("type", "status"), options.encoding)}
        for row, name in enumerate(parsed.ch_names):
            if (kind := rows.get(name, {}).get("type", MISSING)) not in ("", MISSING):
                parsed.retyped[row] = kind
            if rows.get(name, {}).get("status", "").lower() == "bad":
                parsed.bads.append(name)
    tables = _sidecars(parsed.path, "events.tsv")[-1:]
    if isinstance(own := about.get(OWN_KEY), dict):
        _restore(parsed, own, tables)
    elif tables and not parsed.epoching and not options.events_file:
        use_events(parsed, tables[0], options)


def _restore(parsed: ParsedFile, own: dict[str, Any], tables: list[Path]) -> None:
    """Give back what ERP Studio's recorder was given. The tables rule, since a lab may have corrected them."""
    check_format(own.get("format"), parsed.path)
    parsed.native, parsed.use_triggers = True, False
    parsed.info_fields["marker_lag"] = _number(own.get("marker_lag")) or 0.0
    if own.get("kind") in ("simulated", "replay"):
        parsed.info_fields["kind"] = own["kind"]
    run = Run.at(parsed.path)
    metadata = run.metadata()
    if len(names := metadata.get("signal", {}).get("ch_names", ())) == len(parsed.ch_names):
        originals = dict(zip(parsed.ch_names, names, strict=True))
        parsed.ch_names, parsed.bads = list(names), [originals[name] for name in parsed.bads]
    if not tables:
        return
    sent: dict[tuple[int, str], list[Event]] = {}
    for event in read_journal(run.sourcedata("markers.jsonl", make=False)):
        sent.setdefault((event.sample, cell(event.label)), []).append(event)
    parsed.annotations = []
    growing = metadata.get("status", RECORDING) == RECORDING
    for row in read_records(tables[0], ("onset",), ("trial_type", "n_samples"), growing=growing):
        try:
            sample, label = round(float(row["onset"].replace(",", ".")) * parsed.sfreq), row["trial_type"]
        except (ValueError, OverflowError, KeyError) as error:
            raise UserError(f"{tables[0]} has a row with no onset or trial_type. Mend it.") from error
        span = int(row["n_samples"]) if row.get("n_samples", "").isdecimal() else 0
        event = same.pop(0) if (same := sent.get((sample, label))) else Event(sample, label.removeprefix("'"))
        parsed.events.append(replace(event, n_samples=span))
