"""Markers from a channel of trigger codes, by the same rules live and from a file."""

import math
from collections import deque
from collections.abc import Hashable
from itertools import islice
from typing import NamedTuple

import numpy as np

from erpstudio.processing.labels import trigger_code
from erpstudio.processing.signal import Array

STATUS = "Status"
"""What BioSemi calls the channel of its status word."""
LOW_BYTE, HIGH_BYTE = 0x00FF, 0xFF00
CODE_BITS = 0xFFFF
"""BioSemi's status word keeps the amplifier's own state in the bits above these."""
ALL_HIGH = (-1, LOW_BYTE, CODE_BITS)
"""What a port reads when all its inputs are pulled up."""

# The limits from here on are judgements, each with its reason.
MAX_PULSE_SECONDS = 0.1
"""Seconds. A code that is held for longer may be a condition, so that the one which follows it is a marker too."""
_MAX_CODE_SECONDS = 0.4  # seconds; some programs hold a code for as long as its stimulus shows
_MAX_PRESS_SECONDS = 1.0  # seconds for which a response button is down
_MAX_DROPOUT_SECONDS = 0.05  # seconds; some files have no number wherever there is no code
_MIN_RESPONSE_BIT = 16  # labs wire buttons to the upper pins, and keep the lower for stimuli
_SETTLING_SAMPLES, _SETTLING_SECONDS = 2, (0.001, 0.02)
"""A port's pins change within this many samples; at very high or low rates, within these seconds."""
_ECHO_SECONDS = 0.05
"""Within which two sources' marks are one: three frames, and half of a speller's shortest interval."""
_INTEGER_TOLERANCE = 1e-4
"""A value this near a whole number is that number, moved by a change of unit."""

_SETTLED = (
    "The trigger port takes a sample or two to settle, as from {0} to {1}. Such steps count as one marker, "
    "with the settled code, at the first of them."
)
_OVERLAID = (
    "The trigger line went from {0} to {1} while {0} was held, as when a button is pressed. The return is no marker. "
    "A stimulus that comes while a button is down has the sum of both codes, which `events` can name too."
)


def code_label(value: float) -> str:
    """Return the marker that a number stands for."""
    return str(int(value)) if float(value).is_integer() else f"{value:.7g}"


class _Change(NamedTuple):
    sample: int
    code: float
    missing: bool = False
    """Whether the line is not a number from here on, which counts as zero."""


class _Overlay(NamedTuple):
    """The codes that are no markers if the line goes to them within some samples, since they never ended."""

    codes: tuple[float, ...] = ()
    n_samples: float = 0


def _added_bits(before: float, after: float) -> int:
    """Return the bits that rose, if none fell."""
    if before <= 0 or after <= 0 or before % 1 or after % 1 or int(before) & ~int(after):
        return 0
    return int(after - before)


def _is_transitional(before: float, code: float, after: float) -> bool:
    """Tell whether each pin of a code is as it was before, or as it will be."""
    if before % 1 or code % 1 or after % 1:
        return False
    return not (int(code) ^ int(before)) & (int(code) ^ int(after))


