"""A look at a source before anything is recorded, for the signal check."""

import logging
import threading
import time
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from erpstudio.acquisition.mains import MainsDetector
from erpstudio.acquisition.source import Source, SourceSettings
from erpstudio.acquisition.trace import Tracer
from erpstudio.errors import UserError
from erpstudio.processing.quality import ChannelQuality, assess
from erpstudio.processing.signal import Array, SignalInfo
from erpstudio.protocol.preprocessing import EpochSpec, Preprocessing

# These are judgements, in seconds.
_KEPT_SECONDS = 5.0  # of EEG that is shown
_ASSESSED_SECONDS = 3  # the latest of them, by which the electrodes are judged
_ASSESS_INTERVAL = 0.5
_MAX_SILENCE = 2.0  # without a sample, after which the source counts as silent

_BAND = Preprocessing(l_freq=1, h_freq=40, epochs={"unused": EpochSpec(tmin=0, tmax=1)})
"""The filter for the traces that are shown, in Hz: a judgement."""


@dataclass(frozen=True)
class PreviewState:
    """What is known of the source so far."""

    info: SignalInfo | None = None
    """None while the source is being opened."""
    own_info: SignalInfo | None = None
    """The same channels as the device names and types them."""
    quality: dict[str, ChannelQuality] = field(default_factory=dict)
    """By EEG channel."""
    mains: int | None = None
    """As detected, whatever the settings say."""
    seconds_heard: int = 0
    """On which the search for the mains rests."""
    impedances: dict[str, float] = field(default_factory=dict)
    can_measure_impedances: bool = False
    measuring_impedances: bool = False
    impedance_problem: str = ""
    """Why a measurement gave none."""
    warnings: tuple[str, ...] = ()
    lost_samples: int = 0
    silent: bool = False
    """Whether samples have stopped coming."""
    error: str | None = None
    """Why the preview ended, if it failed."""


class Preview:
    """Reads a source on its own thread; `state` and `latest` may be polled from any other. A replay loops."""

    def __init__(
        self, settings: SourceSettings, tracer: Tracer | None = None, measure_impedances: bool = False
    ) -> None:
        """It can feed an amplifier test's `tracer`, or begin by measuring a board's impedances."""
        self.state = PreviewState(measuring_impedances=measure_impedances, can_measure_impedances=measure_impedances)
        self._tracer, self._ohms = tracer, dict[int, float]()
        # Marker streams may not have started yet, and are not shown.
        self._settings = settings.model_copy(
            update={"markers": tuple(text for text in settings.markers if not text.startswith("lsl:"))}
        )
        self._stopping, self._lock = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, name="preview", daemon=True)
        self._rings = np.zeros((2, 0, 1), dtype=np.float32)
        """Unfiltered and filtered EEG."""
        self._count = 0

    def start(self) -> None:
        """Begin, without waiting."""
        self._thread.start()

    def stop(self, timeout: float | None = 0) -> bool:
        """Ask to end, wait up to `timeout` seconds (None: until done), and tell whether the device is free again."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout)
        return not self._thread.is_alive()

    def latest(self) -> tuple[int, Array]:
        """Return the first sample's number and the last seconds of `info.eeg_names`, in volts from 1 to 40 Hz."""
        return self._unrolled(1)

    def _unrolled(self, which: int) -> tuple[int, Array]:
        with self._lock:
            first = max(self._count - self._rings.shape[2], 0)
            return first, self._rings[which].take(np.arange(first, self._count), axis=1, mode="wrap")

    def _run(self) -> None:
        try:
            self._open_and_watch()
        except UserError as error:
            self.state = replace(self.state, error=str(error))
        except Exception as error:
            logging.getLogger(__name__).exception("The preview failed")
            self.state = replace(self.state, error=f"The signal check failed: {error}")

    def _open_and_watch(self) -> None:
        from erpstudio.acquisition.registry import open_source
        from erpstudio.live.recording.replay import replayed_recordings

        if self.state.measuring_impedances:
            self._measure_impedances()
        recordings = replayed_recordings(self._settings.source, self._settings.unit)
        while not self._stopping.is_set():
            with closing(open_source(self._settings, recordings, self._tracer)) as source:
                self._watch(source)

    def _measure_impedances(self) -> None:
        from erpstudio.acquisition.boards.impedance import measure_impedances

        problem = ""
        try:
            self._ohms = measure_impedances(self._settings.source.partition(":")[2], self._settings.board_options)
        except UserError as error:  # the EEG may still come
            problem = str(error)
        self.state = replace(self.state, measuring_impedances=False, impedance_problem=problem)

    def _watch(self, source: Source) -> None:
        from erpstudio.acquisition.boards.impedance import has_impedance_mode
        from erpstudio.processing.filters import CausalFilter, design_filter

        info = source.info
        rows = [row for row, kind in enumerate(info.ch_types) if kind == "eeg"]
        band = CausalFilter(design_filter(_BAND, info.sfreq, None))
        if self.state.info is None:
            with self._lock:
                self._rings = np.zeros((2, len(rows), round(_KEPT_SECONDS * info.sfreq)), dtype=np.float32)
        can_measure = has_impedance_mode(self._settings.source)
        self.state = replace(self.state, info=info, own_info=source.own_info, can_measure_impedances=can_measure)
        heard, judged, detector = time.monotonic(), 0.0, MainsDetector(info.sfreq)
        while not self._stopping.is_set() and not source.finished:
            block = source.read(0.05)
            if block and block.data.size:
                heard, raw = time.monotonic(), block.data[rows]
                detector.add(raw)
                self._keep(np.array([raw, band.apply(np.where(np.isfinite(raw), raw, 0).astype(float))]))
            if time.monotonic() - judged > _ASSESS_INTERVAL:
                judged = time.monotonic()
                self._judge(source, detector, silent=judged - heard > _MAX_SILENCE)

    def _keep(self, both: Array) -> None:
        size = self._rings.shape[2]
        with self._lock:
            self._count += both.shape[2]
            both = both[..., -size:]
            self._rings[..., np.arange(self._count - both.shape[2], self._count) % size] = both

    def _judge(self, source: Source, detector: MainsDetector, silent: bool) -> None:
        info, raw, state = source.info, self._unrolled(0)[1], self.state
        if raw.shape[1] >= info.sfreq:
            mains = detector.frequency or state.mains
            recent = assess(
                raw[:, -round(_ASSESSED_SECONDS * info.sfreq) :], info.sfreq, self._settings.line_freq or mains
            )
            state = replace(state, mains=mains, quality=dict(zip(info.eeg_names, recent, strict=True)))
        self.state = replace(
            state,
            seconds_heard=max(detector.seconds, state.seconds_heard),
            impedances=source.impedances() | {info.ch_names[row]: ohms for row, ohms in self._ohms.items()},
            warnings=tuple(dict.fromkeys([*state.warnings, *source.take_warnings()])),
            lost_samples=source.lost_samples,
            silent=silent,
        )
