"""One connection to one run of an LSL outlet."""

import contextlib
import ctypes
import re
import statistics
import time
import uuid
from collections import deque
from typing import Any

import numpy as np

from erpstudio.acquisition.lsl.resolving import Stream
from erpstudio.acquisition.sync.unix_clock import UnixClock
from erpstudio.processing.signal import Array
from erpstudio.protocol.lsl import load_lsl

_MAX_BUFFER_SECONDS = 360  # pylsl's default. liblsl drops the oldest samples beyond its buffer
# The rest are judgements.
_MAX_BUFFERED_VALUES = 2**27  # a stream that would fill more gets a shorter buffer
_MIN_BUFFER_SECONDS = 10
_TIMEOUT = 5.0  # seconds; without one, liblsl waits for ever for a stream that has gone
_N_MEASUREMENTS = 5  # the latest, whose median is used
_MIN_CLOCK_JUMP = 0.1  # seconds; a change of the offset this large is followed at once
_MAX_SLEW = 2e-4
"""The most that the offset moves in a second, short of a jump: more than crystals drift, less than looks like a gap."""
_YEAR = 365 * 86400.0  # stamps this near today's date are Unix time


def _addressed(stream: Stream) -> Any:
    """Return a description from which an inlet connects without a search, and never reconnects by itself.

    When a stream without a source ID ends, liblsl discards what has arrived and not been read. With an ID that
    no stream has, it keeps that.
    """
    from pylsl.lib import lib

    xml = stream.xml
    for tag, value in (("v4address", stream.address), ("source_id", uuid.uuid4().hex)):
        xml = re.sub(rf"<{tag}\s*/>|<{tag}>.*?</{tag}>", f"<{tag}>{value}</{tag}>", xml, count=1, flags=re.S)
    from_xml = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(("lsl_streaminfo_from_xml", lib))
    return load_lsl().StreamInfo(handle=from_xml(xml.encode()))


class Connection:
    """Raises RuntimeError, as pylsl does, if the stream cannot be opened."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self._lsl = stream, load_lsl()
        values_per_second = max(stream.sfreq * stream.n_channels, 1)
        seconds = int(np.clip(_MAX_BUFFERED_VALUES / values_per_second, _MIN_BUFFER_SECONDS, _MAX_BUFFER_SECONDS))
        self._inlet = self._lsl.StreamInlet(_addressed(stream), max_buflen=seconds, as_numpy=True)
        self.info = self._inlet.info(_TIMEOUT)  # else the first pull asks for it, and waits for ever if it has gone
        self._inlet.open_stream(_TIMEOUT)
        self._max_samples = max(round(stream.sfreq / 2), 64)
        self._unix, self._in_unix_time = UnixClock(), False
        self._corrections: deque[float] = deque(maxlen=_N_MEASUREMENTS)
        self._correction, self._asked = 0.0, 0.0
        self._measure(0 if stream.is_local else _TIMEOUT)

    @property
    def clock_is_known(self) -> bool:
        """False if another computer's clock cannot be measured: a firewall is in the way, or it is its time of day."""
        return self.stream.is_local or (bool(self._corrections) and not self._in_unix_time)

    def pull(self, timeout: float) -> tuple[Array, Array]:
        """Return (n_samples, n_channels) values and their stamps, as soon as there are any."""
        if not timeout and not self._inlet.samples_available():
            return np.empty((0, self.stream.n_channels)), np.empty(0)
        return self._inlet.pull_chunk(timeout, self._max_samples, min_samples=1 if timeout else None)

    def to_local(self, stamps: Array) -> Array:
        """Move stamps to this computer's LSL clock, from the sender's or from Unix time."""
        if time.monotonic() - self._asked > 1:
            self._measure(0)
        times = stamps + self._correction
        # An LSL clock counts from when its computer started, so nothing else is within a year of the time of day.
        self._in_unix_time = bool(abs(times[-1] - time.time()) < _YEAR)
        return stamps - self._unix.offset() if self._in_unix_time else times

    def _measure(self, timeout: float) -> None:
        self._asked = time.monotonic()
        with contextlib.suppress(RuntimeError):  # there is no estimate yet
            self._corrections.append(self._inlet.time_correction(timeout))
            measured = statistics.median(self._corrections)
            if self.stream.is_local and abs(measured) < _MIN_CLOCK_JUMP:
                measured = 0.0  # programs on one computer share its clock, and measuring that only adds noise
            elif len(self._corrections) > 1 and abs(measured - self._correction) < _MIN_CLOCK_JUMP:
                measured = min(max(measured, self._correction - _MAX_SLEW), self._correction + _MAX_SLEW)
            self._correction = measured
