"""Which trials a model learns from, and which it is tested on.

A fold names participants, files, runs or a moment, and never row numbers, so that methods whose epochs differ share it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from erpstudio.errors import TooLittleData, listing
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.sessions import run_date, sessions_in_order
from erpstudio.storage.readers.inputs import session_of

SPLITS = {
    "participants": "leave-participants-out",
    "sessions": "later-session",
    "runs": "leave-runs-out",
    "selections": "leave-selections-out",
    "time": "earlier-later",
}
"""From what a user asks for to its name in the output, strictest first."""
MAX_FOLDS = 24
"""A judgement. Past it, participants or runs are left out in groups, so that work grows no faster than the data."""
MIN_TRAINING_TRIALS = 3
"""Training trials of a class. A judgement: fewer give no usable estimate of its mean and spread."""
_MARGIN_ROWS = 8
"""The margin, in rows, between stored epochs whose onsets are not known: a judgement."""
_MIN_TEST_RUNS, _N_STRETCHES = 3, 6
"""Judgements: fewer test runs are divided into so many stretches, so that the jackknife has several to leave out."""
_MAX_SHIFT_TO_RUN = 0.1  # the share of the trials by which a split in time may move to a run's start; a judgement


@dataclass(frozen=True)
class Fold:
    """One division into training and test."""

    split: str
    held_out: tuple[str, ...] = ()
    """The participants or runs under test, or the files of the session that is."""
    earlier: tuple[str, ...] = ()
    """Of a split in time: the files up to the boundary, which lies in the last of them."""
    boundary: float = 0.0

    def rows(self, trials: Trials, margin: float) -> tuple[Array, Array]:
        """Return the training and test rows. No training trial is within `margin` seconds of a test trial."""
        if self.split == "participants":
            test = np.isin(trials.subjects, self.held_out)
            return np.flatnonzero(~test), np.flatnonzero(test)
        onsets = _onsets(trials, margin)
        if self.split == "runs":
            test = np.isin(trials.runs, self.held_out)
        elif self.split == "selections":
            test = np.isin(selection_names(trials), self.held_out)
        elif self.split == "sessions":
            test = np.isin(trials.files, self.held_out)
        else:
            test = ~np.isin(trials.files, self.earlier) | (trials.files == self.earlier[-1]) & (onsets >= self.boundary)
        train = ~test
        for file in np.unique(trials.files[test]):
            own = trials.files == file
            tested = np.sort(onsets[own & test])
            train[own] &= np.searchsorted(tested, onsets[own] - margin) == np.searchsorted(
                tested, onsets[own] + margin, "right"
            )
        return np.flatnonzero(train), np.flatnonzero(test)


def participants_can_be_left_out(classes: Sequence[set[str]]) -> bool:
    """Tell, from each participant's classes, whether two or more classes are shared by two or more of them."""
    shared = Counter(name for own in classes for name in own)
    return sum(count > 1 for count in shared.values()) > 1


def participant_folds(subjects: Sequence[str], max_folds: int) -> list[Fold]:
    """Leave out each participant, or each of `max_folds` groups."""
    return [Fold("participants", tuple(subjects[first::max_folds])) for first in range(min(max_folds, len(subjects)))]


def within_participant_folds(trials: Trials, split: str | None, max_folds: int, margin: float) -> list[Fold]:
    """Divide one participant's trials by run if every class was shown in several, and otherwise in time."""
    runs = list(dict.fromkeys(map(str, trials.runs)))
    by_run = _consecutive_folds("runs", runs, max_folds)
    if split == "runs" and len(runs) < 2:
        raise TooLittleData("There is only one run, so none can be left out. Use `split` time, or add recordings.")
    if split == "runs" or (split is None and not any(_undertrained_classes(fold, trials, margin) for fold in by_run)):
        return by_run
    if split == "selections" or (split is None and trials.selections is not None):
        names = list(dict.fromkeys(selection_names(trials).tolist()))
        if len(names) < 2 or trials.selections is None:
            raise TooLittleData("Leaving selections out needs a speller's recording with two or more cued symbols.")
        return _consecutive_folds("selections", names, max_folds)
    fold = _earlier_later(trials, margin)
    _check_enough(fold, trials, margin, "the first half, and more in the second")
    return [fold]


