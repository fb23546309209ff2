"""EEGLAB's .set files, continuous or cut into epochs."""

from dataclasses import replace
from pathlib import Path

import mne

from erpstudio.processing.labels import trigger_code
from erpstudio.storage.formats.draft import Draft, reading_as
from erpstudio.storage.formats.from_mne import epochs_draft, raw_draft, seam
from erpstudio.storage.options import ReadOptions


def read(path: Path, options: ReadOptions) -> Draft:
    """Read a .set, with its .fdt if it has one."""
    with reading_as(path, "EEGLAB"):
        try:
            raw = mne.io.read_raw_eeglab(path, verbose="error")
        except TypeError as error:
            if "trials" not in str(error):
                raise
            epochs = mne.read_epochs_eeglab(path, verbose="error")
            return epochs_draft(path, "EEGLAB epochs", epochs, 1e-6, timed=False)
        draft = raw_draft(path, "EEGLAB", raw, 1e-6)
    # A boundary lies half a sample before the first sample after the cut, and its duration is what was cut out.
    draft.timed = [
        seam(one.time + 0.25 / draft.sfreq)
        if one.label == "boundary"
        else replace(one, label=(one.label.endswith(".0") and trigger_code(one.label)) or one.label)
        for one in draft.timed
    ]
    return draft
