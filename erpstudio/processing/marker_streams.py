"""Markers from the samples of an LSL marker stream, by the same rules live and from an XDF file."""

import json
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from erpstudio.processing.labels import VAGUE_WORDS, VALUE, trigger_code
from erpstudio.processing.signal import Array
from erpstudio.processing.triggers import (
    ALL_HIGH,
    CODE_BITS,
    HIGH_BYTE,
    LOW_BYTE,
    MAX_PULSE_SECONDS,
    TriggerDecoder,
    code_label,
)

_MIN_LINE_RATE = 20.0
"""Hz. A judgement: below this rate, markers themselves can come as often as the samples of a line would."""
_PORT_RATE = 500.0
"""Hz. A judgement: a port's changes are laid on a line at this rate, so that those within 4 ms can be its settling."""
_MAX_HELD_SAMPLES = 1000  # samples of that line; no rule tells a longer code from one of this length
_KEPT_STAMPS = 128  # more than the samples that a port takes to settle, at any rate


class StreamMarker(NamedTuple):
    """A marker, on its sender's clock."""

    stamp: float
    label: str
    details: dict[str, Any]


def _text(value: str | bytes | float) -> str:
    if isinstance(value, bytes):
        try:
            return _text(value.decode())
        except UnicodeDecodeError:
            return _text(value.decode("cp1252", errors="replace"))
    return value.strip("\0").strip() if isinstance(value, str) else code_label(value)


def read_marker(values: Sequence[Any] | Array) -> tuple[str, dict[str, Any]]:
    """Return a sample's label and details: the first channel, and a JSON object in the second or else the rest.

    A first channel that is empty, or only says "Stimulus", gives way to the second.
    """
    label, *rest = map(_text, values)
    try:
        details = json.loads(rest[0]) if len(rest) == 1 else None
    except (ValueError, RecursionError):
        details = None
    if isinstance(details, dict):
        return label, details
    if not any(rest):
        return label, {}
    if rest[0] and (not label or label.lower() in VAGUE_WORDS):
        return rest[0], {"values": rest[1:]} if any(rest[1:]) else {}
    return label, {"values": rest} | ({VALUE: rest[0]} if trigger_code(rest[0]) else {})


class _CodeChannel:
    """Numbers that declare a regular rate. Many senders declare one, and then send a sample only for each marker."""

    def __init__(self, sfreq: float) -> None:
        self.line: TriggerDecoder | None = None
        self._sfreq, self._last, self._stamps = sfreq, (np.nan, np.nan), np.empty(0)

    def read(self, values: Array, stamps: Array, last: bool) -> list[StreamMarker]:
        """Return each code but zero; or, once values repeat at that rate and so are a trigger line, each onset."""
        found, count = [], 0
        while self.line is None and count < len(values):
            value, stamp = float(values[count]), float(stamps[count])
            repeated = value == self._last[0] and stamp - self._last[1] < 2 / self._sfreq
            if repeated and (not value or self._sfreq >= _MIN_LINE_RATE):
                self.line = TriggerDecoder(np.array([value]), self._sfreq)
                break
            at_rest = np.isnan(self._last[1]) and (value in ALL_HIGH or abs(value) > CODE_BITS)
            if value and np.isfinite(value) and not at_rest:
                found.append(StreamMarker(stamp, code_label(value), {}))
            self._last, count = (value, stamp), count + 1
        if self.line:
            known, n_earlier = np.concatenate([self._stamps, stamps[count:]]), len(self._stamps)
            onsets = self.line.find(values[count:], last)
            found += [StreamMarker(float(known[n_earlier + at]), label, {}) for at, label in onsets]
            self._stamps = known[-_KEPT_STAMPS:]
        return found


