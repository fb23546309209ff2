"""Markers in a file of their own: a table such as BIDS's events.tsv, or MNE's events or annotations."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from erpstudio.errors import UserError
from erpstudio.processing.signal import Event
from erpstudio.protocol import markers
from erpstudio.storage.formats.draft import Draft, Timed, reading_as
from erpstudio.storage.formats.numbers import decimal_mark, to_number
from erpstudio.storage.options import ReadOptions
from erpstudio.storage.text import read_records, read_text
from erpstudio.storage.tsv import MISSING

_PLACES = ("onset", "sample")
_LABELS = ("trial_type", "value", "label", "marker", "description", "event", "type", "code", "class", "condition")
_MNE_ROW = r"\s*-?\d+[ \t]+-?[\d.]+([ \t]+-?\d+){1,2}[ \t]*(\n|$)"
_VAGUE = ("stimulus", "status", "trigger", "marker", "event")
_COMPANIONS = (
    "-eve.fif",
    "_eve.fif",
    "-eve.txt",
    "_eve.txt",
    ".eve",
    "-annot.fif",
    "_annot.fif",
    "_events.tsv",
    "_events.csv",
)


def companion(path: Path) -> Path | None:
    """Return the file of events that is named after a recording, if there is one."""
    stem = path.name.removesuffix(".gz").rsplit(".", 1)[0]
    stems = (stem, re.sub(r"[-_](raw|eeg)$", "", stem))
    places = (path.with_name(one + ending) for one in stems for ending in _COMPANIONS)
    return next((place for place in places if place.is_file()), None)


def use_events(draft: Draft, path: Path, options: ReadOptions) -> None:
    """Put a file's markers in place of the recording's own. Spans that the recording marks as bad stay."""
    if not path.is_file():
        raise UserError(f"There is no events file {path}. Check the spelling.")
    if path.name.lower().endswith((".fif", ".fif.gz")) or re.match(_MNE_ROW, read_text(path, options.encoding)):
        timed = _mne_events(path, draft)
    else:
        timed = _table_events(path, options, options.sfreq or draft.sfreq, draft.warnings)
    if not timed and not options.events_file:
        return
    listed = {(one.label, round(one.time, 4)) for one in timed}
    draft.events = [event for event in draft.events if _is_bad(event)]
    draft.timed = [one for one in draft.timed if _is_bad(one) and (one.label, round(one.time, 4)) not in listed]
    origin = 0.0 if draft.stamps is None else float(draft.stamps[0])
    draft.timed += [Timed(origin + one.time, one.label, one.duration, one.details) for one in timed]
    draft.triggers = False


def _is_bad(marker: Event | Timed) -> bool:
    return markers.is_bad_span(marker.label)


def _mne_events(path: Path, draft: Draft) -> list[Timed]:
    """MNE counts from when the amplifier started, which is `first_sample` before the file does."""
    import mne

    from erpstudio.storage.formats.from_mne import timed_of

    with reading_as(path, "MNE's events"), mne.use_log_level("error"):
        if "annot" in path.name:
            return timed_of(mne.read_annotations(path), draft.first_sample / draft.sfreq)
        if ".fif" in path.name.lower():
            events, names = mne.read_events(path, return_event_id=False), {}
            with suppress(RuntimeError):  # raised where the file names none of its codes
                names = {code: name for name, code in mne.read_events(path, return_event_id=True)[1].items()}
            rows = [(sample, names.get(code, code)) for sample, _, code in events.tolist()]
        else:
            cells = [line.split() for line in read_text(path).split("\n") if line.strip()]
            rows = [(int(row[0]), int(row[-1])) for row in cells if int(row[-1])]
        return [Timed((sample - draft.first_sample) / draft.sfreq, str(code)) for sample, code in rows]


def _table_events(path: Path, options: ReadOptions, sfreq: float, warnings: list[str]) -> list[Timed]:
    rows = read_records(path, _PLACES, (*_LABELS, "duration", "stim_file"), options.encoding, notes=warnings)
    if not rows:
        return []
    if not (columns := [name for name in _LABELS if name in rows[0]]):
        if options.events_file:
            raise UserError(f"{path} has no column that names the events. Call that column trial_type.")
        return []
    place = next(name for name in _PLACES if name in rows[0])
    if place == "sample" and not sfreq:
        raise UserError(f"{path} counts samples, but the recording states no rate. Give it with --rate.")
    decimal = options.decimal or decimal_mark((row.get(name, "") for row in rows for name in (place, "duration")), path)

    def number(row: dict[str, str], name: str) -> float:
        value = to_number(row.get(name, ""), decimal)
        if value is None:
            raise UserError(f"{path} has {row[name][:40]!r} under {name}, which is not a number. Write it as 12.5.")
        return value

    values = defaultdict(set)
    for row in rows:
        values[row[columns[0]]].add(row.get("value"))
    timed = []
    for row in rows:
        words = [row[name] for name in columns if row[name] not in ("", MISSING)]
        # "stimulus" tells no class from another, and the value beside it does.
        label = (
            words[1]
            if len(words) > 1 and words[0].lower() in _VAGUE and len(values[words[0]]) > 1
            else "".join(words[:1])
        )
        time, duration = number(row, place) / (sfreq if place == "sample" else 1), number(row, "duration")
        details = {"stim_file": row["stim_file"]} if row.get("stim_file", MISSING) != MISSING else {}
        if label and math.isfinite(time):
            timed.append(Timed(time, label, duration if math.isfinite(duration) else 0.0, details))
    if len(timed) < len(rows):
        warnings.append(f"{len(rows) - len(timed)} rows of {path.name} lack a time or a name, and are left out.")
    return timed
