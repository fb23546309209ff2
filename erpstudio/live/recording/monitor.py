"""What the experimenter watches: filtered EEG, its spectrum, and the running averages."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np

from erpstudio.analysis.erp.run_averages import save_run_averages
from erpstudio.errors import UserError
from erpstudio.live.events import Averaged, LiveEvent, Notice, Reaveraged, Remapped, Samples, Spectrum
from erpstudio.live.recording.averager import Averager
from erpstudio.live.recording.catch_up import CatchUp
from erpstudio.processing.channels.montage import find_channel
from erpstudio.processing.channels.reference import reference_warning
from erpstudio.processing.epochs import MAX_MARKER_DELAY
from erpstudio.processing.quality import assess
from erpstudio.processing.signal import Array, Block, Recording, SignalInfo
from erpstudio.processing.spectrum import power_spectrum
from erpstudio.processing.trials import SPANS_GAP, Trial
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.storage.bids.run import Run
from erpstudio.storage.readers.registry import read_file

_FLICKER_SEGMENT = 5  # seconds, which resolve a speller's targets: they are 0.2 Hz apart
# The rest are judgements.
_SEGMENT, _N_SEGMENTS = 2, 3  # seconds in a segment of any other spectrum, and the segments that are averaged
_SPECTRUM_FMAX = 100.0  # Hz. It takes in the mains at 50 or 60 Hz
_MIN_EPOCHS_TO_WARN = 10  # before most of them being rejected is worth a warning
_MAX_UNMAPPED = 10  # this many markers with no trial among them suggest that they need mapping
_MIN_TRIAL_SPACING = 0.8  # of a flicker epoch's length; trials that come sooner get a warning


class Monitor:
    """Follows the protocol's own processing, whatever the decoder does."""

    def __init__(self, info: SignalInfo, protocol: Protocol, emit: Callable[[LiveEvent], None]) -> None:
        self._emit, self._catch_up = emit, CatchUp[Averager]()
        self.warnings: list[str] = []
        """What the experimenter must know of the averages."""
        self._use(Averager(info, protocol))
        self.ch_names, self.references = info.eeg_names, self._averager.references
        self._rows = [info.ch_names.index(name) for name in self.ch_names]
        self._zero_row = find_channel(info.reference, self.ch_names)
        """The amplifier's own reference, where it is among the channels, is rightly flat."""
        self._second = max(round(info.sfreq), 2)
        seconds = _FLICKER_SEGMENT if protocol.traits.flickers else _SEGMENT
        self._raw = np.zeros((len(self._rows), seconds * self._second), dtype=np.float32)
        self._powers: deque[Array] = deque(maxlen=1 if protocol.traits.flickers else _N_SEGMENTS)
        self._unmapped: list[str] | None = []
        self._told_late = False
        self._previous: Trial | None = None
        self._may_overlap = protocol.traits.flickers and protocol.presentation is None
        self._told_rejections = False

    def push(self, block: Block) -> None:
        """Take the next block."""
        self._take_new_averager()
        filtered, trials = self._averager.cut(block)
        self._average(trials)
        for trial in self._averager.take_retracted():
            self._averager.retract(trial)
            self._announce(trial, SPANS_GAP)
        self._emit(Samples(block.first_sample, filtered, block.events))
        self._catch_up.push(block)
        self._follow_spectrum(block)
        self._check_markers(block)

    def average_again(self, file: Path, info: SignalInfo, protocol: Protocol) -> None:
        """Have the run in `file` averaged again with other bad channels or names of markers. Any thread may ask."""
        self._catch_up.request(lambda: Averager(info, protocol), file)

    def _take_new_averager(self, wait: bool = False) -> None:
        try:
            averager = self._catch_up.take(wait)
        except UserError as error:
            self._emit(
                Notice("warning", f"The run could not be averaged again, so the averages go on as before. {error}")
            )
            return
        if averager:
            if averager.protocol is not self._averager.protocol:
                self._emit(Remapped(averager.protocol))
            self._use(averager)
            averages = {key: running.snapshot() for key, running in averager.averages.items()}
            self._emit(Reaveraged(averages, averager.info.bads, averager.references))

    def _use(self, averager: Averager) -> None:
        self._averager, self._pipeline, self.log = averager, averager.pipeline, averager.log
        warnings = [reference_warning(averager.protocol.processing, [averager.info])]
        if not averager.protocol.traits.flickers:
            warnings.append(averager.settings.distortion_warning())
        told, self.warnings = self.warnings, [text for text in warnings if text]
        for text in self.warnings:
            if text not in told:
                self._emit(Notice("warning", text))

    def _average(self, trials: list[Trial]) -> None:
        for trial in trials:
            self._averager.add(trial)
            self._announce(trial, trial.rejected)
            self._check_overlap(trial)
            self._check_rejections()

    def _announce(self, trial: Trial, rejected: str) -> None:
        average = self._averager.averages[trial.phase, trial.label].snapshot()
        self._emit(Averaged(trial.phase, trial.label, rejected, average))

    def _check_rejections(self) -> None:
        if not self._told_rejections and self.log.reasons.total() >= _MIN_EPOCHS_TO_WARN:
            if text := self.log.warning(self._pipeline.settings.reject_uv):
                self._told_rejections = True
                self._emit(Notice("warning", text))

    def _follow_spectrum(self, block: Block) -> None:
        """Add one segment each second to Welch's average, so that no segment is transformed twice."""
        size = self._raw.shape[1]
        latest = block.data[self._rows, -size:]
        self._raw[:, np.arange(block.stop - latest.shape[1], block.stop) % size] = latest
        if block.stop < size or block.stop // self._second == block.first_sample // self._second:
            return
        sfreq = self._pipeline.info.sfreq
        segment = np.nan_to_num(np.roll(self._raw, -(block.stop % size), axis=1), posinf=0, neginf=0)
        freqs, density = power_spectrum(segment, sfreq, size / sfreq)
        shown = freqs <= _SPECTRUM_FMAX
        self._powers.append(density[:, shown])
        self._emit(Spectrum(freqs[shown], np.mean(self._powers, axis=0), self._dead_electrodes(segment)))

    def _dead_electrodes(self, segment: Array) -> dict[str, str]:
        """Judge the last second as it was recorded: re-referenced, a flat electrode shows the reference's EEG."""
        info = self._pipeline.info
        qualities = enumerate(assess(segment[:, -self._second :], info.sfreq, info.line_freq))
        return {
            self.ch_names[row]: quality.state
            for row, quality in qualities
            if quality.state in ("flat", "railed") and row != self._zero_row
        }

    def _check_overlap(self, trial: Trial) -> None:
        """Another program's flicker trials may be shorter than the protocol's epoch."""
        previous, self._previous = self._previous, trial
        if not (self._may_overlap and previous and previous.label != trial.label):
            return
        gap, length = trial.onset - previous.onset, self._pipeline.settings.epochs[trial.phase].tmax
        if 0 < gap < _MIN_TRIAL_SPACING * length:
            self._may_overlap = False
            text = (
                f"Trials follow each other after {gap:.1f} s, so each {length:g} s epoch holds the next flicker too. "
                "The recording is sound; to decode it live, use a protocol with a shorter tmax."
            )
            self._emit(Notice("warning", text))

    def _check_markers(self, block: Block) -> None:
        if self._unmapped is not None and any(self._averager.labeller(event.label) for event in block.events):
            self._unmapped = None
        if self._unmapped is not None:
            self._unmapped += [event.label for event in block.events if not markers.is_housekeeping(event.label)]
            if len(self._unmapped) >= _MAX_UNMAPPED:
                seen, first_class = sorted(set(self._unmapped)), next(iter(self._averager.protocol.classes))
                text = (
                    f"The markers ({', '.join(seen)}) name no class, so nothing is averaged. They are being recorded. "
                    f"Map them in the protocol's events or with `events`, as in {seen[0]}={first_class}."
                )
                self._emit(Notice("warning", text))
                self._unmapped = None
        if self._pipeline.n_late and not self._told_late:
            self._told_late = True
            text = f"A marker came over {MAX_MARKER_DELAY:g} s late. It is in the file, but not in the live averages."
            self._emit(Notice("warning", text))

    def finish(self, run: Run) -> None:
        """Average the last trials. Then save the averages of the finished file, which can be filtered at zero phase."""
        self._take_new_averager(wait=True)
        self._average(self._averager.flush())
        phases = self._pipeline.settings.phases

        def path_for(phase: str) -> Path:
            return run.derivative("ave.fif" if phase == phases[0] else f"desc-phase{phases.index(phase) + 1}_ave.fif")

        try:
            recording = read_file(run.vhdr)
            assert isinstance(recording, Recording)
            self.log = save_run_averages(recording, self._averager.protocol, path_for)
        finally:
            if text := self.log.warning(self._pipeline.settings.reject_uv):
                self.warnings.append(text)
