"""Each participant's average of each class, with the single trials behind it on demand."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from erpstudio.analysis.dataset.grids import Grid, shared_grid
from erpstudio.analysis.dataset.loading import Request, is_averaged, open_files
from erpstudio.analysis.erp.averaging.conditions import Conditions, require_classes
from erpstudio.analysis.erp.averaging.runs import CleanedRun, Epochs
from erpstudio.analysis.erp.averaging.study import CleanedStudy, clean_study
from erpstudio.analysis.erp.cleaning.settings import Cleaning
from erpstudio.errors import TooLittleData, UserError, listing
from erpstudio.processing.channels.montage import find_channel
from erpstudio.processing.filters import regrid
from erpstudio.processing.rejection import RejectionLog
from erpstudio.processing.signal import Array, StoredEpochs
from erpstudio.progress import Progress, silent
from erpstudio.protocol.class_colours import class_colours

MAX_LOST_SHARE = 0.25
"""The share of a participant's trials lost that is flagged. A judgement: many ERP labs exclude people above it."""
UNEVEN_SHARE, _UNEVEN_P = 0.15, 0.05
"""Judgements. Losses are uneven if two classes differ by this share, and a chi-squared test tells them apart."""


@dataclass
class Cell:
    """One participant's trials of one class."""

    members: list[tuple[Epochs, list[int]]] = field(default_factory=list)
    """The kept epochs of each file."""
    rejections: Counter[str] = field(default_factory=Counter)
    n_trials: int = 0
    """Kept. A stored average that does not say how many it holds counts as one."""
    mean: Array | None = None
    """(n_channels, n_times) in volts, if any trial is kept."""


