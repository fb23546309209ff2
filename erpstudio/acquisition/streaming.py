"""The source that reads an amplifier and its marker streams."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from erpstudio.acquisition.amplifier import Amplifier, Chunk
from erpstudio.acquisition.assembler import Assembler
from erpstudio.acquisition.channel_setup import counter_row, set_up_channels, trigger_decoders
from erpstudio.acquisition.devices.ports import PortReader
from erpstudio.acquisition.lsl.markers import MarkerStream
from erpstudio.acquisition.source import Source, SourceSettings
from erpstudio.acquisition.sync.clock_warnings import clock_warnings
from erpstudio.acquisition.sync.device_timeline import DeviceTimeline
from erpstudio.acquisition.trace import Tracer
from erpstudio.acquisition.trigger_channels import TriggerChannels
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array, Block
from erpstudio.processing.triggers import Echoes

# These are judgements, in seconds.
FIRST_SAMPLE_WAIT = 10.0  # a stream that is silent for longer has not been started
_FIRST_SECOND_WAIT = 3  # after the first sample, for the rest of the second that the stream is learned from
_FIT_WAIT = 4  # after that, for the clock's line: jittery stamps take longer to learn
_FLUSH_AFTER = 1.5  # without samples, after which those that are held are settled as they stand
_MIN_BLOCK_INTERVAL = 0.006  # a device that sends each sample alone would otherwise keep a core busy
_POLL_INTERVAL = 0.05  # the longest wait for samples before markers are looked for


class StreamingSource(Source):
    """Learns the stream from its first second, which is then delivered like the rest."""

    def __init__(
        self,
        amplifier: Amplifier,
        marker_streams: Sequence[MarkerStream],
        settings: SourceSettings,
        tracer: Tracer | None = None,
    ) -> None:
        self._amplifier, self._marker_streams, self._tracer = amplifier, marker_streams, tracer
        channels = amplifier.description.channels
        self._ports = {row: PortReader(one.port) for row, one in enumerate(channels) if one.port != "plain"}
        chunks = self._first_chunks()
        first = np.concatenate([chunk.data for chunk in chunks], axis=1)
        setup = set_up_channels(amplifier.description, first, settings)
        self.info, self.own_info, self._scales = setup.info, setup.own_info, setup.scales
        self._warnings, self._warned = list(setup.warnings), set[str]()
        self._counter_row = counter_row(amplifier.description, self.info, first)
        self._triggers = TriggerChannels(trigger_decoders(self.info, first, settings), self.info.sfreq)
        self._echoes = Echoes()
        self._timeline = DeviceTimeline(self.info.sfreq, amplifier.description.profile, self._counts(first))
        self._assembler = Assembler(self._timeline, len(first))
        self._heard = self._checked = time.monotonic()
        self._trickles = False
        """False after a silence. What ended it may be only the start of a packet, whose rest must not wait."""
        if tracer:
            row = self.info.ch_types.index("eeg")
            tracer.describe(amplifier.description, row, float(self._scales[row, 0]), setup.warnings)
        for chunk in chunks:
            self._accept(chunk)
        deadline = time.monotonic() + _FIT_WAIT
        while self._timeline.fit is None and time.monotonic() < deadline:
            self._pull(_POLL_INTERVAL)

    def read(self, timeout: float) -> Block | None:
        deadline, wait = time.monotonic() + timeout, 0.0
        if self._trickles and (early := min(self._heard + _MIN_BLOCK_INTERVAL - time.monotonic(), timeout)) > 0:
            time.sleep(early)
        while True:
            self._pull(wait)
            if block := self._take():
                return block
            self.finished = self._amplifier.finished
            wait = min(deadline - time.monotonic(), _POLL_INTERVAL)
            if wait <= 0 or self.finished:
                return None

    def drain(self) -> Block | None:
        deadline = time.monotonic() + 1
        while self._pull(0) and time.monotonic() < deadline:
            pass
        self._assembler.settle(self._timeline.flush())
        self._pull_markers(last=True)
        return self._take(last=True)

    def close(self) -> None:
        self._amplifier.close()
        for stream in self._marker_streams:
            stream.close()

    def take_warnings(self) -> list[str]:
        taken: list[str] = []
        of_markers = (self._echoes.warnings, *self._triggers.warnings, *(one.warnings for one in self._marker_streams))
        for queue in (self._warnings, self._amplifier.warnings, *of_markers):
            while queue:
                taken.append(queue.pop(0))
        return taken

    def impedances(self) -> dict[str, float]:
        return {self.info.ch_names[row]: ohms for row, ohms in self._amplifier.impedances().items()}

    def _first_chunks(self) -> list[Chunk]:
        description, chunks, count = self._amplifier.description, list[Chunk](), 0
        deadline = time.monotonic() + FIRST_SAMPLE_WAIT
        while count < description.sfreq and time.monotonic() < deadline and not self._amplifier.finished:
            if chunk := self._next_chunk(_POLL_INTERVAL):
                deadline = deadline if chunks else time.monotonic() + _FIRST_SECOND_WAIT
                chunks.append(chunk)
                count += len(chunk.stamps)
        if not chunks:
            raise UserError(
                f"{description.device} is there but sent no samples in {FIRST_SAMPLE_WAIT:g} s. "
                "Switch the amplifier on and start streaming in its own program."
            )
        return chunks

    def _next_chunk(self, wait: float) -> Chunk | None:
        chunk = self._amplifier.pull(wait)
        if chunk and self._ports:
            chunk = replace(chunk, data=chunk.data.astype(np.result_type(chunk.data, np.float32)))
            for row, port in self._ports.items():
                chunk.data[row] = port.read(chunk.data[row])
        return chunk

    def _pull(self, wait: float) -> bool:
        chunk = self._next_chunk(wait)
        now = time.monotonic()
        if chunk:
            self._heard, self._trickles = now, now - self._heard < 2 * _MIN_BLOCK_INTERVAL
            self._accept(chunk)
        elif now - self._heard > _FLUSH_AFTER or self._amplifier.finished:
            self._assembler.settle(self._timeline.flush())
        self._pull_markers()
        if now - self._checked > 1:
            self._checked = now
            for kind, text in clock_warnings(self._timeline, self.info.sfreq, self._assembler.n_outside).items():
                if kind not in self._warned:
                    self._warnings.append(text)
                self._warned.add(kind)
        return chunk is not None

    def _pull_markers(self, last: bool = False) -> None:
        marked = [(one, stream) for stream in self._marker_streams for one in stream.pull(last)]
        marked.sort(key=lambda pair: pair[0].time)
        self._assembler.mark(one for one, stream in marked if not self._echoes.is_echo(stream, one.time, one.label))

    def _counts(self, data: Array) -> Array | None:
        return None if self._counter_row is None else data[self._counter_row]

    def _accept(self, chunk: Chunk) -> None:
        data = np.empty(chunk.data.shape, dtype=np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            np.multiply(chunk.data, self._scales, out=data, casting="unsafe")
        self._assembler.hold(data, np.where(np.isfinite(chunk.stamps), chunk.stamps, 0.0))  # NaN would mean filled in
        counts, known = self._counts(chunk.data), self._amplifier.clock_is_known
        if self._tracer:
            self._tracer.add(chunk, counts, known)
        self._assembler.settle(self._timeline.accept(chunk.times, chunk.arrival, counts, chunk.reconnected, known))

    def _take(self, last: bool = False) -> Block | None:
        block = self._assembler.take(last)
        self.lost_samples = self._assembler.lost_samples
        if last and block is None:  # a trigger in the last samples may still be waiting for its port to settle
            marked = self._triggers.mark(self._assembler.empty_block(), last)
            return marked if marked.events else None
        return block and self._triggers.mark(block, last)
