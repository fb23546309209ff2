"""What the trainer's process does: gather trials, and fit again whenever there are new ones."""

import signal
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from erpstudio.decoding.decoder import Importance
from erpstudio.decoding.model import Fitted
from erpstudio.decoding.recipe import Recipe
from erpstudio.errors import UserError
from erpstudio.processing.averages import average_trials
from erpstudio.processing.labels import Labeller
from erpstudio.processing.pipeline import Pipeline, sample_span
from erpstudio.processing.signal import Recording
from erpstudio.processing.trials import Trial, Trials
from erpstudio.protocol import markers

FEWEST_TRIALS = 3
"""A class is learned once it has this many usable trials."""
_SHORTEST_REST = 0.3
_MOST_BORROWED_BYTES = 400_000_000


@dataclass(frozen=True)
class Plan:
    """What to learn, from a recording that is under way."""

    recipe: Recipe
    labeller: Labeller
    ch_names: tuple[str, ...]
    sfreq: float
    subject: str
    file: Path
    earlier: tuple[Path, ...] = ()
    """Other participants' recordings to start from."""
    catch_up_to: int = -1
    """Trials that ended by this sample are read from the file: an earlier trainer was sent them."""

    def learns_from(self, label: str, n_before: int) -> bool:
        """Tell whether a class's next trial is for training.

        A method for averages must not learn from the trials of the running average that it classifies. It learns
        from earlier participants alone or, without any, from every other trial.
        """
        if label == markers.FREE:
            return False
        return self.recipe.method.unit == "trial" or (not self.earlier and n_before % 2 == 0)


@dataclass(frozen=True)
class Update:
    """A new decoder."""

    phase: str
    fitted: Fitted
    seconds: float
    importance: dict[str, Importance]


@dataclass(frozen=True)
class Idle:
    """Everything that could be done with the first `n_messages` has been."""

    n_messages: int


@dataclass(frozen=True)
class Borrowed:
    """What the earlier participants' files add to the model's record."""

    simulated: bool
    fingerprints: tuple[str, ...]


Reply = Update | Idle | Borrowed | str
"""Text is a warning."""


