"""Counting lost packets from a device's own counter: of a whole file at once, or live from what has come so far."""

from collections.abc import Callable
from typing import Protocol, Self

import numpy as np

from erpstudio.processing.signal import Array

# These are judgements. Each trades finding a counter among many losses against taking another channel for one.
_LIVE_SHARE, _FILE_SHARE = 0.7, 0.8
"""Of a counter's steps, those that must be alike. One second has few, so that each loss weighs more than in a file."""
_MIN_LIVE_STEPS, _MIN_FILE_STEPS = 5, 8
_STEPS_PER_CARRY = 50  # a counter whose higher bytes jump more often than once in so many steps counts in its lowest
_HABIT_SHARE = 0.8  # of the steps from one value, those that must be the same jump for it to be no loss
_RANGE_SHARE = 0.85  # of a power of two, that a counter's range must fill for it to be taken to wrap there

_BYTE = 256
_FLOAT32_WHOLE = 2**24
"""From here on float32, in which LSL connectors send their counters, skips whole numbers."""


class Counter(Protocol):
    """Follows a device's counter."""

    @property
    def cycle(self) -> int:
        """The samples after which it repeats."""

    def lost_before(self, values: Array) -> Array:
        """Return how many samples are missing before each of the next ones."""


def _mode(values: Array) -> int:
    kinds, counts = np.unique(values, return_counts=True)
    return int(kinds[counts.argmax()])


def _usual(values: Array, share: float) -> int:
    """Return the positive value that more than this share of them have, or else 0."""
    mode = _mode(values)
    return mode if mode > 0 and (values == mode).mean() > share else 0


def _counts_in_low_byte(values: Array) -> bool:
    """Tell whether only the lowest byte counts, and the higher ones number something else, as a Muse S Athena's do."""
    steps = np.diff(values)
    steps = steps[steps != 0]
    carried = steps[(steps > _BYTE) & (steps % _BYTE == 1)]
    return len(carried) > max(len(steps) / _STEPS_PER_CARRY, 2) and bool((steps % _BYTE == 1).mean() > _LIVE_SHARE)


def counter_losses(counter: Array) -> tuple[Array, int] | None:
    """Return the samples lost before each row of a file, and those in one cycle; None if it counts nothing.

    The step, the number of rows in a packet and where it wraps are all taken from the counter itself.
    """
    rows = np.flatnonzero(np.abs(np.nan_to_num(counter, nan=np.inf)) < 2**53)
    values = counter[rows].round().astype(np.int64)
    if _counts_in_low_byte(values):
        values %= _BYTE
    firsts = np.flatnonzero(np.diff(values, prepend=values[:1] - 1))
    steps = np.diff(values[firsts])
    if len(steps) < _MIN_FILE_STEPS or not (step := _usual(steps, _FILE_SHARE)):
        return None
    per_packet, wraps = _mode(np.diff(firsts)), bool((steps < 0).any())
    span = int(values.max() - values.min()) + step
    skipped = np.maximum(steps % span // step - 1, 0)
    # A jump that the counter always makes from some value, as the Ganglion's from 0 to 101, is its way of counting.
    before = values[firsts[:-1]]
    for value in np.unique(before[skipped > 0]):
        own = np.flatnonzero(before == value)
        if len(own) > 2 and (steps[own] == (usual := _mode(steps[own]))).mean() > _HABIT_SHARE:
            skipped[own[steps[own] == usual]] = 0
    lost = np.zeros(len(counter), dtype=np.int64)
    # Rows whose counter is unreadable are there, and so not lost.
    unreadable = np.diff(rows)[firsts[1:] - 1] - 1
    lost[rows[firsts[1:]]] = np.maximum(skipped * per_packet - unreadable, 0)
    return lost, span // step * per_packet if wraps else 0


class DeclaredCounter:
    """A counter whose ways are known from its driver."""

    def __init__(self, cycle: int, span: Callable[[Array], tuple[Array, Array]]) -> None:
        """`span` gives, for values, the place in the cycle of their packet's first sample and of the next packet's."""
        self.cycle, self._span = cycle, span
        self._last: float | None = None

    @classmethod
    def wrapping(cls, modulus: int, packet: int = 1, step: int = 1) -> Self:
        """Return one that rises by `step` with each `packet` of samples. Whatever is above `modulus` is ignored."""

        def span(values: Array) -> tuple[Array, Array]:
            first = values % modulus // step * packet
            return first, first + packet

        return cls(modulus // step * packet, span)

    def lost_before(self, values: Array) -> Array:
        """Return how many samples are missing before each of the next ones."""
        values = np.nan_to_num(np.append(values[0] if self._last is None else self._last, values), posinf=0, neginf=0)
        self._last = float(values[-1])
        first, following = self._span(values)
        return np.where(np.diff(values) == 0, 0, (first[1:] - following[:-1]) % self.cycle)


def packet_size(values: Array) -> int:
    """Return for how many samples a counter usually keeps its value; 0 if it has no such habit."""
    changes = np.flatnonzero(np.diff(values))
    return _usual(np.diff(changes), _LIVE_SHARE) if len(changes) >= _MIN_LIVE_STEPS else 0


class PacketCounter:
    """An unknown counter. It wraps, may step by more than one, and may keep its value for all samples of a packet."""

    def __init__(self, step: int, packet: int, first: Array) -> None:
        self._step, self._packet = step, packet
        self._lowest, self._highest = float(first.min()), float(first.max())
        self._wrapped = bool((np.diff(first) < 0).any())
        self._last: float | None = None

    @classmethod
    def learn(cls, values: Array) -> Counter | None:
        """Learn a counter's ways from a second of it; None if the values do not count."""
        if not np.isfinite(values).all() or (values % 1).any():
            return None
        if not (packet := packet_size(values)):
            return None
        if _counts_in_low_byte(values):
            return DeclaredCounter.wrapping(_BYTE, packet)
        steps = np.diff(values)
        step = _usual(steps[steps != 0], _LIVE_SHARE)
        return cls(step, packet, values) if step else None

    @property
    def cycle(self) -> int:
        """The samples after which the counter repeats, as far as it has shown."""
        span = self._modulus() if self._wrapped else 2 ** max(int(self._highest).bit_length(), 8)
        return int(span // self._step * self._packet)

    def lost_before(self, values: Array) -> Array:
        """Return how many samples are missing before each of the next ones."""
        rounded = (np.abs(values) > _FLOAT32_WHOLE) & (values.dtype == np.float32)
        values = np.where(np.isfinite(values), values, self._lowest).astype(float)
        steps = np.diff(values, prepend=values[0] if self._last is None else self._last)
        self._last, steps[rounded] = float(values[-1]), 0
        # A garbled value must not widen the range for good, so only values that follow their neighbour count.
        self._highest = values[steps == self._step].max(initial=self._highest)
        if (steps < 0).any():
            self._wrapped = True
            self._lowest = min(self._lowest, values[steps < 0].min())
            steps[steps < 0] %= self._modulus()
        return np.maximum(np.round(steps / self._step) - 1, 0) * self._packet

    def _modulus(self) -> float:
        """Return the range seen, or the power of two just above it: values at its ends may have been lost."""
        seen = self._highest - self._lowest + self._step
        power = 2 ** int(self._highest).bit_length()
        return power if seen > _RANGE_SHARE * power else seen
