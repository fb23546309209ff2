"""Processing a run again from its start while it goes on, as a change to its processing requires."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue
from typing import Generic, Protocol, TypeVar

from erpstudio.processing.signal import Block, Event, Recording
from erpstudio.protocol import markers
from erpstudio.storage.readers.registry import read_file

_BLOCK_SECONDS = 2.0
"""Read at a time. A judgement: longer blocks would hold Python's lock for long enough to delay a prediction."""


class Consumer(Protocol):
    """Whatever processes a signal block by block."""

    def push(self, block: Block) -> object:
        """Take the next block."""


_C = TypeVar("_C", bound=Consumer)


class CatchUp(Generic[_C]):
    """Brings a new consumer to where the one in use is, on a thread of its own.

    Any thread may `request` one. The other methods belong to the processing thread.
    """

    def __init__(self) -> None:
        self._n_samples = 0
        self._events: list[Event] = []
        self._backlog: deque[Block] = deque()
        self._job: Future[_C] | None = None
        self._requests: SimpleQueue[tuple[Callable[[], _C], Path]] = SimpleQueue()

    def push(self, block: Block) -> None:
        """Note a block that the consumer in use has taken."""
        self._n_samples = block.stop
        self._events += [event for event in block.events if event.label != markers.OUTCOME]
        if self._job:
            self._backlog.append(block)

    def request(self, make: Callable[[], _C], file: Path) -> None:
        """Make a consumer, and give it the run so far from its file. One that is still on its way is given up."""
        self._requests.put((make, file))

    def take(self, wait: bool = False) -> _C | None:
        """Return the new consumer, once, when it has had every block; or raise what stopped it."""
        while not self._requests.empty():
            self._begin(*self._requests.get())
        if self._job is None or not (wait or self._job.done()):
            return None
        try:
            consumer = self._job.result()
            while self._backlog:
                consumer.push(self._backlog.popleft())
            return consumer
        finally:
            self._job, self._backlog = None, deque()

    def _begin(self, make: Callable[[], _C], file: Path) -> None:
        self._backlog, pool = deque(), ThreadPoolExecutor(1, "catch up")
        self._job = pool.submit(self._work, make, file, self._n_samples, tuple(self._events), self._backlog)
        pool.shutdown(wait=False)

    def _work(
        self, make: Callable[[], _C], file: Path, n_samples: int, events: tuple[Event, ...], backlog: deque[Block]
    ) -> _C:
        consumer = make()
        if n_samples:
            recording = read_file(file)
            assert isinstance(recording, Recording)
            size = max(round(_BLOCK_SECONDS * recording.info.sfreq), 1)
            for block in replace(recording, n_samples=n_samples).blocks(size):
                if backlog is not self._backlog:  # it has been given up
                    return consumer
                # The file's own markers include later ones, which the backlog brings.
                consumer.push(replace(block, events=() if block.first_sample else events))
        while backlog:
            consumer.push(backlog.popleft())
        return consumer
