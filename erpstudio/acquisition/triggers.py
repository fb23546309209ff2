"""Markers from a channel of trigger codes."""

import numpy as np

from erpstudio.processing.signal import Array

_LOW_BYTE = 0xFF
_CODE_BITS = 0xFFFF
"""Amplifiers such as BioSemi's keep their own status in the bits above these."""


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
