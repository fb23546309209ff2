"""Markers in a file of their own: a table such as BIDS's events.tsv, or MNE's events or annotations."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from erpstudio.errors import UserError
from erpstudio.processing.labels import VAGUE_WORDS, VALUE
from erpstudio.processing.signal import Event
from erpstudio.protocol import markers
from erpstudio.storage.bids.tsv import MISSING
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import Annotation, ParsedFile, check_marker_count, reading_as
from erpstudio.storage.readers.text.numbers import decimal_mark, to_number
from erpstudio.storage.text import read_records, read_text

_PLACES = ("onset", "sample")
_LABELS = ("trial_type", "value", "label", "marker", "description", "event", "type", "code", "class", "condition")
_MNE_ROW = r"\s*-?\d+[ \t]+-?[\d.]+([ \t]+-?\d+){1,2}[ \t]*(\n|$)"
_ENDINGS = ("eve.fif", "eve.txt", "annot.fif", "events.tsv", "events.csv")


def companion(path: Path) -> Path | None:
    """Return the file of events that is named after a recording, if there is one."""
    stem = path.name.removesuffix(".gz").rsplit(".", 1)[0]
    endings = [".eve", *(mark + ending for ending in _ENDINGS for mark in "-_")]
    places = (path.with_name(one + ending) for one in (stem, re.sub(r"[-_](raw|eeg)$", "", stem)) for ending in endings)
    return next((place for place in places if place.is_file()), None)


def use_events(parsed: ParsedFile, path: Path, options: ReadOptions) -> None:
    """Put a file's markers in place of the recording's own. Spans that the recording marks as bad stay."""
    if not path.is_file():
        raise UserError(f"There is no events file {path}. Check the spelling.")
    is_fif = path.name.lower().endswith((".fif", ".fif.gz"))
    text = "" if is_fif else read_text(path, options.encoding)
    check_marker_count(path, text.rstrip().count("\n"))
    if is_fif or re.match(_MNE_ROW, text):
        found = _mne_events(path, parsed)
    else:
        found = _table_events(path, options, parsed.warnings)
    if not found and not options.events_file:
        return
    parsed.external_annotations = [one for one in found if isinstance(one, Annotation)]
    again = {(one.label, round(one.time, 3)) for one in parsed.external_annotations}
    parsed.annotations = [
        one for one in parsed.annotations if _is_bad(one) and (one.label, round(one.time, 3)) not in again
    ]
    parsed.events = [*filter(_is_bad, parsed.events), *(one for one in found if isinstance(one, Event))]
    parsed.use_triggers = False


def _is_bad(marker: Event | Annotation) -> bool:
    return markers.is_bad_span(marker.label)


def _mne_events(path: Path, parsed: ParsedFile) -> list[Event | Annotation]:
    """MNE counts from when the amplifier started, which is `first_sample` before the file does."""
    import mne

    from erpstudio.storage.readers.from_mne import from_annotations

    with reading_as(path, "MNE's events"), mne.use_log_level("error"):
        if "annot" in path.name:
            return [*from_annotations(mne.read_annotations(path), parsed.first_sample / (parsed.sfreq or 1))]
        names = {}
        if ".fif" in path.name.lower():
            rows = mne.read_events(path).tolist()
            with suppress(RuntimeError):  # raised where the file names none of its codes
                names = {code: name for name, code in mne.read_events(path, return_event_id=True)[1].items()}
        else:
            rows = [line.split() for line in read_text(path).split("\n") if line.strip()]
        codes = [(int(row[0]), int(row[-1])) for row in rows]
        return [Event(sample - parsed.first_sample, str(names.get(code, code))) for sample, code in codes if code]


def _table_events(path: Path, options: ReadOptions, warnings: list[str]) -> list[Event | Annotation]:
    rows = read_records(path, _PLACES, (*_LABELS, "duration", "stim_file"), options.encoding, notes=warnings)
    if not rows:
        return []
    if not (columns := [name for name in _LABELS if name in rows[0]]):
        if options.events_file:
            raise UserError(f"{path} has no column that names the events. Call that column trial_type.")
        return []
    place = next(name for name in _PLACES if name in rows[0])
    cells = (row.get(name, "") for row in rows for name in (place, "duration"))
    decimal = options.decimal_mark or decimal_mark(cells, path)

    def number(row: dict[str, str], name: str) -> float:
        value = to_number(row.get(name, ""), decimal)
        if value is None:
            raise UserError(f"{path} has {row[name][:40]!r} under {name}, which is not a number. Write it as 12.5.")
        return value

    found: list[Event | Annotation] = []
    for row, label in zip(rows, _labels(rows, columns), strict=True):
        details = {"stim_file": row["stim_file"]} if row.get("stim_file", MISSING) != MISSING else {}
        if (value := row.get(VALUE, "")) not in ("", MISSING, label):
            details[VALUE] = value
        if label and math.isfinite(at := number(row, place)):
            timed = Annotation(at, label, number(row, "duration"), details)
            found.append(timed if place == "onset" else Event(round(at), label, details=details))
    if len(found) < len(rows):
        warnings.append(f"{len(rows) - len(found)} rows of {path.name} lack a time or a name, and are left out.")
    return found


def _labels(rows: list[dict[str, str]], columns: list[str]) -> list[str]:
    """Take each row's first name; but where that is a word like "stimulus" for many values, take the value."""
    words = [[row[name] for name in columns if row[name] not in ("", MISSING)] or [""] for row in rows]
    values = defaultdict(set)
    for first, *others in words:
        values[first].update(others[:1])
    vague = {first for first, others in values.items() if first.lower() in VAGUE_WORDS and len(others) > 1}
    return [own[1] if own[1:] and own[0] in vague else own[0] for own in words]
