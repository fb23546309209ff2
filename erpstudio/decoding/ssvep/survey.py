"""What calibration trials show before any decoding: the flicker's true speed, and where and when it is followed."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import zoom_fft

from erpstudio.decoding.ssvep.base import IMPORTANCE_SMOOTHING
from erpstudio.decoding.ssvep.correlation import whiten
from erpstudio.decoding.ssvep.harmonics import flatten_spectrum, measure_harmonics
from erpstudio.processing.channels.montage import directions
from erpstudio.processing.signal import Array

# All are judgements.
_MAX_CHANNELS = 16  # an epoch holds too few Fourier bins to give the noise covariance of more
_MIN_TRIALS = 4  # from which the speed, or the strongest channels, are estimated
_MAX_SPEED_TRIALS = 40  # only the latest are used, which bounds the work
_SPEEDS = np.linspace(0.94, 1.02, 161)  # of the nominal frequency; Apicella et al.'s 58 frames for 60 is 0.967
_SPEED_STANDARD_ERRORS = 4  # taken off the best speed's mean gain in log power over the nominal one
_MIN_SPEED_GAIN = 0.1  # what must then remain: about 10% more power
_TIME_COURSE_STEP = 0.05  # seconds between the points of a response's time course


def flicker_speed(X: Array, frequencies: Array, sfreq: float) -> float:
    """Return how fast the flicker ran against its nominal `frequencies`, one an epoch: 1 unless plainly otherwise.

    A display that drops frames slows every flicker by the same factor (Apicella et al. 2022).
    """
    if len(X) < _MIN_TRIALS:
        return 1.0
    powers = []
    for epoch, hz in zip(X[-_MAX_SPEED_TRIALS:], frequencies[-_MAX_SPEED_TRIALS:], strict=True):
        band = hz * _SPEEDS[[0, -1]]
        spectrum = zoom_fft(whiten(flatten_spectrum(epoch, sfreq)), band, len(_SPEEDS), fs=sfreq, endpoint=True)
        powers.append(np.log1p((np.abs(spectrum) ** 2).sum(axis=0)))
    gains = np.array(powers) - np.array(powers)[:, [np.abs(_SPEEDS - 1).argmin()]]
    best = gains.mean(axis=0).argmax()
    lower_bound = gains[:, best].mean() - _SPEED_STANDARD_ERRORS * gains[:, best].std(ddof=1) / np.sqrt(len(gains))
    return float(_SPEEDS[best]) if lower_bound > _MIN_SPEED_GAIN else 1.0


def channel_strengths(X: Array, frequencies: Array, sfreq: float, line_freq: float | None) -> Array:
    """Return (n_epochs, n_channels): the power at each epoch's own flicker, over that channel's noise around it."""
    strengths = np.zeros(X.shape[:2])
    for hz in np.unique(frequencies):
        rows = frequencies == hz
        measured = measure_harmonics(X[rows].reshape(-1, 1, X.shape[2]), np.array([hz]), sfreq, line_freq)
        ratios = np.abs(measured.amplitudes[:, 0, :, 0]) ** 2 / measured.noise[:, 0, :, 0, 0]
        strengths[rows] = ratios[:, measured.usable[0]].mean(axis=1).reshape(-1, X.shape[1])
    return strengths


def time_courses(X: Array, frequencies: Array, sfreq: float, shares: Array) -> tuple[Array, Array]:
    """Return some samples, and each epoch's amplitude at its own flicker around them, over channels by `shares`."""
    samples = np.arange(0, X.shape[2] - 1, max(round(_TIME_COURSE_STEP * sfreq), 1))
    courses = np.zeros((len(X), len(samples)))
    for row, hz in enumerate(frequencies):
        flat = flatten_spectrum(X[row], sfreq)
        demodulated = flat * np.exp(-2j * np.pi * hz * np.arange(flat.shape[1]) / sfreq)
        smoothed = uniform_filter1d(demodulated, round(IMPORTANCE_SMOOTHING * sfreq), mode="constant")
        power = np.abs(smoothed[:, samples]) ** 2
        levels = flat.var(axis=1)
        courses[row] = np.sqrt(shares / np.where(levels > 0, levels, 1) @ power)
    return samples, courses


def choose_channels(ch_names: tuple[str, ...], strengths: Array) -> Array:
    """Return the rows to decode: those nearest Oz; for unknown names the strongest, or else an even spread."""
    if len(ch_names) <= _MAX_CHANNELS:
        return np.arange(len(ch_names))
    closeness = np.nan_to_num(directions(ch_names) @ directions(["Oz"])[0], nan=-2)
    if (closeness > -2).sum() >= _MAX_CHANNELS:
        return np.sort(np.argsort(-closeness)[:_MAX_CHANNELS])
    if len(strengths) >= _MIN_TRIALS:
        return np.sort(np.argsort(-strengths.mean(axis=0))[:_MAX_CHANNELS])
    return np.linspace(0, len(ch_names) - 1, _MAX_CHANNELS).round().astype(int)
