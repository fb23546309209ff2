"""The thread that moves samples from the source to disk. It waits for nothing that draws or trains."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from queue import SimpleQueue

import numpy as np

from erpstudio.acquisition.source import Source
from erpstudio.errors import UserError
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Block, Event
from erpstudio.protocol import markers
from erpstudio.storage.bids.recorder import Recorder

logger = logging.getLogger(__name__)
MAX_SILENCE = 1.5
"""Seconds without a sample that mean a dropout. A judgement: wireless amplifiers send bursts up to a second apart."""


class Capture(threading.Thread):
    """Writes each block, and only then hands it on."""

    def __init__(
        self,
        source: Source,
        recorder: Recorder,
        deliver: Callable[[Block], None],
        seconds: float | None,
        events: Mapping[str, str],
    ) -> None:
        """A marker with both a name and a code is labelled by its code if `events` renames only that."""
        super().__init__(name="capture", daemon=True)
        self._source, self._recorder, self._deliver = source, recorder, deliver
        self._limit = max(round(seconds * source.info.sfreq), 1) if seconds else None
        self._labeller = Labeller((), (), events)
        self._notes: SimpleQueue[Event] = SimpleQueue()
        self._stopping = threading.Event()
        self._last_arrival = time.monotonic()
        self._handing_on = False
        self.n_samples = 0
        self.n_markers = 0
        self.error: str | None = None

    @property
    def seconds(self) -> float:
        """How much has been written."""
        return self.n_samples / self._source.info.sfreq

    @property
    def silence(self) -> float:
        """Seconds spent waiting for the next sample."""
        return 0.0 if self._handing_on else time.monotonic() - self._last_arrival

    def note(self, text: str) -> None:
        """Mark the present moment with the experimenter's words."""
        self._notes.put(Event(max(self.n_samples - 1, 0), markers.NOTE, details={"text": text}))

    def stop(self) -> None:
        """Write what has arrived, and end."""
        self._stopping.set()

    def run(self) -> None:
        try:
            while not (self._stopping.is_set() or self._source.finished or self._has_enough()):
                self._take(self._source.read(0.05))
            self._take(self._source.drain())
        except UserError as error:
            self.error = str(error)
        except Exception as error:
            logger.exception("The capture failed")
            self.error = f"The recording stopped on an unexpected error ({error!r}). What was written is kept."

    def _has_enough(self) -> bool:
        """A recording of fixed length does not wait past its end for an amplifier that has dropped out."""
        if self._limit is None:
            return False
        missing = (self._limit - self.n_samples) / self._source.info.sfreq
        return not missing or self.silence > missing + MAX_SILENCE

    def _take(self, block: Block | None) -> None:
        if block is not None:
            block = replace(block, events=tuple(map(self._labeller.by_value, block.events)))
            self._keep(self._within_limit(block))
        if self.n_samples and not self._notes.empty():
            notes = tuple(self._notes.get() for _ in range(self._notes.qsize()))
            empty = np.empty((len(self._source.info.ch_names), 0), dtype=np.float32)
            self._keep(Block(self.n_samples, empty, notes))

    def _within_limit(self, block: Block) -> Block:
        if self._limit is None or block.stop <= self._limit:
            return block
        size = max(self._limit - block.first_sample, 0)
        events = [event for event in block.events if event.sample < self._limit]
        return Block(
            self.n_samples,
            block.data[:, :size],
            tuple(replace(event, n_samples=min(event.n_samples, self._limit - event.sample)) for event in events),
            None if block.timestamps is None else block.timestamps[:size],
        )

    def _keep(self, block: Block) -> None:
        self._handing_on = arrived = block.stop > self.n_samples
        self._recorder.write(block)
        self.n_samples = block.stop
        self.n_markers += sum(event.label not in (markers.GAP, markers.NOTE) for event in block.events)
        self._deliver(block)
        if arrived:
            self._last_arrival = time.monotonic()
        self._handing_on = False
