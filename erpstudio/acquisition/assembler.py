"""Putting numbered samples and their markers into blocks, with the gaps filled."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from erpstudio.acquisition.amplifier import Marker
from erpstudio.acquisition.sync.timeline import Stretch, Timeline
from erpstudio.processing.signal import Array, Block, Event
from erpstudio.protocol import markers

_MAX_BLOCK_VALUES = 2**21
"""In one block, so that a long gap is filled piece by piece. A judgement: 8 MB of float32."""


class Assembler:
    """Keeps samples until the timeline has numbered them, and markers until their samples have come."""

    def __init__(self, timeline: Timeline, n_channels: int) -> None:
        self.lost_samples = 0
        self.n_outside = 0
        """Trial markers that fell before the first sample or after the last."""
        self._timeline, self._end = timeline, 0
        self._samples: deque[tuple[Array, Array]] = deque()
        self._stretches: deque[Stretch] = deque()
        self._markers: list[Marker] = []
        self._filling = False
        self._last = np.zeros((n_channels, 1), dtype=np.float32)

    def hold(self, data: Array, stamps: Array) -> None:
        """Take samples that have been given to the timeline."""
        self._samples.append((data, stamps))

    def settle(self, stretches: Iterable[Stretch]) -> None:
        """Take the timeline's word on held samples."""
        self._stretches.extend(stretches)

    def mark(self, new: Iterable[Marker]) -> None:
        """Take markers."""
        self._markers.extend(new)

    def take(self, last: bool = False) -> Block | None:
        """Return the next block, if there is anything for one. The `last` has all that is left."""
        first, events = self._end, []
        parts: list[tuple[Array, Array]] = []
        room = 2**62 if last else max(_MAX_BLOCK_VALUES // len(self._last), 1)
        while self._stretches and (space := room - (self._end - first)) > 0:
            n_lost, n_samples = self._stretches.popleft()
            if n_lost:
                if not self._filling:
                    events.append(Event(self._end, markers.GAP, n_lost))
                    self.lost_samples += n_lost
                count = min(n_lost, space)
                parts.append((np.repeat(self._last, count, axis=1), np.full(count, np.nan)))
                n_lost -= count
            else:
                parts.append(self._next_samples(min(n_samples, space)))
                count = len(parts[-1][1])
                n_samples -= count
            self._filling = n_lost > 0
            self._end += count
            if n_samples:
                self._stretches.appendleft(Stretch(n_lost, n_samples))
        events += self._place(last)
        if not parts and not events:
            return None
        data, stamps = zip(*(parts or [(self._last[:, :0], np.empty(0))]), strict=True)
        joined = data[0] if len(data) == 1 else np.concatenate(data, axis=1)
        return Block(first, joined, tuple(sorted(events, key=lambda event: event.sample)), np.concatenate(stamps))

    def empty_block(self) -> Block:
        """Return a next block with nothing in it."""
        return Block(self._end, self._last[:, :0], (), np.empty(0))

    def _next_samples(self, most: int) -> tuple[Array, Array]:
        data, stamps = self._samples.popleft()
        if len(stamps) > most:
            self._samples.appendleft((data[:, most:], stamps[most:]))
            data, stamps = data[:, :most], stamps[:most]
        self._last = data[:, -1:]
        return data, stamps

    def _place(self, last: bool) -> list[Event]:
        """Give each marker whose time has come its sample. Outside the recording only housekeeping is kept."""
        if not self._end:
            return []
        events, waiting = [], []
        for marker in self._markers:
            sample = self._timeline.sample_of(marker)
            if sample >= self._end and not last:
                waiting.append(marker)
            elif 0 <= sample < self._end or markers.is_housekeeping(marker.label):
                events.append(Event(min(max(sample, 0), self._end - 1), marker.label, 0, marker.details, marker.stamp))
            else:
                self.n_outside += 1
        self._markers = waiting
        return events
