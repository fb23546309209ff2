"""BESA's exports as text: .avr with a row for each channel, and .mul with a column for each."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import mne

from erpstudio.storage.readers.formats import sibling
from erpstudio.storage.readers.from_mne import parse_evokeds
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import ParsedFile, check_channel_count, reading_as
from erpstudio.storage.readers.text.erp_tables import MAX_AVERAGE_SECONDS, participant_and_class
from erpstudio.storage.text import read_text


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read an average, or a stretch of continuous EEG."""
    notes: list[str] = []
    text = read_text(path, options.encoding, notes)
    header = text[: text.find("\n")]
    if stated := re.search(r"(?:Nchan|Channels)=\s*(\d+)", header):
        check_channel_count(path, int(stated[1]))
    # MNE takes only the computer's own code page, and endings in lower case.
    with reading_as(path, "BESA"), mne.use_log_level("error"), TemporaryDirectory() as folder:
        copy = Path(folder, f"copy{path.suffix.lower()}")
        copy.write_text(text, "locale", "replace")
        if not stated and (electrodes := sibling(path, ".elp")):  # older files have no names of their own
            shutil.copy(electrodes, copy.with_suffix(".elp"))
        evoked = mne.read_evoked_besa(copy)
    named = re.search(r"SegmentName=(.*)", header)  # MNE keeps only its first word
    label = (named[1].strip() if named else "") or participant_and_class(path)[1]
    parsed = parse_evokeds(path, "BESA", [evoked], [label], 1e-6)
    parsed.multipliers = [1e-6] * len(parsed.ch_names)
    parsed.warnings += notes
    if evoked.times[-1] > MAX_AVERAGE_SECONDS:
        parsed.epoching = None
    return parsed
