"""Pages of a recording for the eye to judge."""

import numpy as np

from erpstudio.analysis.erp.cleaning.correction import Correction, corrected
from erpstudio.analysis.erp.cleaning.excerpt import band_filter
from erpstudio.processing.signal import Array, Recording


def shown_channels(recording: Recording) -> tuple[str, ...]:
    """Return the EEG and EOG channels, bad ones included."""
    return recording.info.names_of("eeg", "eog")


def page(recording: Recording, start: int, stop: int, correction: Correction | None = None) -> Array:
    """Return the `shown_channels` in volts against the recorded reference, filtered to stay in their lanes."""
    band, stop = band_filter(recording.info.sfreq), min(stop, recording.n_samples)
    before, after = min(band.reach, start), min(band.reach, recording.n_samples - stop)
    source = corrected(recording, correction) if correction else recording
    rows = recording.info.rows(shown_channels(recording))
    data = np.ma.masked_invalid(source.read(start - before, stop + after)[rows])
    return band.apply((data - data.mean(axis=1, keepdims=True)).filled(0), before, after)
