"""Features at the spectral peak that a flicker really has, which a slow display moves (Apicella et al. 2022)."""

import numpy as np
from scipy import fft, signal

from erpstudio.decoding.ssvep.correlation import BAND_MARGINS, MAX_FREQUENCY_SHARE, canonical_correlations, references
from erpstudio.processing.signal import Array

BAND = (9.0, 25.0)  # Hz, from the paper

# Judgements.
_RESOLUTION = 0.025  # Hz, of the zero-padded spectrum
_MIN_PADDING = 4  # times the epoch's length, where that resolution would need less
_FILTER_SECONDS = 1.0  # the FIR filter's length
_MAX_EDGE_SHARE = MAX_FREQUENCY_SHARE + 0.04  # of the sampling rate: above any flicker, and below the Nyquist frequency


def find_peaks(X: Array, sfreq: float, nominal: Array, tolerance: float) -> tuple[Array, Array]:
    """Return the frequency of the peak near each nominal one, and the power density around it.

    Both are (n_epochs, n_flickers), from the channels' mean spectrum. The search reaches the share `tolerance` to each
    side, but never past halfway to another flicker. The power is averaged over one step of the epoch's own resolution.
    """
    n_times = X.shape[-1]
    n_fft = fft.next_fast_len(max(round(sfreq / _RESOLUTION), _MIN_PADDING * n_times), real=True)
    frequencies = fft.rfftfreq(n_fft, 1 / sfreq)
    spectra = np.empty((len(X), len(frequencies)))
    for row, epoch in enumerate(X):  # the paper's plain FFT; scipy.signal.periodogram takes over twice as long
        centred = epoch - epoch.mean(axis=1, keepdims=True, dtype=float)
        spectra[row] = np.square(np.abs(fft.rfft(centred, n_fft))).mean(axis=0) * 2 / (sfreq * n_times)
    half = round(n_fft / n_times / 2)
    peaks, powers = np.empty((2, len(X), len(nominal)))
    for column, hz in enumerate(nominal):
        reach = np.min(np.abs(nominal[nominal != hz] - hz) / 2, initial=tolerance * hz)
        near = np.flatnonzero(np.abs(frequencies - hz) <= max(reach, frequencies[1] / 1.99))
        bins = near[spectra[:, near].argmax(axis=1)]
        around = np.clip(bins[:, None] + np.arange(-half, half + 1), 0, len(frequencies) - 1)
        peaks[:, column], powers[:, column] = frequencies[bins], np.take_along_axis(spectra, around, 1).mean(axis=1)
    return peaks, powers


def pass_band(nominal: Array, sfreq: float) -> tuple[float, float]:
    """Return 9 to 25 Hz, widened to hold every flicker."""
    lowest, highest = BAND_MARGINS[0] * nominal.min(), BAND_MARGINS[1] * nominal.max()
    return min(BAND[0], lowest), min(max(BAND[1], highest), _MAX_EDGE_SHARE * sfreq)


def peak_features(X: Array, sfreq: float, nominal: Array, tolerance: float) -> Array:
    """Return (n_epochs, 2 * n_flickers): the log power around each peak, then the correlation with a sine at each."""
    peaks, powers = find_peaks(X, sfreq, nominal, tolerance)
    taps = signal.firwin(round(_FILTER_SECONDS * sfreq) | 1, pass_band(nominal, sfreq), pass_zero=False, fs=sfreq)
    filtered = signal.fftconvolve(X - X.mean(axis=-1, keepdims=True, dtype=float), taps[None, None], "same", axes=-1)
    correlations = [
        canonical_correlations(epoch[None], references(own, X.shape[-1], sfreq, 1, None))[0]
        for epoch, own in zip(filtered, peaks, strict=True)
    ]
    return np.hstack([np.log10(np.maximum(powers, 1e-30)), correlations])