class TriggerDecoder:
    """Finds each change to a code, other than a return to rest. How the samples are cut into blocks changes nothing."""

    def __init__(
        self, first: Array, sfreq: float, status_word: bool = False, tolerance: float = _INTEGER_TOLERANCE
    ) -> None:
        """Learn the line from the first second of `first`; with no samples, it rests at zero.

        `status_word` and `tolerance` are what a format declares: that bits above the lowest 16 are no code, and how far
        its rounding can move a code.
        """
        self.warnings: list[str] = []
        """For the caller to take. Each kind comes once."""
        first = first[: max(round(sfreq), 1)]
        self._mask, self._tolerance, self._unplugged = -1, tolerance, 0
        if np.count_nonzero(np.diff(self.words(first))) > len(first) / 2:  # an analogue input, whose noise is no code
            self._tolerance = 0.5
        if len(first) > 1 and not first[0] and self.words(first[1:]).all():  # some amplifiers begin with a row of zeros
            first = first[1:]
        words = self.words(first).astype(np.int64)
        if status_word or (len(words) and np.abs(words).min() > CODE_BITS):
            self._mask = CODE_BITS
            words &= CODE_BITS
        if len(words) and words.min() > LOW_BYTE:
            # Inputs that nothing is plugged into are high throughout; but so are the upper bits of a large, held code.
            high = int(np.bitwise_and.reduce(words)) & ~LOW_BYTE
            if self._mask == CODE_BITS or high == HIGH_BYTE or np.isin(words & LOW_BYTE, (0, LOW_BYTE)).any():
                self._unplugged = high
        codes = self.words(first) - self._unplugged
        self._rest = self._code = 0.0
        if len(codes):
            levels, counts = np.unique(codes, return_counts=True)
            if 0 not in levels or levels[counts.argmax()] in ALL_HIGH:
                self._rest, self._code = float(levels[counts.argmax()]), float(codes[0])
        shortest, longest = (int(seconds * sfreq) for seconds in _SETTLING_SECONDS)
        self._sfreq, self._settling = sfreq, min(max(_SETTLING_SAMPLES, shortest), longest)
        self._changes: deque[_Change] = deque()
        self._word, self._latest, self._n_samples, self._changed_at = np.nan, self._code, 0, 0
        self._overlay, self._rose_from_rest, self._rest_is_sure = _Overlay(), False, self._rest in ALL_HIGH
        self._warned: set[str] = set()

    def words(self, values: Array) -> Array:
        """Return what the port read at each sample, without rounding errors or status bits. NaN counts as zero."""
        values = np.where(np.abs(values) < 2**53, values, 0).astype(float)
        whole = values.round()
        return np.where(np.abs(values - whole) > self._tolerance, values, whole.astype(np.int64) & self._mask)

    def find(self, values: Array, last: bool = True) -> list[tuple[int, str]]:
        """Return (position, label) for each onset among the next samples.

        Unless they are the `last`, an onset waits until the port has settled. Its position may then be negative.
        """
        words, origin, onsets = self.words(values), self._n_samples, []
        for at in np.flatnonzero(np.diff(words, prepend=self._word)).tolist():
            self._word = word = float(words[at])
            if not word and np.isfinite(values[at]) and self._unplugged != HIGH_BYTE and origin + at:
                self._unplugged = 0  # plugged in after all
            code = word - self._unplugged if int(word) & self._unplugged == self._unplugged else word
            if code != self._latest:
                self._changes.append(_Change(origin + at, code, not np.isfinite(values[at])))
                self._latest = code
        self._n_samples += len(words)
        while self._changes and (last or self._n_samples - self._changes[0].sample >= self._settling + 2):
            change = self._next_settled()
            if code := self._marker_at(change):
                onsets.append((change.sample - origin, code_label(code)))
        return onsets

    def _next_settled(self) -> _Change:
        """Take the next change, with the code that it settles on. Codes of one sample each are markers, not steps."""
        first = self._changes.popleft()
        steps, n_steps, code = [first.code], 0, first.code
        if not self._changes or self._changes[0].sample - first.sample > self._settling:
            return first
        later = list(islice(self._changes, self._settling + 1))
        for change, end in zip(later, [*(one.sample for one in later[1:]), self._n_samples], strict=True):
            took = change.sample - first.sample
            if took > self._settling or steps[-1] in (0, self._rest):
                break
            ends_a_pulse = change.code in (0, self._rest)
            held = end - change.sample > 1 and (first.sample - self._changed_at > 1 or not ends_a_pulse)
            smeared = took == 1 and min(self._code, change.code) < first.code < max(self._code, change.code)
            if held and (smeared or all(_is_transitional(self._code, step, change.code) for step in steps)):
                n_steps, code = len(steps), change.code
            steps.append(change.code)
        for _ in range(n_steps):
            self._changes.popleft()
        if n_steps:
            self._warn(_SETTLED, first.code, code)
        return first._replace(code=code)

    def _marker_at(self, change: _Change) -> float:
        """Follow the line to a new code, and return the marker's code; 0 if it is no marker."""
        before, code, n_held = self._code, change.code, change.sample - self._changed_at
        overlay, rose_from_rest, was_held = (
            self._overlay,
            self._rose_from_rest,
            n_held > MAX_PULSE_SECONDS * self._sfreq,
        )
        if not before and was_held:  # what it began with was a code left on the port
            self._rest = 0.0
        self._code, self._changed_at, self._overlay = code, change.sample, _Overlay()
        self._rose_from_rest = before in (0, self._rest)
        if change.missing:  # a code that is still there after a few missing samples is no new one
            self._overlay = _Overlay((before,), _MAX_DROPOUT_SECONDS * self._sfreq)
        if not code:
            return 0
        if code == self._rest and (self._rest_is_sure or n_held <= _MAX_CODE_SECONDS * self._sfreq):
            self._rest_is_sure |= bool(before)
            return 0
        if code in overlay.codes and n_held <= overlay.n_samples:
            if len(overlay.codes) > 1 and math.isfinite(overlay.n_samples):
                self._warn(_OVERLAID, overlay.codes[0], before)
            self._rose_from_rest = True
            return 0
        if self._rose_from_rest:
            return code
        added = _added_bits(before, code)
        low, high = sorted((int(before), added))
        if added and rose_from_rest and low <= LOW_BYTE and not high & LOW_BYTE:  # each byte is a port of its own
            self._overlay = _Overlay((before, added), math.inf)
            return added
        if added and (rose_from_rest or added >= max(_MIN_RESPONSE_BIT, before)):
            self._overlay = _Overlay((before, added), _MAX_PRESS_SECONDS * self._sfreq)
        elif was_held:
            self._overlay = _Overlay((before,), MAX_PULSE_SECONDS * self._sfreq)
        return code

    def _warn(self, text: str, *codes: float) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.warnings.append(text.format(*map(code_label, codes)))


class Echoes:
    """Tells a marker that another source has just given: many programs send each code by cable and by network."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._latest: dict[str, tuple[Hashable, float]] = {}
        self._warned = False

    def is_echo(self, source: Hashable, seconds: float, label: str) -> bool:
        """Take the next marker. Of two that are one, the first is kept."""
        code = trigger_code(label) or label
        other, then = self._latest.get(code, (source, seconds))
        if other == source or abs(seconds - then) > _ECHO_SECONDS:
            self._latest[code] = (source, seconds)
            return False
        if not self._warned and seconds != then:
            self._warned = True
            self.warnings.append(
                f"The same markers come from two sources, {abs(seconds - then) * 1e3:.0f} ms apart at the first "
                f"{code!r}. Each counts once, at the time of the one that came first."
            )
        return True
