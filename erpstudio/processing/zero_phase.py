"""The zero-phase filter through which ERPs are measured. MNE designs it; no decoder uses it."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Self

import numpy as np
from scipy import fft
from scipy.signal import oaconvolve

from erpstudio.processing.filters import can_filter_at, check_high_pass, mains_frequencies
from erpstudio.processing.rejection import linear_trend
from erpstudio.processing.signal import Array, Filtering, SignalInfo
from erpstudio.protocol.preprocessing import Preprocessing

_NOTCH_STOP, _NOTCH_TRANSITION = 1.0, 3.0
"""Hz on each side of the mains. A judgement: wider than MNE's own notch, so that it rings for 0.5 s rather than 3."""
_LEVEL_SECONDS, _SLOPE_SECONDS = 0.1, 2.0
"""Of a signal's end, about which it is mirrored. Judgements; the first holds whole cycles of both 50 and 60 Hz."""
_STOP_BAND = 1.25
"""MNE's low-pass stops everything above this multiple of its edge: its transition band is a quarter of the edge."""


@dataclass(frozen=True)
class ZeroPhaseFilter:
    """A windowed-sinc FIR filter, as ``Raw.filter(l_freq, h_freq)`` applies it. It holds only what it really does."""

    sfreq: float
    l_freq: float | None
    h_freq: float | None
    notches: tuple[float, ...] = ()

    @classmethod
    def of(cls, settings: Preprocessing, info: SignalInfo) -> Self:
        """Follow a protocol, leaving out an edge that the rate does not carry and a notch that is not needed."""
        l_freq, h_freq = settings.erp_band
        sfreq = info.sfreq
        check_high_pass(l_freq, sfreq)
        top = min(_STOP_BAND * h_freq, sfreq / 2 - _NOTCH_STOP - _NOTCH_TRANSITION)
        notches = tuple(mains for mains in mains_frequencies(settings, sfreq, info.line_freq) if mains < top)
        return cls(sfreq, l_freq or None, h_freq if can_filter_at(h_freq, sfreq) else None, notches)

    @property
    def reach(self) -> int:
        """How many samples on each side of a sample enter it."""
        return len(_kernel(self)) // 2

    @property
    def description(self) -> str:
        """The filter in words, for a methods paragraph or a file."""
        parts = [f"high-pass {self.l_freq:g} Hz"] if self.l_freq else []
        parts += [f"low-pass {self.h_freq:g} Hz"] if self.h_freq else []
        parts += [f"notch at {mains:g} Hz" for mains in self.notches]
        return f"zero-phase Hamming-window FIR ({', '.join(parts)}; pass-band edges)" if parts else "none"

    @property
    def filtering(self) -> Filtering:
        """What a file of averages states of it."""
        return Filtering(self.l_freq, self.h_freq, self.description)

    def apply(self, data: Array, before: int = 0, after: int = 0) -> Array:
        """Filter (n_channels, n_samples), and return it without its first `before` and last `after` samples.

        Where those margins fall short of `reach`, the signal ends there, and is mirrored. MNE mirrors it about the last
        sample; here it is about the level of the last samples, or hum would make a step that a high-pass spreads far.
        """
        reach = self.reach
        data = data[:, max(before - reach, 0) : data.shape[1] - max(after - reach, 0)].astype(float)
        padding = (max(reach - before, 0), max(reach - after, 0))
        for end, n_missing in zip((data, data[:, ::-1]), padding, strict=True):
            if n_missing and self.l_freq:
                level = end[:, : round(_LEVEL_SECONDS * self.sfreq) or 1]
                slope = linear_trend(end[:, : round(_SLOPE_SECONDS * self.sfreq)])
                end[:, 0] = level.mean(axis=1) - slope * (level.shape[1] - 1) / 2
        padded = np.pad(data, ((0, 0), padding), "reflect", reflect_type="odd") if any(padding) else data
        # A circular convolution wraps only into the margins, which are dropped, so it needs no more padding.
        size = fft.next_fast_len(padded.shape[1], real=True)
        spectrum = fft.rfft(padded, size)
        spectrum *= _response(self, size)
        return fft.irfft(spectrum, size)[:, 2 * reach : padded.shape[1]]


@lru_cache(maxsize=8)
def _response(design: ZeroPhaseFilter, size: int) -> Array:
    return fft.rfft(_kernel(design), size)


@cache
def _kernel(design: ZeroPhaseFilter) -> Array:
    from mne.filter import create_filter

    kernel = np.ones(1)
    if design.l_freq or design.h_freq:
        kernel = create_filter(None, design.sfreq, design.l_freq, design.h_freq, verbose="error")
    edge = _NOTCH_STOP + _NOTCH_TRANSITION
    widths = {"l_trans_bandwidth": _NOTCH_TRANSITION, "h_trans_bandwidth": _NOTCH_TRANSITION}
    for mains in design.notches:
        notch = create_filter(None, design.sfreq, mains + edge, mains - edge, **widths, verbose="error")
        kernel = oaconvolve(kernel, notch)
    return kernel
