"""The two formats that end in .cnt: ANT Neuro's, which is a RIFF file, and Neuroscan's."""

import re
import struct
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import mne
import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.signal import Event
from erpstudio.protocol import markers
from erpstudio.storage.readers.formats import sibling
from erpstudio.storage.readers.from_mne import parse_raw
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import ParsedFile, check_channel_count, reading_as

_SIZE_BYTES = {b"RIFF": 4, b"RF64": 8}
_ANT_WORDS = {"impedance": "session/impedance", "__": markers.GAP, "Rs": markers.GAP}
"""The last two are the older programs' codes for a discontinuity and a DC reset."""
_NEUROSCAN = "Neuroscan CNT"

# Neuroscan's layout, as in MNE's io/cnt/_utils.py.
_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_NEUROSCAN_FIELDS = (("<H", 370), ("<i", 864), ("<I", 886))
"""Where the header has the number of channels, that of samples, and the place of the event table."""
_MAX_OFFSET = 2e9  # bytes; in a larger file the last of these has overflowed

# Judgements on what its header leaves open.
_PROBE_BYTES = 1 << 20  # of samples, from which their width is told
_HALVES_SIZE_RATIO, _HALVES_VARIETY_RATIO = 20, 4  # of the lower halves to the upper, past which samples have 32 bits
_COMPARED_SAMPLES = 32  # on either side of the last sample that the header counts
_MAX_STEP_RATIO = 4  # between their mean steps, if both are EEG


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read either kind."""
    with path.open("rb") as file:
        start = file.read(12)
    if start[:4] not in _SIZE_BYTES:
        return _neuroscan(path)
    # ANT's library is in C, and must not be given a file that ends before its own index does.
    if path.stat().st_size < int.from_bytes(start[4 : 4 + _SIZE_BYTES[start[:4]]], "little"):
        raise UserError(f"{path} is cut short, and ANT's format keeps its index at the end. Export it again.")
    with reading_as(path, "ANT CNT"):
        parsed = parse_raw(path, "ANT CNT", mne.io.read_raw_ant(path, verbose="error"), 1e-6)
        seams = _ant_stops(path, parsed.n_samples)
    parsed.multipliers = [1e-6] * len(parsed.ch_names)
    parsed.events = [Event(sample, markers.GAP) for sample in seams]
    parsed.annotations = [replace(one, label=_ANT_WORDS.get(one.label, one.label)) for one in parsed.annotations]
    return parsed


def _ant_stops(path: Path, n_samples: int) -> list[int]:
    """Return where recording began again. A .seg file has a date, a time and a length for each part but the first."""
    if not (listed := sibling(path, ".seg")):
        return []
    lengths = re.findall(r"(?m)^\s*[-\d.eE+]+\s+[-\d.eE+]+[ \t]+(\d+)\s*$", listed.read_text("latin-1"))
    return [n_samples - total for total in accumulate(map(int, reversed(lengths)))]


def _neuroscan(path: Path) -> ParsedFile:
    with reading_as(path, _NEUROSCAN), mne.use_log_level("error"), np.errstate(all="ignore"):
        width, counted = _layout(path)
        raw = mne.io.read_raw_cnt(path, data_format=f"int{8 * width}", recompute_n_samples=not counted)
        parsed = parse_raw(path, _NEUROSCAN, raw, 1e-6)
    # A stop and a DC correction are events with neither a code nor a key, and so are the rejected blocks.
    words = {"0": markers.GAP, "BAD_0": "BAD_interval"}
    parsed.annotations = [replace(one, label=words.get(one.label, one.label)) for one in parsed.annotations]
    return parsed


def _layout(path: Path) -> tuple[int, bool]:
    """Return the bytes in a sample, which the header does not give, and whether to believe its count of samples."""
    with path.open("rb") as file:
        head = file.read(_SETUP_BYTES)
        n_channels, n_samples, stop = (struct.unpack_from(form, head, at)[0] for form, at in _NEUROSCAN_FIELDS)
        check_channel_count(path, n_channels)
        start, size = _SETUP_BYTES + _CHANNEL_BYTES * n_channels, path.stat().st_size
        room = (min(stop, size) if size < _MAX_OFFSET else size) - start
        file.seek(start)
        data = file.read(max(min(2 * n_channels * n_samples if n_samples > 0 else room, room, _PROBE_BYTES), 0))
    if room == 2 * n_channels * n_samples:
        return 2, True
    width = 4 if room == 4 * n_channels * n_samples or _is_32_bit(data) else 2
    counted = 0 < width * n_channels * n_samples <= room
    if counted and size < _MAX_OFFSET and not room % (width * n_channels):
        # Whole samples may follow those counted, or other bytes that happen to be as long.
        counted = not _continues(path, start + width * n_channels * n_samples, width, n_channels)
    return width, counted


def _is_32_bit(data: bytes) -> bool:
    """The upper half of a 32-bit sample hardly varies within a channel, whereas the lower half takes every value."""
    low, high = np.frombuffer(data[: len(data) // 4 * 4], "<i2").astype(float).reshape(-1, 2).T
    is_larger = np.abs(low).mean() > _HALVES_SIZE_RATIO * np.abs(high).mean()
    return bool(is_larger or len(np.unique(low)) > _HALVES_VARIETY_RATIO * len(np.unique(high)))


def _continues(path: Path, at: int, width: int, n_channels: int) -> bool:
    """Tell whether the values after a place in the file move as much as those before it, as EEG would."""
    count = _COMPARED_SAMPLES * n_channels
    values = np.fromfile(path, f"<i{width}", 2 * count, offset=max(at - width * count, 0)).astype(float)
    if len(values) < 2 * count:
        return False
    before, after = np.abs(np.diff(values.reshape(2, _COMPARED_SAMPLES, n_channels), axis=1)).mean(axis=(1, 2))
    return bool(before / _MAX_STEP_RATIO < after < before * _MAX_STEP_RATIO)
