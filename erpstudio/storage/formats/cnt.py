"""The two formats that end in .cnt: ANT Neuro's, which is a RIFF file, and Neuroscan's."""

from dataclasses import replace
from pathlib import Path

import mne

from erpstudio.errors import UserError
from erpstudio.storage.formats.draft import Draft, reading_as
from erpstudio.storage.formats.from_mne import raw_draft
from erpstudio.storage.options import ReadOptions

_SIZE_BYTES = {b"RIFF": 4, b"RF64": 8}


def read(path: Path, options: ReadOptions) -> Draft:
    """Read either kind."""
    with path.open("rb") as file:
        start = file.read(12)
    if start[:4] not in _SIZE_BYTES:
        with reading_as(path, "Neuroscan CNT"):
            return raw_draft(path, "Neuroscan CNT", mne.io.read_raw_cnt(path, verbose="error"), 1e-6)
    # ANT's library is in C, and must not be given a file that ends before its own index does.
    if path.stat().st_size < int.from_bytes(start[4 : 4 + _SIZE_BYTES[start[:4]]], "little"):
        raise UserError(f"{path} is cut short, and ANT's format keeps its index at the end. Export it again.")
    with reading_as(path, "ANT CNT"):
        draft = raw_draft(path, "ANT CNT", mne.io.read_raw_ant(path, verbose="error"), 1e-6)
    draft.timed = [replace(one, label="session/impedance") if one.label == "impedance" else one for one in draft.timed]
    return draft