def _consecutive_folds(split: str, names: Sequence[str], max_folds: int) -> list[Fold]:
    return [Fold(split, tuple(map(str, group))) for group in np.array_split(names, min(max_folds, len(names)))]


def later_session_fold(trials: Trials, files: Sequence[Path], margin: float) -> Fold:
    """Test on the last session of one participant's files, and learn from all the sessions before it."""
    sessions = {file: session_of(file) for file in files}
    if len(set(sessions.values())) < 2:
        raise TooLittleData("There is only one session, so none is later. Use another `split`, or add a session.")
    last = sessions_in_order((session, run_date(Run.at(file))) for file, session in sessions.items())[-1]
    fold = Fold("sessions", tuple(str(file) for file, session in sessions.items() if session == last))
    _check_enough(fold, trials, margin, "the earlier sessions, and more in the last")
    return fold


def _check_enough(fold: Fold, trials: Trials, margin: float, where: str) -> None:
    tested = set(trials.labels[fold.rows(trials, margin)[1]]) - set(_undertrained_classes(fold, trials, margin))
    if len(tested) < 2:
        counts = listing(f"{count} {label}" for label, count in sorted(Counter(trials.labels).items()))
        raise TooLittleData(
            f"There are too few trials to validate on ({counts}): two classes need {MIN_TRAINING_TRIALS} trials "
            f"each in {where}. Record more trials, with the classes interleaved."
        )


def selection_names(trials: Trials) -> Array:
    """Name each row's selection, which no fold divides. A row that has none goes by its run."""
    if trials.selections is None:
        return trials.runs
    rows = zip(trials.files, trials.runs, trials.selections, strict=True)
    return np.array([f"{file} at {selection.onset:.1f} s" if selection else run for file, run, selection in rows])


def units_of(trials: Trials, test: Array, by_participant: bool, split: str, whole: bool) -> Array:
    """Name the part that each test row belongs to: the parts that intervals take to be independent.

    They are participants, else runs, else (unless the rows must stay `whole`) stretches of time.
    """
    if by_participant:
        return trials.subjects[test]
    if split != "runs" and trials.selections is not None and not whole:
        return selection_names(trials)[test]
    if split == "runs" or len(set(trials.runs[test])) >= _MIN_TEST_RUNS or whole:
        return trials.runs[test]
    return np.array([f"stretch {1 + row * _N_STRETCHES // len(test)}" for row in range(len(test))])


def short_names(units: Sequence[str]) -> dict[str, str]:
    """Drop as much of the folders from files' and runs' names as leaves them distinct."""
    parts = [Path(unit).parts or ("unnamed",) for unit in units]
    depth = next(n for n in range(1, 2 + max(map(len, parts))) if len({own[-n:] for own in parts}) == len(set(parts)))
    names = ["/".join(own[-depth:]).removesuffix("#0").replace("#", " run ") for own in parts]
    return dict(zip(units, names if len(set(names)) == len(names) else units, strict=True))


def _onsets(trials: Trials, margin: float) -> Array:
    return np.where(np.isnan(trials.onsets), np.arange(len(trials)) * margin / _MARGIN_ROWS, trials.onsets)


def _earlier_later(trials: Trials, margin: float) -> Fold:
    """Cut in the middle, or at the start of a run if one is near it, or at the nearest start of a selection."""
    middle = len(trials) // 2
    parts = selection_names(trials)
    starts = 1 + np.flatnonzero(parts[1:] != parts[:-1])
    if trials.selections is None:
        starts = starts[np.abs(starts - middle) <= _MAX_SHIFT_TO_RUN * len(trials)]
    elif not len(starts):
        raise TooLittleData("There is only one selection, and it cannot be divided. Record more cued symbols.")
    first = int(starts[np.abs(starts - middle).argmin()]) if len(starts) else middle
    earlier = tuple(dict.fromkeys(map(str, trials.files[: first + 1])))
    return Fold("time", earlier=earlier, boundary=float(_onsets(trials, margin)[first]))


def _undertrained_classes(fold: Fold, trials: Trials, margin: float) -> list[str]:
    """Return the tested classes that the fold has too few trials of to learn."""
    train, test = fold.rows(trials, margin)
    counts = Counter(trials.labels[train])
    return [label for label in np.unique(trials.labels[test]) if counts[label] < MIN_TRAINING_TRIALS]
