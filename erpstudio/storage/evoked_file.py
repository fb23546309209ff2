"""Saving averages and epochs where MNE can open them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from erpstudio.atomic import replacing, writing_in
from erpstudio.processing.signal import Filtering, SignalInfo, StoredEpochs
from erpstudio.storage.bids.brainvision import KIND_NOTES

_FILTER, _REFERENCE, _BASELINE = "Filter: ", "Reference: ", "Baseline: "
_UNKNOWN = "as recorded"


def save_stored(path: Path, stored: StoredEpochs, baseline: str = "") -> None:
    """Write averages or epochs as FIF. `baseline` says in words what was subtracted from them."""
    import mne

    with mne.use_log_level("error"), writing_in(path.parent), replacing(path) as temporary:
        info, labels = _mne_info(stored.info), [_escaped(label, "latin-1") for label in stored.labels]
        if baseline:
            info["description"] += "\n" + _escaped(_BASELINE + baseline.replace("−", "-"), "latin-1")
        if stored.averaged:
            rows = zip(stored.data, labels, stored.n_averaged, strict=True)
            evokeds = [mne.EvokedArray(data, info, stored.tmin, label, count) for data, label, count in rows]
            mne.write_evokeds(temporary, evokeds)
            return
        # FIF parts the names of events with semicolons and colons.
        labels = [label.replace(";", ",").replace(":", " ") for label in labels]
        codes = {label: code for code, label in enumerate(dict.fromkeys(labels), 1)}
        samples = np.round(np.array(stored.onsets or ()) * stored.info.sfreq).astype(int)
        if len(set(samples.tolist())) < len(labels):
            samples = np.arange(len(labels)) * stored.data.shape[2]
        events = np.column_stack([samples, np.zeros_like(samples), [codes[label] for label in labels]])
        mne.EpochsArray(stored.data, info, events, stored.tmin, codes).save(temporary)


def is_exported(path: Path) -> bool:
    """Tell whether a file holds averages that ERP Studio saved along with their baseline."""
    import mne

    try:
        return f"\n{_BASELINE}" in str(mne.io.read_info(path, verbose="error")["description"])
    except (OSError, ValueError, AttributeError):
        return False


def states_baseline(stored: StoredEpochs) -> bool:
    """Tell whether a file says how it was baseline-corrected, as only FIF can."""
    import mne

    if not stored.path.name.lower().endswith((".fif", ".fif.gz")):
        return False
    if stored.averaged:
        return is_exported(stored.path) or mne.read_evokeds(stored.path, verbose="error")[0].baseline is not None
    return mne.read_epochs(stored.path, preload=False, verbose="error").baseline is not None


def _escaped(text: str, encoding: str) -> str:
    """FIF has no room for other letters, so they become escapes."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _mne_info(signal: SignalInfo) -> Any:
    import mne

    info = mne.create_info([_escaped(name, "ascii") for name in signal.ch_names], signal.sfreq, list(signal.ch_types))
    info["bads"] = [_escaped(name, "ascii") for name in signal.bads]
    filtering = signal.filtering
    lines = [KIND_NOTES[signal.kind]] if signal.kind in KIND_NOTES else []
    lines += [_FILTER + (filtering.description if filtering else _UNKNOWN), _REFERENCE + (signal.reference or _UNKNOWN)]
    info["description"], info["line_freq"] = _escaped("\n".join(lines), "latin-1"), signal.line_freq
    if filtering:
        with info._unlock():  # MNE sets these only when it filters
            info["highpass"], info["lowpass"] = filtering.l_freq or 0.0, filtering.h_freq or signal.sfreq / 2
    return info


def info_fields(info: Any) -> dict[str, Any]:
    """Return the fields of `SignalInfo` that an MNE Info holds in its description and its pass band."""
    lines = str(info["description"]).splitlines()
    stated = {
        start: line.removeprefix(start) for line in lines for start in (_FILTER, _REFERENCE) if line.startswith(start)
    }
    fields: dict[str, Any] = {}
    if claim := re.match(r"SIMULATED|REPLAY ", str(info["description"])):
        fields["kind"] = claim[0].strip().lower()
    if stated.get(_REFERENCE, _UNKNOWN) != _UNKNOWN:
        fields["reference"] = stated[_REFERENCE]
    l_freq, h_freq = info["highpass"] or None, info["lowpass"] if info["lowpass"] < info["sfreq"] / 2 else None
    if l_freq or h_freq:
        band = f"{l_freq or 0:.3g} to {info['lowpass']:.3g} Hz"
        fields["filtering"] = Filtering(l_freq, h_freq, stated.get(_FILTER, band))
    return fields
