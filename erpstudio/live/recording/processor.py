"""The thread that processes blocks after they are safely written."""

import logging
import math
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from queue import Queue

import numpy as np

from erpstudio.live.events import LiveEvent, Notice
from erpstudio.processing.signal import Block

logger = logging.getLogger(__name__)

# These are judgements.
_REPLAY_BACKLOG = 8
"""Blocks that a replay may run ahead of their processing."""
_SWITCH_INTERVAL = 0.0002
"""Seconds that a thread waits for Python's lock: see `prompt_threads`."""
_MAX_JOINED = 256
"""Samples in blocks that are joined, so that the display still moves while it catches up."""
MAX_BACKLOG_BYTES = 500_000_000
"""Of unprocessed EEG. Memory that ran out would end the recording."""


@contextmanager
def prompt_threads() -> Iterator[None]:
    """Tune this process for short jobs that must not wait, for as long as a recording is processed.

    BLAS's helper threads spin between calls, and take a core from the window. And a thread that wants Python's lock
    back after each NumPy call waits 5 ms for it by default, whenever the window is drawing.
    """
    from threadpoolctl import threadpool_limits

    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    try:
        with threadpool_limits(1):
            yield
    finally:
        sys.setswitchinterval(interval)


class Processor(threading.Thread):
    """Gives each block to each consumer in turn. One that fails is dropped, as is the first if they fall far behind."""

    def __init__(
        self, consumers: Mapping[str, Callable[[Block], None]], emit: Callable[[LiveEvent], None], can_wait: bool
    ) -> None:
        """Only a source that `can_wait`, a replay, is held up by slow processing; it loses no consumer by it."""
        super().__init__(name="processor", daemon=True)
        self._consumers, self._emit = dict(consumers), emit
        self._blocks: Queue[Block | None] = Queue(_REPLAY_BACKLOG if can_wait else 0)
        self._bytes_put = self._bytes_taken = 0
        self._allowed = math.inf if can_wait else MAX_BACKLOG_BYTES

    def put(self, block: Block) -> None:
        """Queue a block."""
        self._bytes_put += block.data.nbytes
        self._blocks.put(block)

    def finish(self) -> None:
        """Process what is queued, and end."""
        self._blocks.put(None)
        self.join()

    def run(self) -> None:
        for block in self._backlog():
            self._bytes_taken += block.data.nbytes
            if self._consumers and self._bytes_put - self._bytes_taken > self._allowed:
                self._allowed += MAX_BACKLOG_BYTES // 2
                self._drop(next(iter(self._consumers)), "this computer cannot keep up with the amplifier")
            for name, consume in list(self._consumers.items()):
                try:
                    consume(block)
                except Exception as error:
                    logger.exception("%s failed", name)
                    self._drop(name, str(error).rstrip(".") or repr(error))

    def _drop(self, name: str, cause: str) -> None:
        del self._consumers[name]
        self._emit(Notice("alarm", f"{name} has stopped: {cause}. The recording goes on."))

    def _backlog(self) -> Iterator[Block]:
        """Yield the blocks, joining those that have piled up: most of a small block's cost is paid once per block."""
        ended = False
        while not ended:
            blocks: list[Block] = []
            size = 0
            while not blocks or (size < _MAX_JOINED and not self._blocks.empty()):
                block = self._blocks.get()
                if block is None:
                    ended = True
                    break
                blocks.append(block)
                size += block.data.shape[1]
            if len(blocks) > 1:
                events = tuple(event for block in blocks for event in block.events)
                yield Block(blocks[0].first_sample, np.hstack([block.data for block in blocks]), events)
            else:
                yield from blocks