class _PortChanges:
    """A stream that reports each change of a trigger port. The line is put together again, and decoded as any other."""

    def __init__(self) -> None:
        self.line = TriggerDecoder(np.empty(0), _PORT_RATE)
        self._recent: deque[tuple[int, StreamMarker]] = deque(maxlen=_KEPT_STAMPS)
        self._code, self._n_samples, self._rests_low = 0, 0, False

    def read(self, changes: Iterable[StreamMarker], last: bool) -> list[StreamMarker]:
        """Return the changes that are markers. Unless these are the `last` for now, one may wait for the next."""
        found = []
        for change in changes:
            if not change.label.isdecimal() or len(change.label) > 9:
                found.append(change)
                continue
            code = int(change.label)
            if code & HIGH_BYTE == HIGH_BYTE:  # inputs that nothing is plugged into
                code &= LOW_BYTE
            self._rests_low |= not code
            if code == LOW_BYTE and self._recent and not self._rests_low:
                code = 0
            seconds = np.nan_to_num(change.stamp - self._recent[-1][1].stamp) if self._recent else np.inf
            held = [self._code] * int(np.clip(np.round(np.clip(seconds, 0, 10) * _PORT_RATE) - 2, 0, _MAX_HELD_SAMPLES))
            if code == self._code and seconds > MAX_PULSE_SECONDS:  # the return to rest between them went unreported
                held = [0] * len(held)
            self._recent.append((self._n_samples + len(held), change))
            self._code = code
            found += self._follow([*held, code, code], False)  # changes that share a stamp still follow one another
        return found + self._follow([], last)

    def _follow(self, codes: list[int], last: bool) -> list[StreamMarker]:
        origin, self._n_samples = self._n_samples, self._n_samples + len(codes)
        onsets = self.line.find(np.array(codes, dtype=float), last)
        return [dict(self._recent)[origin + at]._replace(label=label) for at, label in onsets]


class StreamDecoder:
    """Reads strings or numbers. Numbers at a regular rate may be trigger lines, which mark where they change."""

    def __init__(self, sfreq: float, is_text: bool, reports_port: bool = False) -> None:
        self.warnings: list[str] = []
        self._port = _PortChanges() if reports_port else None
        self._sfreq = 0.0 if is_text else sfreq
        self._channels: dict[int, _CodeChannel] = {}
        self._code_at = -np.inf

    def read(self, samples: Any, stamps: Array, last: bool = False) -> list[StreamMarker]:
        """Return the markers in the next samples, (n_samples, n_channels), in order of time."""
        if self._sfreq:
            return self._read_lines(np.asarray(samples), stamps, last)
        found = (StreamMarker(float(stamp), *read_marker(row)) for stamp, row in zip(stamps, samples, strict=True))
        if self._port:
            return self._read_port(self._port, (marker for marker in found if marker.label), last)
        return [marker for marker in found if marker.label and not self._ends_a_trigger(marker)]

    def settle(self) -> list[StreamMarker]:
        """Return the marker that waits for a port to settle, once the stream has been silent for long enough."""
        return self._read_port(self._port, (), True) if self._port else []

    def _read_port(self, port: _PortChanges, changes: Iterable[StreamMarker], last: bool) -> list[StreamMarker]:
        found = port.read(changes, last)
        self._take_warnings(port.line)
        return found

    def _take_warnings(self, line: TriggerDecoder) -> None:
        self.warnings += line.warnings
        line.warnings.clear()

    def _read_lines(self, samples: Array, stamps: Array, last: bool) -> list[StreamMarker]:
        found = []
        for column, values in enumerate(samples.T):
            channel = self._channels.setdefault(column, _CodeChannel(self._sfreq))
            markers = channel.read(values, stamps, last)
            if channel.line:
                self._take_warnings(channel.line)
            if channel.line or not column:  # beside single markers, further numbers are about those
                found += markers
        return sorted(found, key=lambda marker: marker.stamp)

    def _ends_a_trigger(self, marker: StreamMarker) -> bool:
        """Connectors that report each change of a port send a zero after each pulse. Any other zero may be a class."""
        code = trigger_code(marker.label)
        ends = code == "0" and marker.stamp - self._code_at <= MAX_PULSE_SECONDS
        self._code_at = marker.stamp if code and code != "0" else -np.inf
        return ends
