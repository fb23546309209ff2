"""Staying subscribed to a stream whose sender may stop and start again."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from erpstudio.acquisition.amplifier import Chunk
from erpstudio.acquisition.lsl.connection import Connection
from erpstudio.acquisition.lsl.resolving import Stream, choose, is_running, search
from erpstudio.errors import UserError
from erpstudio.protocol.lsl import load_lsl

# These are judgements, in seconds.
_CHECK_INTERVAL = 0.25  # between checks on a silent stream
_BACKLOG_WAIT = 3.0  # that a connection gets to deliver its backlog after the network has been down
_DISCONNECTED_AFTER = 10.0  # of silence, after which remote EEG counts as disconnected
_LOCAL_SEARCH, _NETWORK_SEARCH = 0.15, 1.0  # that each search for a successor listens for answers


class Subscription:
    """One thread pulls. Another watches the stream while it is silent, and connects to its successor."""

    def __init__(self, text: str, network: bool, markers: bool, shape: Callable[[Any], object]) -> None:
        """A successor must have the same name and type, and its description the same `shape`."""
        stream, found = choose(text, network, markers)
        try:
            self.connection = Connection(stream)
        except RuntimeError:
            raise UserError(
                f"The LSL stream {text} on {stream.host} was found but cannot be opened. "
                "Check that it still runs, and that no firewall blocks ports 16572 to 16603."
            ) from None
        self.warnings: list[str] = []
        self._network, self._markers, self._shape = network, markers, shape
        self._ignored_uids = {other.uid for other in found} - {stream.uid}
        self._ignored_source_ids = {other.source_id for other in found if other.name == stream.name} - {
            stream.source_id
        }
        self._successors: queue.SimpleQueue[Connection] = queue.SimpleQueue()
        self._heard, self._reconnected, self._last_stamp = time.monotonic(), False, 0.0
        self._seen_until: float | None = None
        self._clock, self._closing = load_lsl().local_clock, threading.Event()
        self._watcher = threading.Thread(
            target=self._run, args=(stream, shape(self.connection.info)), name=f"watching {text}", daemon=True
        )
        self._watcher.start()

    def pull(self, timeout: float) -> Chunk | None:
        """Return what has arrived, waiting at most `timeout` seconds for a first sample."""
        replaced = not self._successors.empty()
        values, stamps = self.connection.pull(0 if replaced else timeout)
        arrival = self._clock()
        if replaced and not len(stamps):
            old, self.connection = self.connection, self._successors.get()
            self._seen_until = self._last_stamp if old.stream.uid == self.connection.stream.uid else None
            self._reconnected = True
        if self._seen_until is not None and len(stamps):  # both connections may have carried the same samples
            new = stamps > self._seen_until
            values, stamps = values[new], stamps[new]
        if not len(stamps):
            return None
        chunk = Chunk(values.T, stamps, self.connection.to_local(stamps), arrival, self._reconnected)
        self._heard, self._reconnected, self._seen_until = time.monotonic(), False, None
        self._last_stamp = float(stamps[-1])
        return chunk

    def close(self) -> None:
        """Stop watching, and disconnect."""
        if not self._closing.is_set():
            self._closing.set()
            self._watcher.join(1)
            del self.connection

    def _run(self, stream: Stream, shape: object) -> None:
        try:
            self._watch(stream, shape)
        except Exception as error:
            logging.getLogger(__name__).exception("Watching an LSL stream failed")
            self.warnings.append(f"An LSL stream will not be reconnected if it drops out: {error}")

    def _watch(self, stream: Stream, shape: object) -> None:
        connected, was_down = time.monotonic(), False
        while not self._closing.wait(_CHECK_INTERVAL):
            heard = self._heard
            silence = time.monotonic() - max(heard, connected)
            if silence < _CHECK_INTERVAL:
                was_down = False
                continue
            if is_running(stream):
                # Loopback does not break; a network may have, and have taken the connection with it.
                broken = not stream.is_local and (was_down or (silence > _DISCONNECTED_AFTER and not self._markers))
                if not broken or self._closing.wait(_BACKLOG_WAIT) or self._heard != heard:
                    continue
                successor: Stream | None = stream
            else:
                was_down, successor = True, self._find_successor(stream)
            if successor and (connection := self._connect(successor, shape)):
                stream, connected, was_down = successor, time.monotonic(), False
                self._successors.put(connection)

    def _find_successor(self, stream: Stream) -> Stream | None:
        def kind(one: Stream) -> tuple[object, ...]:
            return one.name, one.type, one.is_text

        found = search(self._network, _NETWORK_SEARCH if self._network else _LOCAL_SEARCH, stream.name)
        new = [one for one in found if kind(one) == kind(stream) and one.uid not in {stream.uid, *self._ignored_uids}]
        new = [one for one in new if one.address and one.source_id not in self._ignored_source_ids]
        same = [one for one in new if one.source_id == stream.source_id] or [
            one for one in new if one.host == stream.host
        ]
        return same[0] if len(same) == 1 else None

    def _connect(self, stream: Stream, shape: object) -> Connection | None:
        try:
            connection = Connection(stream)
        except RuntimeError:  # it has gone again
            return None
        if self._shape(connection.info) == shape:
            return connection
        self._ignored_uids.add(stream.uid)
        self.warnings.append(
            f"{stream.name} is back with other channels or another rate, so this recording cannot go on with it. "
            "Restore its settings, or start a new recording."
        )
        return None
