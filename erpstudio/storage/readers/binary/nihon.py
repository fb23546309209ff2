"""Nihon Kohden's .EEG files, with the names in the .21E file and the markers in the .LOG file."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.signal import Array
from erpstudio.storage.readers.formats import sibling
from erpstudio.storage.readers.from_mne import parse_raw
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import ParsedFile, reading_as

_FORMAT = "Nihon Kohden"


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read a recording, whose blocks are parted by pauses."""
    with reading_as(path, _FORMAT), mne.use_log_level("error"):
        raw = mne.io.read_raw_nihon(path, encoding=options.encoding or "utf-8")
        parsed = parse_raw(path, _FORMAT, raw, 1e-6)
    parsed.multipliers = raw._raw_extras[0]["gains"].ravel().tolist()
    parsed.units = dict(enumerate(parsed.multipliers))
    # MNE takes any name with a Z in it, such as CZ, for no EEG. The Mark channels hold a voltage, and no codes.
    parsed.ch_types = ["eeg" if electrode(name) or re.fullmatch(r"T[12]", name) else "misc" for name in parsed.ch_names]
    if not sibling(path, ".log"):
        parsed.warnings.append("Its .LOG file is missing, and its markers with it. Put that in the same folder.")
    seams = [round(one.time * parsed.sfreq + 0.5) for one in parsed.annotations if one.label == "BAD boundary"]
    read_block = parsed.read

    def read_blocks(start: int, stop: int, rows: Sequence[int] | None) -> Array:
        """MNE reads across two blocks rightly only from the start of the first."""
        edges = [start, *(seam for seam in seams if start < seam < stop), stop]
        return np.hstack([read_block(first, last, rows) for first, last in pairwise(edges)])

    parsed.read = read_blocks
    return parsed
