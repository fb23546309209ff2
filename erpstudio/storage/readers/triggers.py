"""Markers from a file's trigger channels and columns of codes."""

import re
from collections.abc import Iterator

import numpy as np

from erpstudio.processing.signal import Array, Event
from erpstudio.processing.triggers import CODE_BITS, STATUS, TriggerDecoder, code_label
from erpstudio.protocol import markers
from erpstudio.storage.readers.parsed import ParsedFile, check_marker_count

_CHUNK_SAMPLES = 1 << 18  # read at a time; a judgement, which bounds the memory
_MAX_ONSET_SHARE, _ALLOWED_ONSETS = 0.25, 16
"""A judgement: a line holds no triggers if it takes a new code at over this share of its samples, and this often."""
_EDF_ROUNDING = 0.3
"""How far from whole a code may be. A judgement: EDF stores a code as the nearest of its 16-bit steps."""
_NEW_EPOCH = 1 << 16
"""The bit of BioSemi's status word that rises when saving begins, and again after each pause."""


def line_events(parsed: ParsedFile, rows: list[int], sfreq: float) -> Iterator[list[Event]]:
    """Yield the markers of each of these channels, and of each column of codes."""
    if not parsed.use_triggers:  # a file of events has taken their place, but does not tell of BioSemi's pauses
        rows = [row for row in rows if parsed.ch_names[row] == STATUS and not parsed.native]
    # Elekta's files have one channel for each bit besides their sum.
    rows = [row for row in rows if re.fullmatch(r"STI ?(101|014)", parsed.ch_names[row])][:1] or rows
    for row, values in zip(rows, _read_rows(parsed, rows), strict=True):
        name = parsed.ch_names[row]
        if name == STATUS and re.search("BDF|FIF", parsed.format):
            yield _biosemi_pauses(values)
        if parsed.use_triggers:
            yield _onsets(parsed, name, values, sfreq)
    for name, values in parsed.marker_columns.items() if parsed.use_triggers else ():
        events = _onsets(parsed, name, values, sfreq)
        # A column may begin inside a condition. That it is not the column's rest shows when it comes again.
        first = code_label(values[0])
        if values[0] and any(event.label == first for event in events) and events[0].sample:
            events.insert(0, Event(0, first))
        yield events


def _read_rows(parsed: ParsedFile, rows: list[int]) -> list[Array]:
    if not rows:
        return []
    starts = range(0, parsed.n_samples, _CHUNK_SAMPLES)
    lines = np.hstack([parsed.read(start, min(start + _CHUNK_SAMPLES, parsed.n_samples), rows) for start in starts])
    return [line / parsed.multiplier(row) for row, line in zip(rows, lines, strict=True)]


def _biosemi_pauses(words: Array) -> list[Event]:
    """Another maker's line may go to -1, which sets this bit with all the others."""
    words = np.nan_to_num(words).clip(-(2**31), 2**31).round().astype(np.int64)
    before, after = words[:-1], words[1:]
    all_rose = (after & CODE_BITS == CODE_BITS) & (before & CODE_BITS != CODE_BITS)
    rose = (after & ~before & _NEW_EPOCH != 0) & ~all_rose
    return [Event(sample + 1, markers.GAP) for sample in np.flatnonzero(rose).tolist()]


def count_onsets(words: Array, n_first: int) -> int | None:
    """Count a line's markers without making them; None if it changes too often to hold any.

    It rests at its usual value in the first `n_first` samples.
    """
    changes = words[np.diff(words, prepend=0) != 0]
    if np.count_nonzero(changes) > max(_MAX_ONSET_SHARE * len(words), _ALLOWED_ONSETS):
        return None
    return int(np.count_nonzero((changes != 0) & (changes != np.median(words[:n_first]))))


def _onsets(parsed: ParsedFile, name: str, values: Array, sfreq: float) -> list[Event]:
    if "EDF" in parsed.format:
        decoder = TriggerDecoder(values, sfreq, name == STATUS, _EDF_ROUNDING)
    else:
        decoder = TriggerDecoder(values, sfreq, name == STATUS or "BDF" in parsed.format)
    n_onsets = count_onsets(decoder.words(values), round(sfreq))
    if n_onsets is None:
        parsed.warnings.append(f"{name} changes too often to hold triggers, so it gives no markers.")
        return []
    check_marker_count(parsed.path, n_onsets)
    pin = re.search(r"\((D\d+)\)", name)  # each of a Cyton's inputs is 0 or 1
    events = [Event(sample, pin[1] if pin else label) for sample, label in decoder.find(values)]
    parsed.warnings += [f"{name}: {warning}" for warning in decoder.warnings]
    return events
