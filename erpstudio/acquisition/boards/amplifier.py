"""Any BrainFlow board."""

import contextlib
import logging
import threading
import time
from collections.abc import Mapping
from dataclasses import replace

from erpstudio.acquisition.amplifier import Amplifier, Chunk, Description
from erpstudio.acquisition.boards.catalogue import board_rows
from erpstudio.acquisition.boards.session import BoardSession
from erpstudio.acquisition.sync.unix_clock import UnixClock
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array, SignalKind
from erpstudio.protocol.lsl import load_lsl

# These are judgements, in seconds.
_POLL_INTERVAL = 0.004  # between looks, since BrainFlow has no call that waits for samples
_RECONNECT_AFTER = 3.0  # without samples, after which the session is opened afresh
_PLAYBACK_ENDS_AFTER = 1  # without samples

_KINDS: dict[str, SignalKind] = {"playback_file": "replay"}


class BoardAmplifier(Amplifier):
    """BrainFlow stamps samples in Unix time."""

    def __init__(self, text: str, options: Mapping[str, str]) -> None:
        self._session = session = BoardSession(text, options)
        board, name, rows = session.board, session.facts["name"], board_rows(session.facts)
        self._rows, self._ends = list(rows), board.name == "playback_file"
        kind = "simulated" if name == "Synthetic" else _KINDS.get(board.name, "real")
        profile = session.family.profile
        if self._ends:  # a playback is paced by sleeping, and stamped afresh
            profile = replace(profile, clock="unknown")
        self.description = Description(f"BrainFlow {name}", session.sfreq, tuple(rows.values()), kind, profile=profile)
        self.warnings = []
        self.clock_is_known = board.name != "streaming"  # which may relay another computer's time of day
        self._clock, self._unix = load_lsl().local_clock, UnixClock()
        self._closing, self._reconnected = threading.Event(), False
        self._reopening: threading.Thread | None = None
        with session.explaining():
            session.open()
        self._heard = time.monotonic()

    def pull(self, timeout: float) -> Chunk | None:
        deadline = time.monotonic() + timeout
        while (data := self._fetch()) is None:
            if (left := deadline - time.monotonic()) <= 0:
                return None
            time.sleep(min(left, _POLL_INTERVAL))
        stamps = data[self._session.facts["timestamp_channel"]]
        reconnected, self._reconnected = self._reconnected, False
        return Chunk(data[self._rows], stamps, stamps - self._unix.offset(), self._clock(), reconnected)

    def close(self) -> None:
        self._closing.set()
        if self._reopening:
            self._reopening.join()
        self._session.close()

    def _fetch(self) -> Array | None:
        if self._reopening and self._reopening.is_alive():
            return None
        if (data := self._session.take()) is not None:
            self._heard = time.monotonic()
            return data
        silence = time.monotonic() - self._heard
        if self._ends:
            self.finished = silence > _PLAYBACK_ENDS_AFTER
        elif silence > _RECONNECT_AFTER:
            self._reopening = threading.Thread(target=self._reopen, name="reconnecting the board", daemon=True)
            self._reopening.start()
        return None

    def _reopen(self) -> None:
        try:
            while not self._closing.is_set():
                self._session.release()
                with contextlib.suppress(self._session.error, UserError):
                    self._session.open()
                    self._heard, self._reconnected = time.monotonic(), True
                    return
                self._closing.wait(1)
        except Exception as error:
            logging.getLogger(__name__).exception("Reconnecting a board failed")
            self.warnings.append(f"The board could not be reconnected: {error}")
            self._heard = time.monotonic()
