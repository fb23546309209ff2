"""EEGLAB's .set files, continuous or cut into epochs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from erpstudio.processing.labels import trigger_code
from erpstudio.processing.triggers import code_label
from erpstudio.storage.readers.from_mne import parse_epochs, parse_raw
from erpstudio.storage.readers.matlab.channel_count import refuse_if_too_wide
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import Epoching, ParsedFile, reading_as
from erpstudio.storage.readers.text.erp_tables import MAX_AVERAGE_SECONDS, participant_and_class

_TESTS = ("manual", "thresh", "const", "jp", "kurt", "freq")
_MAX_ZERO_OFFSET = 2  # samples from an epoch's time zero to the event that names it; a judgement


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read a .set, with its .fdt if it has one."""
    refuse_if_too_wide(path)
    with reading_as(path, "EEGLAB"):
        try:
            raw = mne.io.read_raw_eeglab(path, verbose="error")
        except TypeError as error:
            if "trials" not in str(error):
                raise
            return _epochs(path)
        parsed = parse_raw(path, "EEGLAB", raw, 1e-6)
        parsed.multipliers = [1e-6] * len(parsed.ch_names)
        if parsed.n_samples <= MAX_AVERAGE_SECONDS * parsed.sfreq and (tmin := float(_fields(path).get("xmin", 0))) < 0:
            parsed.format, parsed.epoching = (
                "EEGLAB average",
                Epoching(tmin, (participant_and_class(path)[1],), averaged=True),
            )
    parsed.annotations = [
        replace(one, label=(one.label.endswith(".0") and trigger_code(one.label)) or one.label)
        for one in parsed.annotations
    ]
    return parsed


def _fields(path: Path) -> dict[str, Any]:
    """Return what MNE passes over. EEGLAB saves its fields in one structure, or each by itself."""
    from pymatreader import read_mat

    content = read_mat(path, variable_names=["EEG", "event", "reject", "xmin"], ignore_fields=["data"])
    return dict(content.get("EEG", content))


def _flagged(reject: Any, n_epochs: int) -> tuple[int, ...]:
    """Each of EEGLAB's tests has a flag for each epoch. ERPLAB sets the manual one."""
    flags = (
        [reject.get(f"{prefix}rej{test}", ()) for prefix in ("", "ica") for test in _TESTS]
        if isinstance(reject, dict)
        else []
    )
    return tuple(sorted({int(index) for one in flags if np.size(one) == n_epochs for index in np.flatnonzero(one)}))


def _epochs(path: Path) -> ParsedFile:
    """Name each epoch by its event at time zero. MNE joins the names of all its events, responses included."""
    epochs = mne.read_epochs_eeglab(path, verbose="error")
    parsed = parse_epochs(path, "EEGLAB epochs", epochs, 1e-6, timed=False)
    parsed.multipliers = [1e-6] * len(parsed.ch_names)
    fields = _fields(path)
    events = fields.get("event")
    if parsed.epoching:
        parsed.epoching = replace(parsed.epoching, flagged=_flagged(fields.get("reject"), len(epochs)))
    if parsed.epoching and isinstance(events, dict) and np.ndim(events.get("latency", 0)) == 1:
        latencies = np.array(events["latency"], dtype=float) - 1
        zeros = np.arange(len(epochs)) * len(epochs.times) - epochs.tmin * parsed.sfreq
        nearest = [int(np.abs(latencies - zero).argmin()) for zero in zeros]
        if np.abs(latencies[nearest] - zeros).max() < _MAX_ZERO_OFFSET:
            types = [events["type"][index] for index in nearest]
            labels = tuple(one.strip() if isinstance(one, str) else code_label(one) for one in types)
            parsed.epoching = replace(parsed.epoching, labels=labels)
    return parsed
