"""Replaying recordings in real time, with their own markers."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from erpstudio.acquisition.channel_setup import apply_settings, trigger_decoders
from erpstudio.acquisition.source import Source, SourceSettings
from erpstudio.acquisition.trigger_channels import TriggerChannels
from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import find_channel
from erpstudio.processing.quality import judge_unit
from erpstudio.processing.signal import Array, Block, Event, Recording
from erpstudio.protocol import markers

# These are judgements.
_PACKET_SECONDS = 0.02  # so that a replay does not keep a core busy with single samples
_READ_VALUES = 2**19  # read from the file at a time
_SAME_RATE = 1e-3  # the share by which the rates of recordings that are played together may differ
_UNIT_SAMPLES = 2048  # by which a channel's unit is judged


def _rows_like(recording: Recording, first: Recording) -> list[int]:
    """Return a recording's rows in the order of the first one's."""
    rows = [find_channel(name, recording.info.ch_names) for name in first.info.ch_names]
    if None in rows or abs(recording.info.sfreq / first.info.sfreq - 1) > _SAME_RATE:
        raise UserError(
            f"{recording.path.name} has other channels or another rate than {first.path.name}. Replay them one by one."
        )
    return [row for row in rows if row is not None]


class ReplaySource(Source):
    """Plays recordings end to end. The clock starts at the first read."""

    def __init__(self, recordings: Sequence[Recording], settings: SourceSettings) -> None:
        first = recordings[0]
        self._recordings = [(one, _rows_like(one, first)) for one in recordings if one.n_samples]
        if not self._recordings:
            raise UserError(f"{first.path.name} holds no samples. Choose another recording to replay.")
        simulated = any(one.info.kind == "simulated" for one in recordings)
        self.own_info = replace(first.info, kind="simulated" if simulated else "replay")
        self.info = apply_settings(self.own_info, settings)
        self._rate = self.info.sfreq * settings.speed
        self._warnings = list(dict.fromkeys(warning for one in recordings for warning in one.warnings))
        self._scales = self._find_scales(settings.unit)
        self._size = max(_READ_VALUES // len(self.info.ch_names), 1)
        self._settings = settings
        self._pieces = self._read_pieces()
        self._piece, self._end = next(self._pieces), 0
        self._started: float | None = None

    def read(self, timeout: float) -> Block | None:
        if self.finished:
            return None
        if self._started is None:
            self._started = time.monotonic()
        ready = self._started + max((self._end + 1) / self._rate, self._end / self._rate + _PACKET_SECONDS)
        time.sleep(float(np.clip(ready - time.monotonic(), 0, timeout)))
        piece = self._piece
        start, stop = self._end, min(int((time.monotonic() - self._started) * self._rate), piece.stop)
        if stop <= start:
            return None
        self._end = stop
        if stop == piece.stop:
            self._piece = next(self._pieces, piece)
            self.finished = self._piece is piece
        data = piece.data[:, start - piece.first_sample : stop - piece.first_sample]
        return Block(start, data, tuple(event for event in piece.events if start <= event.sample < stop))

    def drain(self) -> Block | None:
        return None

    def close(self) -> None:
        self.finished = True

    def take_warnings(self) -> list[str]:
        taken, self._warnings = self._warnings, []
        return taken

    def _find_scales(self, unit: str | None) -> Array:
        """A file's `misc` and `stim` rows are in its own unit. One that the user calls an electrode needs volts."""
        scales = np.ones((len(self.info.ch_names), 1), dtype=np.float32)
        recording, rows = self._recordings[0]
        for row, (old, new) in enumerate(zip(self.own_info.ch_types, self.info.ch_types, strict=True)):
            if old in ("misc", "stim") and new not in ("misc", "stim"):
                first = recording.read(0, min(recording.n_samples, _UNIT_SAMPLES))[[rows[row]]]
                scales[row] = recording.to_volts.get(recording.info.ch_names[rows[row]]) or judge_unit(first, unit)[0]
        return scales

    def _read_pieces(self) -> Iterator[Block]:
        origin = 0
        for recording, rows in self._recordings:
            first_second = recording.read(0, min(recording.n_samples, round(self.info.sfreq)))[rows]
            triggers = TriggerChannels(trigger_decoders(self.info, first_second, self._settings), self.info.sfreq)
            for block in recording.blocks(self._size):
                data, first = block.data[rows] * self._scales, origin + block.first_sample
                events = [Event(origin, markers.GAP)] if origin and not block.first_sample else []
                events += [replace(event, sample=origin + event.sample) for event in block.events]
                yield triggers.mark(Block(first, data, tuple(events)), last=block.stop == recording.n_samples)
            origin += recording.n_samples
