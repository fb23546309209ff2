"""Neuroelectrics' .nedf files, from an Enobio or a Starstim."""

from collections.abc import Sequence
from pathlib import Path

import mne

from erpstudio.processing.signal import Array
from erpstudio.storage.readers.from_mne import parse_raw
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import ParsedFile, reading_as

_FORMAT = "Neuroelectrics NEDF"
_RECORD_SAMPLES = 5  # as in MNE's io/nedf/nedf.py


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read a recording. Its markers are in a trigger channel."""
    with reading_as(path, _FORMAT), mne.use_log_level("error"):
        parsed = parse_raw(path, _FORMAT, mne.io.read_raw_nedf(path), 1.0)
    read_records = parsed.read

    def read_any(start: int, stop: int, rows: Sequence[int] | None) -> Array:
        """MNE comes up short, or fails, unless it begins at the start of a whole record."""
        first = max(start // _RECORD_SAMPLES - 1, 0) * _RECORD_SAMPLES
        return read_records(first, stop, rows)[:, start - first :]

    parsed.read = read_any
    return parsed
