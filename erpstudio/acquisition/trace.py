"""When a stream's samples came and how they were numbered and stamped, without the EEG."""

import math
from typing import Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from erpstudio.acquisition.amplifier import Chunk, Description
from erpstudio.acquisition.devices.profile import Clock
from erpstudio.processing.signal import MAX_SFREQ, Array
from erpstudio.protocol.strict import Strict

TRACE_FORMAT = 1
TRACE_SECONDS = 30.0  # a judgement: a longer test finds rarer faults, and keeps the experimenter waiting


class TracedChunk(Strict):
    """Samples that arrived together. Times are seconds since the first arrival."""

    arrival: FiniteFloat
    times: list[float | None] = Field(min_length=1)
    """None for a stamp that was not a number."""
    counts: list[float | None] | None = None
    reconnected: bool = False
    clock_is_known: bool = True

    @model_validator(mode="after")
    def _one_count_each(self) -> Self:
        if self.counts is not None and len(self.counts) != len(self.times):
            raise ValueError("a chunk has not as many counts as times")
        return self


class Trace(Strict):
    """All that the numbering of samples depends on, so that it can be done again elsewhere."""

    format: int = TRACE_FORMAT
    device: str
    kind: str
    profile: str
    clock: Clock
    sfreq: float = Field(gt=0, le=MAX_SFREQ)
    scale: float
    """The volts in one of the first EEG channel's numbers."""
    scale_is_declared: bool
    warnings: tuple[str, ...]
    """About its channels."""
    counts_are_float32: bool = False
    chunks: tuple[TracedChunk, ...] = Field(min_length=1)


class Tracer:
    """Takes a trace of a stream's first seconds. The source's thread feeds it, and any other may look."""

    def __init__(self, seconds: float = TRACE_SECONDS) -> None:
        self.length, self.seconds = seconds, 0.0
        self._facts: dict[str, object] = {}
        self._chunks: list[tuple[float, Array, Array | None, bool, bool]] = []

    def describe(self, description: Description, row: int, scale: float, warnings: tuple[str, ...]) -> None:
        """Begin, given the first EEG channel's row and what it is multiplied by."""
        self._chunks = []
        self._facts = {
            "device": description.device,
            "kind": description.kind,
            "profile": description.profile.name,
            "clock": description.profile.clock,
            "sfreq": description.sfreq,
            "scale": scale,
            "scale_is_declared": description.channels[row].scale == scale,
            "warnings": warnings,
        }

    def add(self, chunk: Chunk, counts: Array | None, clock_is_known: bool) -> None:
        """Note a chunk, unless the trace is long enough."""
        if self.seconds < self.length:
            counts = None if counts is None else counts.copy()  # a view would keep the EEG
            self._chunks.append((chunk.arrival, chunk.times, counts, chunk.reconnected, clock_is_known))
            self.seconds = chunk.arrival - self._chunks[0][0]

    def trace(self) -> Trace | None:
        """Return what has been taken so far; None if nothing has arrived."""
        if not (taken := list(self._chunks)):
            return None
        origin, _, first_counts = taken[0][:3]
        chunks = [
            TracedChunk(
                arrival=round(arrival - origin, 7),
                times=_listed((times - origin).round(7)),
                counts=None if counts is None else _listed(counts),
                reconnected=reconnected,
                clock_is_known=known,
            )
            for arrival, times, counts, reconnected, known in taken
        ]
        is_float32 = first_counts is not None and first_counts.dtype == np.float32
        return Trace.model_validate({**self._facts, "counts_are_float32": bool(is_float32), "chunks": chunks})


def _listed(values: Array) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
