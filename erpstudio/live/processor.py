"""The thread that processes blocks after they are safely written."""

import logging
import threading
from collections.abc import Callable, Mapping
from queue import Queue

from erpstudio.live.events import LiveEvent, Notice
from erpstudio.processing.signal import Block

logger = logging.getLogger(__name__)
_REPLAY_BACKLOG = 8


class Processor(threading.Thread):
    """Gives each block to each consumer in turn. One that fails is dropped, and the others go on."""

    def __init__(
        self, consumers: Mapping[str, Callable[[Block], None]], emit: Callable[[LiveEvent], None], can_wait: bool
    ) -> None:
        """Only a source that `can_wait`, a replay, is ever held up by slow processing."""
        super().__init__(name="processor", daemon=True)
        self._consumers, self._emit = dict(consumers), emit
        self._blocks: Queue[Block | None] = Queue(_REPLAY_BACKLOG if can_wait else 0)

    def put(self, block: Block) -> None:
        """Queue a block."""
        self._blocks.put(block)

    def finish(self) -> None:
        """Process what is queued, and end."""
        self._blocks.put(None)
        self.join()

    def run(self) -> None:
        while (block := self._blocks.get()) is not None:
            for name, consume in list(self._consumers.items()):
                try:
                    consume(block)
                except Exception as error:
                    logger.exception("%s failed", name)
                    del self._consumers[name]
                    self._emit(Notice("alarm", f"{name} has stopped: {error}. The recording goes on."))
