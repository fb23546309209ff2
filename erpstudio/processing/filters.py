"""The causal filter, and moving finished epochs to another rate."""

import numpy as np
from scipy import signal

from erpstudio.errors import UserError
from erpstudio.processing.signal import Array
from erpstudio.protocol.preprocessing import Preprocessing, line_frequencies

_NOTCH_WIDTH = 4.0  # Hz between the −3 dB points; a judgement, which allows for mains that wanders
_SETTLING_SECONDS = 0.1
"""A judgement: one cycle of alpha, and the baseline of the presets."""
_MAX_RELATIVE_FREQ = 0.47
"""The highest frequency that is filtered, as a share of the sampling rate. A judgement: just short of Nyquist."""
# Resampling. All are judgements.
_SAME_GRID_SAMPLES = 0.01  # times that agree this closely need no interpolation
_MAX_UNFILTERED_RATIO = 1.2  # of the old rate to the new, above which aliasing is filtered out first
_ANTI_ALIAS_ORDER, _ANTI_ALIAS_EDGE = 8, 0.45  # of a Butterworth low-pass; its edge is a share of the new rate


def can_filter_at(freq: float, sfreq: float) -> bool:
    """Tell whether a sampling rate carries a filter's edge or notch."""
    return freq < _MAX_RELATIVE_FREQ * sfreq


def check_high_pass(l_freq: float, sfreq: float) -> None:
    """Refuse a high-pass that would leave no band."""
    if not can_filter_at(l_freq, sfreq):
        raise UserError(f"A rate of {sfreq:g} Hz cannot carry the band above {l_freq:g} Hz. Lower the high-pass.")


def mains_frequencies(settings: Preprocessing, sfreq: float, line_freq: float | None) -> tuple[float, ...]:
    """Return the frequencies to notch: the recording's mains, or both where that is unknown."""
    lines = line_frequencies(line_freq) if settings.notch else ()
    return tuple(mains for mains in lines if can_filter_at(mains, sfreq))


def design_filter(settings: Preprocessing, sfreq: float, line_freq: float | None) -> Array:
    """Return second-order sections. A low-pass edge or notch beyond what the rate carries is left out."""
    sections = [np.empty((0, 6))]
    if settings.l_freq:
        check_high_pass(settings.l_freq, sfreq)
        sections.append(signal.butter(settings.order, settings.l_freq, "highpass", fs=sfreq, output="sos"))
    if settings.h_freq and can_filter_at(settings.h_freq, sfreq):
        sections.append(signal.butter(settings.order, settings.h_freq, "lowpass", fs=sfreq, output="sos"))
    for mains in mains_frequencies(settings, sfreq, line_freq):
        sections.append(np.concatenate(signal.iirnotch(mains, mains / _NOTCH_WIDTH, fs=sfreq))[None])
    return np.concatenate(sections)


def describe_filter(settings: Preprocessing, sfreq: float, line_freq: float | None) -> str:
    """Put into words what `design_filter` returns."""
    edges = [f"high-pass {settings.l_freq:g} Hz"] if settings.l_freq else []
    if settings.h_freq and can_filter_at(settings.h_freq, sfreq):
        edges.append(f"low-pass {settings.h_freq:g} Hz")
    parts = [f"causal Butterworth of order {settings.order} ({', '.join(edges)})"] if edges else []
    parts += [f"causal notch at {mains:g} Hz" for mains in mains_frequencies(settings, sfreq, line_freq)]
    return " and ".join(parts) or "none"


class CausalFilter:
    """Filters a stream in chunks of any size. It starts settled on the first sample, so an offset makes no step."""

    def __init__(self, sections: Array) -> None:
        self._sections = sections
        self._state: Array | None = None

    def restart(self) -> None:
        """Settle again on the next sample."""
        self._state = None

    def apply(self, data: Array) -> Array:
        """Filter the next (n_channels, n_samples), which must be finite."""
        if not len(self._sections) or not data.shape[1]:
            return data
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[:, None, :] * data[None, :, :1]
        filtered, self._state = signal.sosfilt(self._sections, data, zi=self._state)
        return filtered


def filter_alone(epoch: Array, sections: Array, sfreq: float, mains: tuple[float, ...]) -> Array:
    """Filter (n_channels, n_times) causally, with no memory of anything before it.

    The filter starts settled on the mean of the first samples. Mains hum, on which a notch would take time to settle,
    is first regressed out.
    """
    if mains:
        phases = 2 * np.pi * np.outer(mains, np.arange(epoch.shape[1]) / sfreq)
        hum = np.vstack([np.sin(phases), np.cos(phases)])
        level = epoch.mean(axis=1, keepdims=True)
        epoch = epoch - (epoch - level) @ np.linalg.pinv(hum) @ hum
    if not len(sections):
        return epoch
    level = epoch[:, : max(round(_SETTLING_SECONDS * sfreq), 1)].mean(axis=1, keepdims=True)
    return signal.sosfilt(sections, epoch, zi=signal.sosfilt_zi(sections)[:, None, :] * level[None])[0]


def regrid(data: Array, sfreq: float, tmin: float, to_sfreq: float, to_tmin: float, n_times: int) -> Array:
    """Resample epochs, (..., n_times), at another grid's times, using nothing from outside the epoch."""
    places = (to_tmin - tmin + np.arange(n_times) / to_sfreq) * sfreq
    last = data.shape[-1] - 1
    tolerance = 1 + sfreq / to_sfreq
    if places[0] < -tolerance or places[-1] > last + tolerance:
        raise UserError(
            f"Epochs from {tmin:.3g} to {tmin + last / sfreq:.3g} s do not cover the {to_tmin:.3g} to "
            f"{to_tmin + (n_times - 1) / to_sfreq:.3g} s that are needed. Train with a `window` that they cover."
        )
    start = round(places[0])
    on_samples = np.allclose(places, start + np.arange(n_times), atol=_SAME_GRID_SAMPLES, rtol=0)
    if 0 <= start <= last + 1 - n_times and on_samples:
        return data[..., start : start + n_times]
    from scipy.interpolate import CubicSpline

    if sfreq > _MAX_UNFILTERED_RATIO * to_sfreq:
        lowpass = signal.butter(_ANTI_ALIAS_ORDER, _ANTI_ALIAS_EDGE * to_sfreq, fs=sfreq, output="sos")
        data = signal.sosfiltfilt(lowpass, data, padlen=min(last, round(sfreq / 10)))  # padded by 0.1 s
    return CubicSpline(np.arange(last + 1), data, axis=-1)(np.clip(places, 0, last)).astype(np.float32)
