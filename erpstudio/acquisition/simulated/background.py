"""Ongoing EEG: 1/f sources with spatial correlation, alpha, blinks, mains and the amplifier's noise."""

from functools import lru_cache

import numpy as np

from erpstudio.acquisition.simulated.scalp import ForwardModel, named_rng, random_places
from erpstudio.processing.channels.montage import directions
from erpstudio.processing.signal import Array

# Every size and shape in this module is a judgement of what looks like EEG. None is a measurement.
LINE_FREQ = 50  # Hz
_N_SOURCES = 40  # of the 1/f activity
_RMS = 3.6e-6  # volts of 1/f activity at each electrode
_ALPHA_RMS = 2.2e-6  # volts, of each of two sources under PO3 and PO4
_SENSOR_RMS = 1.1e-6  # volts of white noise
_SECONDS_BETWEEN_BLINKS = 20.0


def blink(times: Array) -> Array:
    """Return the volts above the eyes during a blink that starts at time zero. It is over in 0.6 s."""
    rise = np.clip(times / 0.11, 0, None)
    return 110e-6 * (rise * np.exp(1 - rise)) ** 3


class OngoingEeg:
    """Any stretch can be asked for in any order: it is a sum of overlapping tiles, each drawn from its own seed."""

    def __init__(self, scalp: ForwardModel, sfreq: float, seed: int) -> None:
        self._sfreq, self._seed, self._hop = sfreq, seed, round(2 * sfreq)
        rng = named_rng("background", seed)
        broad = np.array([scalp.patch(place, rng.uniform(0.35, 0.8)) for place in random_places(rng, _N_SOURCES)]).T
        broad *= _RMS / np.linalg.norm(broad, axis=1, keepdims=True)
        alpha = _ALPHA_RMS * np.array([scalp.patch(place, 0.55) for place in directions(["PO3", "PO4"])]).T
        self._mixing = np.column_stack([broad, alpha * rng.uniform(0.6, 1.2)]).astype(np.float32)
        freqs = np.fft.rfftfreq(2 * self._hop, 1 / sfreq)
        pink = (freqs > 0) / np.sqrt((freqs + 1) * (1 + (freqs / 35) ** 2))
        peak = np.exp(-0.5 * ((freqs - rng.uniform(9, 11.5)) / 0.6) ** 2)
        self._spectra = np.array([shape / np.sqrt(np.mean(shape**2)) for shape in [pink] * _N_SOURCES + [peak] * 2])
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self._mains = rng.uniform(0.8e-6, 1.8e-6, len(broad)) * (sfreq > 2 * LINE_FREQ)
        self._eye = scalp.vertical_eye
        self._tile = lru_cache(maxsize=2)(self._make_tile)
        self._stretch = lru_cache(maxsize=2)(self._make_stretch)

    def read(self, start: int, stop: int) -> Array:
        """Return float32 (n_channels, n_samples)."""
        data = np.empty((len(self._mixing), stop - start), dtype=np.float32)
        for index in range(start // self._hop, -(-stop // self._hop)):
            origin = index * self._hop
            first, last = max(start, origin), min(stop, origin + self._hop)
            data[:, first - start : last - start] = self._stretch(index)[:, first - origin : last - origin]
        return data

    def _make_tile(self, index: int) -> Array:
        white = named_rng("tile", self._seed, index).standard_normal((len(self._spectra), 2 * self._hop))
        return np.fft.irfft(np.fft.rfft(white) * self._spectra) * self._window

    def _make_stretch(self, index: int) -> Array:
        rng = named_rng("stretch", self._seed, index)
        sources = self._tile(index)[:, self._hop :] + self._tile(index + 1)[:, : self._hop]
        data = self._mixing @ sources.astype(np.float32)
        data += _SENSOR_RMS * rng.standard_normal(data.shape, dtype=np.float32)
        times = np.arange(self._hop) / self._sfreq
        hum = np.sin(2 * np.pi * LINE_FREQ * (times + index * self._hop / self._sfreq))
        data += np.outer(self._mains.astype(np.float32), hum.astype(np.float32))
        if rng.random() < 2 / _SECONDS_BETWEEN_BLINKS:
            data += np.outer(self._eye, rng.uniform(0.7, 1.3) * blink(times - rng.uniform(0, 1.3)))
        return data
