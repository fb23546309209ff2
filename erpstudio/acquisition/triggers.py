"""Markers from a channel of trigger codes."""

import numpy as np

from erpstudio.processing.signal import Array

_LOW_BYTE = 0xFF
_CODE_BITS = 0xFFFF
"""Amplifiers such as BioSemi's keep their own status in the bits above these."""
_SLOWEST_LINE = 20.0
"""Below this rate, markers themselves can come as often as the samples of a line would."""


def code_label(value: float) -> str:
    """Return the marker that a number stands for."""
    return str(int(value)) if float(value).is_integer() else f"{value:.7g}"


class TriggerReader:
    """Finds each change to a code other than the one at which the line rests."""

    def __init__(self, first: Array) -> None:
        """Learn from the first samples. A line that is never zero in them rests at its most common value."""
        self._mask = -1
        if len(first) and (seen := self._codes(first)).min() > _LOW_BYTE:
            # Inputs above the usual eight that nothing is plugged into are high throughout.
            unplugged = int(np.bitwise_and.reduce(seen)) & ~_LOW_BYTE
            self._mask = (_CODE_BITS if seen.min() > _CODE_BITS else -1) & ~unplugged
        codes, counts = np.unique(self._codes(first), return_counts=True)
        self._rest = self._last = 0 if 0 in codes or not len(codes) else int(codes[counts.argmax()])

    def find(self, values: Array) -> list[tuple[int, str]]:
        """Return (position, label) for each onset among the next samples."""
        if not len(values):
            return []
        codes = self._codes(values)
        onsets = np.flatnonzero((np.diff(codes, prepend=self._last) != 0) & (codes != self._rest) & (codes != 0))
        self._last = int(codes[-1])
        return [(int(at), str(codes[at])) for at in onsets]

    def _codes(self, values: Array) -> Array:
        return np.round(np.where(np.abs(values) < 2**53, values, 0)).astype(np.int64) & self._mask


class CodeStream:
    """Numbers that declare a regular rate. Many senders declare one, and then send a sample only for each marker."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._line = sfreq, TriggerReader(np.empty(0))
        self._is_line, self._last = False, (np.nan, np.nan)

    def find(self, values: Array, stamps: Array) -> list[tuple[int, str]]:
        """Return (position, label) for each code but zero; or, once values repeat at that rate, for each change."""
        changes, count = self._line.find(values), 0
        while not self._is_line and count < len(values):
            value, stamp = float(values[count]), float(stamps[count])
            repeated = value == self._last[0] and stamp - self._last[1] < 2 / self._sfreq
            self._is_line, self._last = repeated and (not value or self._sfreq >= _SLOWEST_LINE), (value, stamp)
            count += not self._is_line
        alone = [(at, code_label(value)) for at, value in enumerate(values[:count]) if value and np.isfinite(value)]
        return alone + [change for change in changes if change[0] >= count]