class Erps:
    """The waves of one phase. With several participants, each counts once; with one, each trial does."""

    def __init__(self, study: CleanedStudy, conditions: Conditions, progress: Progress = silent) -> None:
        self.study, self.conditions = study, conditions
        self.ch_names, self.participants = study.recipe.ch_names, list(study.runs)
        if not study.phases:
            raise TooLittleData("No whole epoch fits inside these files. Choose a shorter window.")
        self.phase = conditions.phase or study.phases[0]
        if self.phase not in study.phases:
            raise UserError(f"These files have no `phase` {self.phase}. They have {listing(study.phases)}.")
        epochs = study.epochs(self.phase)
        grids = list(dict.fromkeys(one.grid for one in epochs))
        self.grid: Grid = grids[0] if len(grids) == 1 else shared_grid(grids)
        self.times = self.grid.times
        self.columns = sorted({name for one in epochs for columns in one.columns for name in columns})
        self._labels = self._in_order([label for one in epochs for label in one.labels])
        conditions.check_columns(self.columns)
        conditions.check_classes(self._labels)
        self.cells: dict[tuple[str, str], Cell] = {}
        self._unsplit: dict[str, str] = {}
        """Each class's name before the conditions' `by` split it."""
        for done, participant in enumerate(self.participants):
            progress("Averaging", done, len(self.participants))
            self._average(participant)
        self.classes: list[str] = [
            name
            for label in (*self._labels, *conditions.join)
            for name in sorted(self._unsplit)
            if self._unsplit[name] == label
        ]
        if not self.classes:
            raise UserError("No trial meets the selection. Loosen it.")
        require_classes([name for pair in conditions.difference.values() for name in pair], self.classes)
        self.waves = [*self.classes, *conditions.difference]
        self.flags = {who: flag for who in self.participants if (flag := self._flag(who))}
        self.warnings = (*study.warnings, *self._loss_warnings())
        self._regions: dict[tuple[int, tuple[int, ...]], Array] = {}

    @property
    def simulated(self) -> bool:
        """Whether any file is simulated."""
        return self.study.files.simulated

    @property
    def counts_trials(self) -> bool:
        """False where a stored average does not say how many trials it holds."""
        return all(one.counts_trials for one in self.study.files if isinstance(one, StoredEpochs))

    @property
    def n_kept(self) -> int:
        """The trials behind all the classes. Those of a joined class count once."""
        return sum(cell.n_trials for (_, name), cell in self.cells.items() if not self._is_joined(name))

    @property
    def colours(self) -> dict[str, str]:
        """Each wave's colour. The protocol's classes keep theirs."""
        return class_colours(self.study.files.request.protocol.classes, self.waves)

    @property
    def unit(self) -> str:
        """What a standard error or a test is over."""
        return "trials" if len(self.participants) == 1 and self.has_trials(self.participants[0]) else "participants"

    def has_trials(self, participant: str) -> bool:
        """Tell whether a participant's single trials are known."""
        return not any(is_averaged(run.file) for run in self.study.runs[participant])

    def may_be_locked_to(self, lock: str) -> bool:
        """Tell whether time zero may be a stimulus, or a response. A stored file does not say which its own is."""
        return lock == self.conditions.lock or all(isinstance(one, StoredEpochs) for one in self.study.files)

    def rows(self, channels: Sequence[str]) -> list[int]:
        """Return the rows of some electrodes."""
        rows = [find_channel(name, self.ch_names) for name in channels]
        if not rows or None in rows:
            missing = listing(name for name, row in zip(channels, rows, strict=True) if row is None)
            raise UserError(f"There is no electrode {missing} in the averages. They have {listing(self.ch_names, 40)}.")
        return list(dict.fromkeys(row for row in rows if row is not None))

    def terms(self, name: str) -> list[tuple[int, str]]:
        """Return a wave as a sum of classes, each with its sign."""
        require_classes([name], self.waves)
        pair = self.conditions.difference.get(name)
        return [(1, pair[0]), (-1, pair[1])] if pair else [(1, name)]

    def cell(self, participant: str, name: str) -> Cell:
        """Return a participant's trials of a class, perhaps none."""
        return self.cells.get((participant, name)) or Cell()

    def average(self, participant: str, name: str) -> Array | None:
        """Return a participant's wave, (n_channels, n_times) in volts; None if they have no trial of it."""
        terms = [(sign, self.cell(participant, own).mean) for sign, own in self.terms(name)]
        parts = [sign * mean for sign, mean in terms if mean is not None]
        return np.sum(parts, axis=0) if len(parts) == len(terms) else None

    def averages(self, name: str, group: Sequence[str] = ()) -> dict[str, Array]:
        """Return a wave of each participant who has it, in a group or among all."""
        return {who: wave for who in group or self.participants if (wave := self.average(who, name)) is not None}

    def n_trials(self, participant: str, name: str) -> int:
        """Return the kept trials behind a wave."""
        return sum(self.cell(participant, own).n_trials for _, own in self.terms(name))

    def share_trials(self, names: Sequence[str], group: Sequence[str] = ()) -> bool:
        """Tell whether a trial is in more than one of some classes, as those of a joined class are."""
        members = [one for name in names for who in group or self.participants for one in self.cell(who, name).members]
        trials = [(id(epochs), index) for epochs, kept in members for index in kept]
        return len(set(trials)) < len(trials)

    def trials(self, participant: str, name: str, rows: Sequence[int] | None = None) -> Array:
        """Return a class's kept trials: (n_trials, n_channels, n_times), or the mean of `rows` as one channel."""
        parts = [self._read(epochs, rows)[kept] for epochs, kept in self.cell(participant, name).members]
        n_channels = len(self.ch_names) if rows is None else 1
        return np.concatenate(parts) if parts else np.empty((0, n_channels, len(self.times)))

    def grand(self, name: str, rows: Sequence[int], group: Sequence[str] = ()) -> tuple[Array, Array, int] | None:
        """Return a wave's mean over some electrodes, its standard error, and how many of `unit` it is over."""
        if not (averages := self.averages(name, group)):
            return None
        samples = [np.array([wave[list(rows)].mean(axis=0) for wave in averages.values()])]
        mean = samples[0].mean(axis=0)
        if self.unit == "trials":
            samples = [self.trials(self.participants[0], own, rows)[:, 0] for _, own in self.terms(name)]
        shared = self.unit == "trials" and self.share_trials([own for _, own in self.terms(name)])
        if shared or min(map(len, samples)) < 2:
            return mean, np.full_like(mean, np.nan), sum(map(len, samples))
        return mean, np.sqrt(sum(one.var(axis=0, ddof=1) / len(one) for one in samples)), sum(map(len, samples))

    def require_any(self) -> None:
        """Give the cause if every trial was rejected."""
        if all(cell.mean is None for cell in self.cells.values()):
            cause = self._rejection_warning(self.study)
            raise TooLittleData(cause or "Every selected trial was rejected. Review the runs, or loosen the limits.")

    def kept_records(self) -> Iterator[dict[str, Any]]:
        """Yield the trials kept and lost of each participant and class."""
        for who in self.participants:
            for name in self.classes:
                cell = self.cell(who, name)
                reasons = ", ".join(f"{reason} {n}" for reason, n in cell.rejections.most_common())
                counts = {"kept": cell.n_trials if self.counts_trials else None, "rejected": cell.rejections.total()}
                yield {"participant": who, "class": name, **counts, "reasons": reasons, "flag": self.flags.get(who, "")}

    def _is_joined(self, name: str) -> bool:
        return self._unsplit[name] in self.conditions.join

    def _in_order(self, labels: list[str]) -> list[str]:
        """Stored averages keep their file's order, and other classes follow the protocol."""
        if all(map(is_averaged, self.study.files)):
            return list(dict.fromkeys(labels))
        known = [name for name in self.study.files.request.protocol.classes if name in labels]
        return known + sorted(set(labels) - set(known))

    def _on_grid(self, data: Array, own: Grid) -> Array:
        grid = self.grid
        return data if own == grid else regrid(data, own.sfreq, own.tmin, grid.sfreq, grid.tmin, grid.n_times)

    def _read(self, epochs: Epochs, rows: Sequence[int] | None) -> Array:
        if rows is None:
            return self._on_grid(epochs.read(None), epochs.grid)
        if (key := (id(epochs), tuple(rows))) not in self._regions:
            self._regions[key] = self._on_grid(epochs.read(rows).mean(axis=1, keepdims=True), epochs.grid)
        return self._regions[key]

    def _average(self, participant: str) -> None:
        criteria = self.conditions.criteria
        for epochs in self.study.epochs(self.phase, participant):
            kept = defaultdict(list)
            for index, (label, columns) in enumerate(zip(epochs.labels, epochs.columns, strict=True)):
                if not all(passes(columns) for passes in criteria):
                    continue
                classes = self.conditions.classes_of(label, columns)
                self._unsplit |= classes
                for name in classes:
                    cell = self.cells.setdefault((participant, name), Cell())
                    if reason := epochs.rejected[index]:
                        cell.rejections[reason] += 1
                    else:
                        kept[name].append(index)
            data = epochs.read(None)
            for name, indices in kept.items():
                cell, weights = self.cells[participant, name], [epochs.n_averaged[index] for index in indices]
                total = np.zeros(data.shape[1:])
                for index, weight in zip(indices, weights, strict=True):
                    total += data[index] if weight == 1 else weight * data[index].astype(float)
                total = self._on_grid(total, epochs.grid) + (0 if cell.mean is None else cell.n_trials * cell.mean)
                cell.members.append((epochs, indices))
                cell.n_trials += sum(weights)
                cell.mean = total / cell.n_trials

    def _flag(self, participant: str) -> str:
        from scipy.stats import chi2_contingency

        cells = {
            name: cell for (who, name), cell in self.cells.items() if who == participant and not self._is_joined(name)
        }
        counts = np.array([(cell.rejections.total(), cell.n_trials) for cell in cells.values()]).reshape(-1, 2)
        if not counts[:, 0].any():
            return ""
        shares, overall, flags = counts[:, 0] / counts.sum(axis=1), counts[:, 0].sum() / counts.sum(), []
        if overall > MAX_LOST_SHARE:
            flags.append(f"lost {overall:.0%} of the trials")
        if np.ptp(shares) > UNEVEN_SHARE and chi2_contingency(counts).pvalue < _UNEVEN_P:
            most, least = (list(cells)[int(index)] for index in (shares.argmax(), shares.argmin()))
            flags.append(f"lost {shares.max():.0%} of {most} but {shares.min():.0%} of {least}")
        return ", and ".join(flags)

    def _rejection_warning(self, runs: Iterable[CleanedRun]) -> str | None:
        return sum((run.log for run in runs), RejectionLog()).warning(self.study.recipe.settings.reject_uv)

    def _loss_warnings(self) -> Iterator[str]:
        for who, runs in self.study.runs.items():
            prefix = f"Participant {who}: " if len(self.participants) > 1 else ""
            if cause := self._rejection_warning(runs):
                yield prefix + cause
            elif who in self.flags:
                yield f"Participant {who} {self.flags[who]}."
            marked = {one.label for run in runs for one in run.trials if one.phase == self.phase}
            unselected = self.conditions.criteria or self.conditions.by or self.conditions.lock == "response"
            expected = {name for owner, name in self.cells if owner == who} | (set() if unselected else marked)
            if lost := sorted(name for name in expected if self.cell(who, name).mean is None):
                yield f"{prefix}No epoch of {listing(lost)} was kept, so there is no average of that."
        if len({epochs.grid for epochs in self.study.epochs(self.phase)}) > 1:
            yield f"The files differ in rate or length, so all are brought to {self.grid.sfreq:g} Hz and shared times."


def average_erps(
    request: Request, cleaning: Cleaning, conditions: Conditions | None = None, progress: Progress = silent
) -> Erps:
    """Open, clean and average."""
    conditions = conditions or Conditions()
    return Erps(clean_study(open_files(request, progress), cleaning, conditions, progress), conditions, progress)
