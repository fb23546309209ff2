"""Saving averages and epochs where MNE can open them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from erpstudio.processing.signal import ChannelType, SignalInfo, StoredEpochs
from erpstudio.storage.brainvision import KIND_NOTES
from erpstudio.storage.durable import replacing, writing_in

if TYPE_CHECKING:
    from erpstudio.processing.averages import Average


def save_averages(
    path: Path, averages: Mapping[str, "Average"], ch_names: Sequence[str], sfreq: float, simulated: bool
) -> None:
    """Write an ``_ave.fif`` of the classes that have a kept trial. If none has, no file is written."""
    if kept := {label: one for label, one in averages.items() if one.n_kept}:
        types: list[ChannelType] = ["eeg"] * len(ch_names)
        info = SignalInfo(tuple(ch_names), tuple(types), sfreq, kind="simulated" if simulated else "real")
        data, counts = np.array([one.mean for one in kept.values()]), tuple(one.n_kept for one in kept.values())
        tmin = float(next(iter(kept.values())).times[0])
        save_stored(path, StoredEpochs(path, info, data, tmin, tuple(kept), True, counts))


def save_stored(path: Path, stored: StoredEpochs) -> None:
    """Write averages or epochs as FIF."""
    import mne

    with mne.use_log_level("error"), writing_in(path.parent), replacing(path) as draft:
        info, labels = _mne_info(stored.info), [_spelled(label, "latin-1") for label in stored.labels]
        if stored.averaged:
            rows = zip(stored.data, labels, stored.n_averaged, strict=True)
            evokeds = [mne.EvokedArray(data, info, stored.tmin, label, count) for data, label, count in rows]
            mne.write_evokeds(draft, evokeds)
            return
        # FIF parts the names of events with semicolons and colons.
        labels = [label.replace(";", ",").replace(":", " ") for label in labels]
        codes = {label: code for code, label in enumerate(dict.fromkeys(labels), 1)}
        samples = np.round(np.array(stored.onsets or ()) * stored.info.sfreq).astype(int)
        if len(set(samples.tolist())) < len(labels):
            samples = np.arange(len(labels)) * stored.data.shape[2]
        events = np.column_stack([samples, np.zeros_like(samples), [codes[label] for label in labels]])
        mne.EpochsArray(stored.data, info, events, stored.tmin, codes).save(draft)


def _spelled(text: str, encoding: str) -> str:
    """FIF has no room for other letters, so they become escapes."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _mne_info(signal: SignalInfo) -> Any:
    import mne

    info = mne.create_info([_spelled(name, "ascii") for name in signal.ch_names], signal.sfreq, list(signal.ch_types))
    info["bads"] = [_spelled(name, "ascii") for name in signal.bads]
    info["description"], info["line_freq"] = KIND_NOTES.get(signal.kind), signal.line_freq
    return info