class Learner:
    """The trials so far, and the fitting of them."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._trials: dict[str, list[Trial]] = defaultdict(list)
        self._earlier: dict[str, Trials] = {}
        self.stale = set(plan.recipe.processing.phases)

    def add(self, trial: Trial) -> None:
        """Keep a trial for the next fit."""
        self._trials[trial.phase].append(trial)
        self.stale |= {trial.phase} - {markers.EYES}

    def catch_up(self) -> None:
        """Take from the file the trials that an earlier trainer had."""
        from erpstudio.storage.reading import read_file

        plan, seen = self._plan, Counter[tuple[str, str]]()
        recording = read_file(plan.file)
        assert isinstance(recording, Recording)
        recording = replace(recording, info=replace(recording.info, bads=()))
        for trial in Pipeline(recording.info, plan.recipe.processing, plan.labeller, plan.ch_names).run(recording):
            if trial.last_sample > plan.catch_up_to:
                break
            if trial.phase == markers.EYES or plan.learns_from(trial.label, seen[trial.phase, trial.label]):
                self.add(trial)
            seen[trial.phase, trial.label] += 1

    def borrow(self) -> tuple[Borrowed, list[str]]:
        """Cut the earlier participants' trials to this recording's channels and rate; return why any are not used."""
        from erpstudio.analysis.cutting import cut_file, fingerprint
        from erpstudio.processing.filters import regrid
        from erpstudio.storage.inputs import find_inputs
        from erpstudio.storage.reading import read_file

        plan, warnings, used = self._plan, [], {}
        parts: dict[tuple[str, str], list[Trials]] = defaultdict(list)
        entries = sorted(find_inputs(plan.earlier), key=lambda entry: entry.subject)
        for index, entry in enumerate(entries):
            try:
                contents = read_file(entry.path)
                cut = cut_file(contents, plan.recipe.processing, plan.labeller, entry.subject, plan.ch_names)
            except UserError as error:
                warnings.append(f"An earlier recording is not used. {error}")
            else:
                used[fingerprint(contents)] = contents.info.kind
                for phase in cut.trials.keys() - {markers.EYES}:
                    trials, (tmin, n_times) = cut.trials[phase], self._grid(phase)
                    data = regrid(trials.data, trials.sfreq, trials.tmin, plan.sfreq, tmin, n_times)
                    trials = replace(trials, data=data, sfreq=plan.sfreq, tmin=tmin)
                    parts[phase, entry.subject].append(trials.take(trials.labels != markers.FREE))
            if index + 1 == len(entries) or entries[index + 1].subject != entry.subject:
                for key in [key for key in parts if key[1] == entry.subject]:
                    parts[key] = [self._condense(Trials.join(parts[key]), len({one.subject for one in entries}))]
        for phase in {phase for phase, _ in parts}:
            self._earlier[phase] = Trials.join([part for key in parts if key[0] == phase for part in parts[key]])
        return Borrowed("simulated" in used.values(), tuple(used)), warnings

    def _condense(self, trials: Trials, n_subjects: int) -> Trials:
        """Keep a participant's averages, or as many of their trials as leave retraining quick."""
        if self._plan.recipe.method.unit == "average":
            return average_trials(trials) if n_subjects > 1 else trials
        most = max(_MOST_BORROWED_BYTES // (n_subjects * max(trials.data[:1].nbytes, 1)), 1)
        each = max(most // max(len(set(trials.labels)), 1), FEWEST_TRIALS)
        rows = [row for label in set(trials.labels) for row in np.flatnonzero(trials.labels == label)[:each]]
        return trials if len(trials) <= most else trials.take(np.sort(rows))

    def _grid(self, phase: str) -> tuple[float, int]:
        first, stop = sample_span(self._plan.recipe.processing.epochs[phase], self._plan.sfreq)
        return first / self._plan.sfreq, stop - first

    def _gather(self, phase: str, trials: Sequence[Trial]) -> Trials:
        plan, (tmin, n_times) = self._plan, self._grid(phase)
        blank = Trial(np.zeros((len(plan.ch_names), n_times), np.float32), phase, "", "", 0, 0.0)
        gathered = Trials.of(trials or [blank], plan.ch_names, plan.sfreq, tmin, plan.subject, str(plan.file))
        return gathered.take(slice(len(trials)))

    def fit(self, phase: str) -> Update | None:
        """Fit one phase, or return None while there is too little to learn from."""
        began, recipe, earlier = time.perf_counter(), self._plan.recipe, self._earlier.get(phase)
        own = [trial for trial in self._trials[phase] if trial.rejected in recipe.tolerated]
        counts = Counter(trial.label for trial in own)
        given = {*recipe.always, *(earlier.labels if earlier else ())}
        classes = given | {label for label, count in counts.items() if count >= FEWEST_TRIALS}
        if len(classes) < 2:
            return None
        trials = self._gather(phase, [trial for trial in own if trial.label in classes])
        if earlier:
            trials = Trials.join([earlier, trials]) if len(trials) else earlier
        eyes = np.stack([trial.data for trial in self._trials[markers.EYES]]) if self._trials[markers.EYES] else None
        decoder = recipe.fit(trials, phase, eyes, focus=self._plan.subject)
        fitted = Fitted(decoder, trials.data.shape[2], len(trials))
        return Update(phase, fitted, time.perf_counter() - began, decoder.importance())


def serve(orders: Connection, replies: Connection, method: str) -> None:
    """Learn from a plan and the trials after it, until the application closes the pipe or dies."""
    import psutil
    from threadpoolctl import threadpool_limits

    from erpstudio.decoding.registry import get_method

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the last fit comes after it
    get_method(method)
    threadpool_limits(1)
    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", min(psutil.Process().nice() + 5, 19)))
    with suppress(EOFError, ConnectionError):
        replies.send(Idle(0))
        _learn(orders.recv(), orders, replies)


def _learn(plan: Plan, orders: Connection, replies: Connection) -> None:
    learner, n_messages = Learner(plan), 1
    if plan.earlier:
        borrowed, warnings = learner.borrow()
        for reply in (borrowed, *warnings):
            replies.send(reply)
    if plan.catch_up_to >= 0:
        time.sleep(1.5)  # by then the recorder has written those samples out
        learner.catch_up()
    while True:
        began = time.monotonic()
        for phase in sorted(learner.stale):
            try:
                if update := learner.fit(phase):
                    replies.send(update)
            except (UserError, ValueError) as error:
                replies.send(f"The model could not be trained yet. {error}")
        learner.stale.clear()
        replies.send(Idle(n_messages))
        # Rest for as long as the fit took, to leave the processor to the window; None asks for a fit at once.
        rested = time.monotonic() + max(time.monotonic() - began, _SHORTEST_REST)
        while orders.poll(max(rested - time.monotonic(), 0) if learner.stale else None):
            trial = orders.recv()
            n_messages += 1
            if trial is None:
                break
            learner.add(trial)
