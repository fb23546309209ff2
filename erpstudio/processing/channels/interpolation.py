"""Interpolating bad channels from the good ones."""

from collections.abc import Sequence

import numpy as np

from erpstudio.errors import listing
from erpstudio.processing.channels.montage import directions, find_channel
from erpstudio.processing.signal import Array, SignalInfo

_HEAD_RADIUS = 0.095
"""Metres, as MNE's default. The splines depend only on directions, but MNE expects a head of a plausible size."""


def interpolation_weights(bads: Sequence[str], good: Sequence[str]) -> Array:
    """Return (n_bads, n_good) weights: MNE's spherical splines, or the mean where positions are unknown."""
    import mne

    weights = np.full((len(bads), len(good)), 1 / len(good))
    sources, targets = np.split(directions([*good, *bads]), [len(good)])
    rows, columns = np.isfinite(targets[:, 0]), np.isfinite(sources[:, 0])
    if not (rows.any() and columns.any()):
        return weights
    places, n_sources = np.vstack([sources[columns], targets[rows]]) * _HEAD_RADIUS, int(columns.sum())
    names = [str(number) for number in range(len(places))]
    info = mne.create_info(names, 1.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(dict(zip(names, places, strict=True)), coord_frame="head"))
    info["bads"] = names[n_sources:]
    impulses = mne.EvokedArray(np.eye(len(places), n_sources), info, verbose="error")
    weights[rows] = 0.0
    weights[np.ix_(rows, columns)] = impulses.interpolate_bads(origin=(0, 0, 0), verbose="error").data[n_sources:]
    return weights


class Interpolation:
    """Stands in for the bad channels that a saved model needs, live and from a file alike."""

    def __init__(self, info: SignalInfo, needed: Sequence[str]) -> None:
        """`needed` are the model's channels and their reference."""
        good, eeg = info.good_names, info.eeg_names
        lacking = {find_channel(name, eeg) for name in needed if good and find_channel(name, good) is None}
        self.bads = tuple(name for row, name in enumerate(eeg) if row in lacking)
        self.info = info.without_bads(self.bads)
        """Of the signal that `apply` returns."""
        self._bad_rows = info.rows(self.bads)
        self._good_rows = info.rows(good)
        self._weights = interpolation_weights(self.bads, good) if self.bads else None

    @property
    def warnings(self) -> list[str]:
        """What the user must know of it."""
        text = f"The model needs {listing(self.bads)}, marked bad, so it gets an interpolation from the others."
        return [text] if self.bads else []

    def apply(self, data: Array) -> Array:
        """Replace the bad rows of (..., n_channels, n_times), in a copy."""
        if self._weights is None:
            return data
        data = np.array(data)
        data[..., self._bad_rows, :] = self._weights @ data[..., self._good_rows, :]
        return data
