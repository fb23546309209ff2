"""Choosing the cross-validation for some files, and turning it into folds that every method shares."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from erpstudio.analysis.cross_validation import splits
from erpstudio.analysis.cross_validation.folds import FoldJob
from erpstudio.analysis.cross_validation.splits import SPLITS, Fold
from erpstudio.analysis.dataset.dataset import epochs_for, reads_averages
from erpstudio.analysis.dataset.loading import OpenFiles
from erpstudio.decoding.config import DecoderConfig
from erpstudio.errors import TooLittleData, UserError, listing
from erpstudio.processing.trials import Trials
from erpstudio.progress import Progress
from erpstudio.protocol.markers import EYES
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY
from erpstudio.storage.bids.sessions import UNNAMED
from erpstudio.storage.readers.inputs import session_of

_RINGING_SECONDS = 1.0
"""Seconds added to an epoch's length for the margin, since a filter carries each sample forward: a judgement."""


@dataclass(frozen=True)
class FoldBatch:
    """One config's folds over one set of trials: all participants', or one participant's."""

    label: str
    phase: str
    trials: Trials
    jobs: list[FoldJob]
    suffix: str
    """For progress: empty, or which participant this is."""


class CrossValidation:
    """The folds of some files. Within-participant splits hold one participant's trials at a time."""

    def __init__(self, files: OpenFiles, configs: Mapping[str, DecoderConfig], split: str | None, folds: int) -> None:
        if split not in (None, *SPLITS):
            raise UserError(f"There is no split called {split!r}. Choose one of {listing(SPLITS)}.")
        if folds < 2:
            raise UserError("`folds` must be 2 or more.")
        self._averaged = {label: reads_averages(files, config) for label, config in configs.items()}
        self._files, self._configs, self._max_folds = files, configs, folds
        self._subjects = list(files.by_subject)
        shared = splits.participants_can_be_left_out([files.classes_of(subject) for subject in self._subjects])
        self._split = split or ("participants" if shared else None)
        if not shared and (split == "participants" or files.holds_averages):
            raise TooLittleData(
                "Leaving participants out needs two or more who share two classes, and averages allow no other split. "
                "Add participants (files named sub-CODE_...), or give recordings and another `split`."
            )
        if files.holds_averages and self._split != "participants":
            raise UserError("Averages have no runs and no order in time. Use `split` participants.")
        longest = max(spec.tmax - spec.tmin for one in configs.values() for spec in one.processing.epochs.values())
        self.margin = longest + _RINGING_SECONDS
        self._folds: dict[tuple[str, str], list[Fold]] = {}
        self._warnings: list[str] = []

    def batches(self, progress: Progress) -> Iterator[FoldBatch]:
        """Cut the trials and yield their jobs. The first config fixes the folds for the others."""
        across = self._split == "participants"
        groups = [self._subjects] if across else [[subject] for subject in self._subjects]
        for number, subjects in enumerate(groups, 1):
            suffix = f", participant {number} of {len(groups)}" if len(groups) > 1 else ""
            try:
                yield from self._batches_of(subjects, across, suffix, progress)
            except TooLittleData as error:
                if len(groups) == 1 or (number == len(groups) and not self._folds):
                    raise
                self._warnings.append(f"Participant {subjects[0]} is left out. {error}")

    def _batches_of(self, subjects: list[str], across: bool, suffix: str, progress: Progress) -> Iterator[FoldBatch]:
        for label, config in self._configs.items():
            epochs = epochs_for(self._files, config, subjects, across and self._averaged[label], progress)
            self._warnings += epochs.warnings
            for phase, trials in epochs.trials.items():
                if phase in config.processing.phases:
                    like = config.processing.phases[1] if phase == BEFORE_IMAGERY else phase  # the control's folds
                    folds = self._folds_for(subjects, like, trials)
                    jobs = [self._job(fold, config, phase, trials, epochs.trials.get(EYES)) for fold in folds]
                    yield FoldBatch(label, phase, trials, [job for job in jobs if len(job.test)], suffix)

    def _folds_for(self, subjects: list[str], phase: str, trials: Trials) -> list[Fold]:
        key = (subjects[0], phase)
        if key not in self._folds:
            if self._split == "participants":
                self._folds[key] = splits.participant_folds(subjects, self._max_folds)
            elif self._split == "sessions":
                paths = [file.path for file in self._files.by_subject[subjects[0]]]
                self._folds[key] = [splits.later_session_fold(trials, paths, self.margin)]
            else:
                self._folds[key] = splits.within_participant_folds(trials, self._split, self._max_folds, self.margin)
                self._split = self._folds[key][0].split
        return self._folds[key]

    def _job(self, fold: Fold, config: DecoderConfig, phase: str, trials: Trials, eyes: Trials | None) -> FoldJob:
        train, test = fold.rows(trials, self.margin)
        whole = config.unit == "average"
        units = splits.units_of(trials, test, len(self._subjects) > 1, fold.split, whole)
        own_eyes = None
        if eyes is not None:
            usable = np.isin(eyes.subjects, np.unique(trials.subjects[train]))
            if fold.split == "sessions":
                usable &= ~np.isin(eyes.files, fold.held_out)
            own_eyes = eyes.data[usable] if usable.any() else None
        return FoldJob(config, phase, train, test, units, own_eyes, crossed=fold.split not in ("time", "sessions"))

    @property
    def split(self) -> str:
        """The split's name. Like what follows, it is known once the batches have been run."""
        return SPLITS[self._split or "time"]

    @property
    def n_folds(self) -> int:
        """Of one method and phase."""
        first = next(iter(self._folds))[1]
        return sum(len(folds) for (_, phase), folds in self._folds.items() if phase == first)

    @property
    def description(self) -> str:
        """The split in a sentence."""
        n = len(self._subjects)
        if self._split == "participants":
            folds = "one at a time" if self.n_folds == n else f"in {self.n_folds} groups"
            return f"The {n} participants were left out {folds}, and each was tested on a model trained on others."
        if self._split == "sessions":
            last = {subject: session_of(Path(fold.held_out[0])) for (subject, _), (fold,) in self._folds.items()}
            within = f", within each of {len(last)} participants" if len(last) > 1 else ""
            tested = listing(sorted({session or UNNAMED for session in last.values()}), 4)
            return f"The earlier sessions trained the model and the last ({tested}) tested it{within}."
        how = "The earlier half of the trials trained the model and the later half tested it"
        if self._split in ("runs", "selections"):
            how = f"{self._split.capitalize()} were left out in {self.n_folds} folds"
        within = f" within each of {n} participants" if n > 1 else ""
        return f"{how}{within}, with no training trial within {self.margin:.1f} s of a test trial."

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know of the files."""
        return tuple(dict.fromkeys(self._warnings))
