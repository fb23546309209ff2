"""The traces and running averages of every EEG electrode, under one choice of bad channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from erpstudio.processing.channels.reference import Derivation, usable_reference
from erpstudio.processing.erp_epochs import LiveEpochs
from erpstudio.processing.evoked import RunningAverage
from erpstudio.processing.labels import Labeller
from erpstudio.processing.rejection import RejectionLog
from erpstudio.processing.signal import Array, Block, SignalInfo
from erpstudio.processing.trials import Trial
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.preprocessing import Preprocessing


class _JudgedEpochs(LiveEpochs):
    """Only some rows can get an epoch rejected."""

    def __init__(self, info: SignalInfo, settings: Preprocessing, labeller: Labeller, judged: Sequence[str]) -> None:
        super().__init__(info, settings, labeller)
        self._judged = np.isin(self.ch_names, judged)

    def _ranges(self, data: Array) -> Array:
        return np.where(self._judged, super()._ranges(data), 0.0)


class Averager:
    """Its rows are all the EEG electrodes. Bad ones and the reference stay as recorded, and bear on no other row."""

    def __init__(self, info: SignalInfo, protocol: Protocol) -> None:
        self.info, self.protocol, names = info, protocol, info.eeg_names
        self.settings, self.labeller = usable_reference(protocol.processing, [info]), Labeller.of(protocol)
        self._derivation = Derivation(info, self.settings)
        self.references = tuple(name for name in info.good_names if name not in self._derivation.ch_names)
        self._rows = np.array([info.ch_names.index(name) for name in names])
        self._derived_rows = np.array([names.index(name) for name in self._derivation.ch_names])
        as_given = self.settings.changed(reference="recorded")
        self.pipeline = _JudgedEpochs(info.with_eeg_only(names), as_given, self.labeller, self._derivation.ch_names)
        self.averages: dict[tuple[str, str], RunningAverage] = {}
        """By phase and class."""
        self.log = RejectionLog()

    def push(self, block: Block) -> None:
        """Take a block in one step, as in catching up. `Monitor` takes the same steps, and tells of each."""
        for trial in self.cut(block)[1]:
            self.add(trial)
        for trial in self.take_retracted():
            self.retract(trial)

    def cut(self, block: Block) -> tuple[Array, list[Trial]]:
        """Return a block filtered for the traces, and the trials to `add` that it completes."""
        data = block.data[self._rows].astype(float)
        data[~np.isfinite(data)] = 0.0  # a bad channel's lost samples must not count as a gap
        data[self._derived_rows] = self._derivation.apply(block.data)
        filtered, trials = self.pipeline.push(replace(block, data=data))
        return filtered, _with_a_class(trials)

    def flush(self) -> list[Trial]:
        """At the signal's end, return the trials to `add` that were still waiting for samples after them."""
        return _with_a_class(self.pipeline.flush())

    def take_retracted(self) -> list[Trial]:
        """Return, once each, the trials to `retract`: a late marker has shown a gap in them."""
        return _with_a_class(self.pipeline.take_retracted())

    def add(self, trial: Trial) -> None:
        """Count a trial in its class's average, as kept or rejected."""
        key = (trial.phase, trial.label)
        if key not in self.averages:
            self.averages[key] = RunningAverage(len(self._rows), self.pipeline.times(trial.phase))
        self.averages[key].add(trial)
        self.log.note(trial)

    def retract(self, trial: Trial) -> None:
        """Take a trial out of its class's average again."""
        self.averages[trial.phase, trial.label].retract(trial)


def _with_a_class(trials: list[Trial]) -> list[Trial]:
    return [trial for trial in trials if trial.phase != markers.EYES and trial.label != markers.FREE]
