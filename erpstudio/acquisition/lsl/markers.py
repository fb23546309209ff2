"""Any LSL stream of markers."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from erpstudio.acquisition.amplifier import MAX_CLOCK_LAG, Chunk, Marker
from erpstudio.acquisition.devices.connectors import find_connector, marker_label
from erpstudio.acquisition.lsl.header import read_header
from erpstudio.acquisition.lsl.subscription import Subscription
from erpstudio.processing.marker_streams import StreamDecoder, StreamMarker
from erpstudio.protocol.lsl import load_lsl

_MAX_CHUNK_INTERVAL = 0.1
"""Seconds within which a connector sends its next chunk, in which a port may still be settling: a judgement."""
_N_LAGS = 8  # the latest markers, of which the promptest gives the stream's lag; a judgement


class MarkerStream:
    """Strings or numbers. Numbers that come at a regular rate are a trigger line, and mark where they change."""

    def __init__(self, text: str, network: bool) -> None:
        self._subscription = Subscription(text, network, markers=True, shape=lambda info: bool(info.nominal_srate()))
        self.warnings = self._subscription.warnings
        stream = self._subscription.connection.stream
        self._name, self._connector = stream.name, find_connector(read_header(self._subscription.connection.info))
        self._decoder = StreamDecoder(stream.sfreq, stream.is_text, self._connector.reports_port)
        self.warnings += filter(None, [self._connector.marker_caution])
        self._latest: Chunk | None = None
        self._lags: deque[float] = deque(maxlen=_N_LAGS)
        self._warned, self._own_clock = False, True

    def pull(self, last: bool = False) -> list[Marker]:
        """Return the markers that have arrived. Unless this is the `last` pull, one may wait for its port to settle."""
        found: list[Marker] = []
        while chunk := self._subscription.pull(0):
            if chunk.reconnected:
                self._lags.clear()
                self._own_clock = True
            if not self._connector.stamps_markers:
                arrivals = np.full(len(chunk.stamps), chunk.arrival)
                chunk = replace(chunk, stamps=arrivals, times=arrivals)
            found += [self._timed(chunk, one) for one in self._decoder.read(chunk.data.T, chunk.stamps)]
            self._latest = chunk
        if (latest := self._latest) and (last or load_lsl().local_clock() - latest.arrival > _MAX_CHUNK_INTERVAL):
            found += [self._timed(latest, one) for one in self._decoder.settle()]
            self._latest = None
        self.warnings += self._decoder.warnings
        self._decoder.warnings.clear()
        return found

    def close(self) -> None:
        """Disconnect."""
        self._subscription.close()

    def _timed(self, chunk: Chunk, marker: StreamMarker) -> Marker:
        """A trigger line's marker may be from just before these samples, so it is timed from the nearest."""
        at = int(np.abs(np.nan_to_num(chunk.stamps - marker.stamp, nan=np.inf)).argmin())
        time = float(chunk.times[at] + (marker.stamp - chunk.stamps[at]))
        time = time if math.isfinite(time) else chunk.arrival
        self._lags.append(chunk.arrival - time)
        self._own_clock = self._own_clock and abs(self._lags[-1]) > MAX_CLOCK_LAG
        lag = min(self._lags) if self._own_clock else min(self._lags, key=abs)
        if not self._subscription.connection.clock_is_known:
            time, lag, self._own_clock = time + min(self._lags), 0.0, False
            if not self._warned:
                self._warned = True
                self.warnings.append(
                    f"The clock of {self._name} cannot be compared with this computer's, so its markers are timed from "
                    "their arrival. Stamp them with LSL's local_clock(), and let UDP through the firewall."
                )
        label = marker_label(self._connector, marker.label)
        return Marker(label, marker.details, marker.stamp, time, lag, self._own_clock)
