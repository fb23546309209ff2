"""EGI's Net Station: .mff folders and "simple binary" .raw files, continuous, in segments or averaged."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mffpy.reader
import mne
import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.labels import VALUE
from erpstudio.processing.signal import Array
from erpstudio.storage.readers.from_mne import parse_raw
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import (
    NO_TIME_ZERO,
    Epoching,
    ParsedFile,
    array_reader,
    check_channel_count,
    joined_epochs,
    reading_as,
)

_MFF, _RAW = "EGI MFF", "EGI simple binary"
_RAW_HEADER = struct.Struct(">i16xhhhhh")
"""The version, and after the date the rate, the channels, the gain, the converter's bits and its range in µV."""
_PAUSE = "BAD_ACQ_SKIP"

# At every read of continuous EEG, mffpy prints that it has no segments, which would spoil a command's JSON.
mffpy.reader.print = lambda *words: None


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read either kind."""
    if path.suffix.lower() == ".raw":
        with reading_as(path, _RAW), mne.use_log_level("error"):
            return _simple_binary(path)
    if not path.is_dir():
        raise UserError(f"{path} is a packed EGI recording. Unpack it, as a zip file, and name the .mff folder.")
    with reading_as(path, _MFF), mne.use_log_level("error"):
        raw = mne.io.read_raw_egi(path)
        parsed = _without_event_channels(path, _MFF, raw)
        pauses = [one for one in parsed.annotations if one.label == _PAUSE]
        # E-Prime sends each trial's condition as its "cell". Other trials share the marker's four letters.
        cells = [
            {VALUE: str(one["event_key_cel#"])} if "event_key_cel#" in one else {} for one in raw.annotations.extras
        ]
        last = (parsed.n_samples - 1) / parsed.sfreq  # a marker in the last half sample is nearest to this one
        parsed.annotations = [
            replace(one, time=min(one.time, last), details=cell)
            for one, cell in zip(parsed.annotations, cells, strict=True)
            if one.label != _PAUSE
        ]
        if (path / "categories.xml").is_file():
            return _mff_segments(parsed)
        _leave_out_pauses(
            parsed, [(round(one.time * parsed.sfreq + 0.5), round(one.duration * parsed.sfreq)) for one in pauses]
        )
    return parsed


def _without_event_channels(path: Path, format_name: str, raw: Any) -> ParsedFile:
    """MNE gives each kind of marker a channel too."""
    return parse_raw(
        path, format_name, raw.pick([row for row, kind in enumerate(raw.get_channel_types()) if kind != "stim"]), 1e-6
    )


def _leave_out_pauses(parsed: ParsedFile, pauses: list[tuple[int, int]]) -> None:
    """MNE fills each pause, given as its first sample and its length, with zeros that the file does not hold."""
    recorded, read_filled = np.ones(parsed.n_samples, dtype=bool), parsed.read
    for start, length in pauses:
        recorded[start : start + length] = False
    samples = np.flatnonzero(recorded)

    def read_recorded(start: int, stop: int, rows: Sequence[int] | None) -> Array:
        wanted = samples[start:stop]
        pieces = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
        return np.hstack([read_filled(int(piece[0]), int(piece[-1]) + 1, rows) for piece in pieces])

    parsed.read, parsed.n_samples = read_recorded, len(samples)
    parsed.paused = {int(np.searchsorted(samples, start)): length for start, length in pauses}


def _mff_segments(parsed: ParsedFile) -> ParsedFile:
    """categories.xml has each segment's class, its times in µs and its state, and how many trials an average holds."""
    categories = mffpy.reader.Reader(str(parsed.path)).categories.categories
    segments = sorted(
        ((name, one) for name, own in categories.items() for one in own), key=lambda one: one[1]["beginTime"]
    )
    starts, zeros, stops = (
        np.array([round(one[key] * 1e-6 * parsed.sfreq) for _, one in segments])
        for key in ("beginTime", "evtBegin", "endTime")
    )
    before, after = int((zeros - starts).min()), int((stops - zeros).min())
    data = np.hstack([parsed.read(zero - before, zero + after, None) for zero in zeros.tolist()])
    counts = [int((one.get("keys") or {}).get("#seg", {}).get("data", 0)) for _, one in segments]
    averaged = any(counts) or all(one.get("name") == "Average" for _, one in segments)
    flagged = tuple(index for index, (_, one) in enumerate(segments) if one["status"] == "bad")
    labels = tuple(str(name) for name, _ in segments)
    parsed.epoching = Epoching(
        -before / parsed.sfreq, labels, averaged, tuple(max(count, 1) for count in counts), None, flagged
    )
    parsed.read, parsed.n_samples = array_reader(data), data.shape[1]
    return parsed


def _simple_binary(path: Path) -> ParsedFile:
    with path.open("rb") as file:
        version, sfreq, n_channels, _, bits, span = _RAW_HEADER.unpack(file.read(_RAW_HEADER.size))
    check_channel_count(path, n_channels)
    microvolts = span / 2**bits if span and bits else 1.0
    if version % 2:
        return _raw_segments(path, version, sfreq, n_channels, microvolts)
    parsed = _without_event_channels(path, _RAW, mne.io.read_raw_egi(path))
    if span and bits:  # MNE then gives µV, and not volts
        parsed.multipliers = ()
    # MNE marks every sample for which an event lasts.
    marked = {(one.label, round(one.time * sfreq)) for one in parsed.annotations}
    parsed.annotations = [one for one in parsed.annotations if (one.label, round(one.time * sfreq) - 1) not in marked]
    return parsed


def _raw_segments(path: Path, version: int, sfreq: float, n_channels: int, microvolts: float) -> ParsedFile:
    """MNE reads only continuous files. In the others, each segment has its category's number and a time before it."""
    with path.open("rb") as file:
        file.seek(_RAW_HEADER.size)
        categories = [file.read(file.read(1)[0]).decode("mac-roman") for _ in range(int.from_bytes(file.read(2)))]
        n_segments, n_times, n_events = struct.unpack(">hih", file.read(8))
        codes = [file.read(4) for _ in range(n_events)]
        values = ("values", {3: ">i2", 5: ">f4", 7: ">f8"}[version], (n_times, n_channels + n_events))
        segments = np.frombuffer(file.read(), [("category", ">i2"), ("time", ">i4"), values], n_segments)
    data = joined_epochs(segments["values"][..., :n_channels].transpose(0, 2, 1)) * microvolts
    names = [f"E{number}" for number in range(1, n_channels + 1)]
    parsed = ParsedFile.from_array(path, f"{_RAW} segments", names, sfreq, data, 1e-6)
    # The event that the segments were cut about is at the same sample of each.
    marks = (segments["values"][..., n_channels:] != 0)[..., [code != b"epoc" for code in codes]]
    shared = np.flatnonzero(marks.any(axis=2).all(axis=0))
    if not len(shared):
        parsed.warnings.append(NO_TIME_ZERO)
    labels = tuple(categories[number - 1] for number in segments["category"])
    averaged = len(set(labels)) == n_segments
    parsed.epoching = Epoching(-int(shared[0]) / sfreq if len(shared) else 0.0, labels, averaged)
    return parsed
