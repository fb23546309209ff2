"""Reading other programs' files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from erpstudio.processing.signal import Event, Recording, SignalInfo, StoredEpochs


@dataclass(frozen=True)
class ReadOptions:
    """What the user knows that a file does not say."""


def read_file(path: Path | str, options: ReadOptions | None = None) -> Recording | StoredEpochs:
    """Open a file of EEG."""
    import mne

    path = Path(path)
    if path.suffix == ".csv":
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        info = SignalInfo(("TP9", "AF7", "AF8", "TP10", "Right AUX"), ("eeg", "eeg", "eeg", "eeg", "misc"), 256.0)
        events = tuple(Event(int(row), f"{table[row, -1]:g}") for row in np.flatnonzero(table[:, -1]))
        return Recording(path, info, len(table), events, lambda start, stop: table[start:stop, 1:-1].T * 1e-6)
    if path.name.endswith("ave.fif"):
        evokeds = mne.read_evokeds(path, verbose="error")
        first = evokeds[0]
        info = SignalInfo(tuple(first.ch_names), tuple(first.get_channel_types()), first.info["sfreq"])
        data, labels = np.array([one.data for one in evokeds]), tuple(one.comment for one in evokeds)
        return StoredEpochs(path, info, data, first.tmin, labels, True, tuple(one.nave for one in evokeds))
    raw = mne.io.read_raw(path, verbose="error")
    info = SignalInfo(tuple(raw.ch_names), tuple(raw.get_channel_types()), raw.info["sfreq"])
    samples = np.round((raw.annotations.onset - raw.first_time) * info.sfreq).astype(int)
    events = tuple(Event(int(at), str(label)) for at, label in zip(samples, raw.annotations.description, strict=True))
    return Recording(path, info, raw.n_times, events, lambda start, stop: raw.get_data(start=start, stop=stop))
