"""Learning as the run goes: choosing the trials that the trainer gets, and keeping what it makes of them."""

import threading
from collections import Counter
from contextlib import suppress
from dataclasses import replace

from erpstudio.decoding.model import FittedDecoder, Model
from erpstudio.errors import UserError
from erpstudio.live.config import SessionConfig
from erpstudio.live.events import Notice
from erpstudio.live.training.plan import Plan, Provenance, Update
from erpstudio.live.training.process import Trainer
from erpstudio.processing.duplicates.fingerprints import fingerprints
from erpstudio.processing.trials import Trial
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY, Preprocessing
from erpstudio.storage.bids.participant import check_label
from erpstudio.storage.bids.study import Run, Study
from erpstudio.storage.readers.registry import read_file

# These are judgements.
_LAST_FIT_TIMEOUT = 30.0
"""Seconds that the end of a recording waits for its last fit."""
_REPLAY_TIMEOUT = 300.0
"""Seconds after which a replay takes its trainer to be stuck."""
REFIT_GROWTH = 0.1
"""A replay refits when the trials have grown by this share, so that all its fits cost about eleven of the last."""


def other_runs(setup: SessionConfig) -> tuple[tuple[Run, ...], tuple[Run, ...]]:
    """Return the earlier participants' recordings, if they are wanted, and this participant's own to go on from.

    Those are the runs that this one resumes or, if asked for, all their runs of the task. None is an excluded one.
    """
    warm_start, resumes = setup.decoding.mode == "earlier", setup.first_trial and setup.seed is not None
    returning = setup.decoding.mode == "own"
    if not (warm_start or resumes or returning):
        return (), ()
    code, task = check_label(setup.participant.code, "participant code"), check_label(setup.task, "task name")
    session = check_label(setup.session, "session name") if setup.session else ""
    runs, resumed = Study(setup.study).included_runs(task), []
    for run in runs:
        with suppress(UserError):  # a damaged record must not stop a new recording
            same_visit = run.session == session and resumes and run.metadata().get("seed") == setup.seed
            if run.subject == code and (returning or same_visit):
                resumed.append(run)
    return tuple(run for run in runs if warm_start and run.subject != code), tuple(resumed)


class TrainingClient:
    """Sends the trainer a plan and then trials, and fills an `untrained` model with the decoders that come back.

    With a person in the chair, the trainer fits whenever it has time and nothing waits for it. A replay asks for fits
    at fixed counts of trials and waits for them, so that neither its speed nor the computer's changes a prediction.
    """

    def __init__(self, trainer: Trainer, plan: Plan, untrained: Model) -> None:
        self._trainer, self._plan, self._untrained = trainer, plan, untrained
        self._fitted: dict[str, FittedDecoder] = {}
        self._provenance = Provenance(False, ())
        self._seen: Counter[tuple[str, str]] = Counter()
        self._waits = plan.on_request
        self._last_sent, self._n_sent, self._n_requested = -1, 0, 0
        self._sending = threading.Lock()
        trainer.send(plan)

    def take_updates(self, before: Trial | None = None) -> list[Update | Notice]:
        """Return the new decoders and warnings. A replay waits for those that are due `before` a trial."""
        updates: list[Update | Notice] = []
        if before and self._waits:
            if before.label == markers.FREE and self._n_sent > self._n_requested:
                self._request_fit()  # free use gets a model of all the calibration
            if not self._trainer.wait_fitted(_REPLAY_TIMEOUT):
                self._waits = False
                text = "Training is so slow that the replay has stopped waiting for it."
                updates.append(Notice("warning", f"{text} Its score now depends on its speed."))
        while not self._trainer.replies.empty():
            reply = self._trainer.replies.get()
            if isinstance(reply, Update):
                if reply.revision == self._plan.revision:
                    self._fitted[reply.phase] = reply.fitted
                    updates.append(reply)
            elif isinstance(reply, Provenance):
                self._provenance = reply
            else:
                updates.append(Notice("warning", reply))
        return updates

    def wants(self, trial: Trial) -> bool:
        """Count the next trial, and tell whether it is for training."""
        key = (trial.phase, trial.label)
        self._seen[key] += 1
        return self._plan.learns_from(*key, self._seen[key] - 1)

    def train_on(self, trial: Trial) -> None:
        """Send a trial that has been predicted."""
        with self._sending:
            self._last_sent = max(self._last_sent, trial.last_sample)  # a late marker's trial comes out of order
            self._trainer.send(trial)
        if self._plan.on_request and trial.phase != markers.EYES:
            self._n_sent += 1
            if trial.phase not in self._fitted or self._n_sent >= (1 + REFIT_GROWTH) * self._n_requested:
                self._request_fit()

    def _request_fit(self) -> None:
        self._n_requested = self._n_sent
        self._trainer.send(None)

    def start_again(self, ch_names: tuple[str, ...], settings: Preprocessing) -> None:
        """Forget the decoders, and learn the trials so far from the recording, with other channels or reference."""
        plan, processing = self._plan, self._untrained.processing.changed(reference=settings.reference)
        self._fitted, self._untrained = {}, replace(self._untrained, processing=processing)
        with self._sending:
            config = replace(plan.config, processing=settings)
            self._plan = replace(plan, config=config, ch_names=ch_names, revision=plan.revision + 1)
            self._trainer.send(replace(self._plan, catch_up_to=self._last_sent))

    def restart(self) -> None:
        """Start a dead trainer again, from any thread. It reads the trials so far from the recording."""
        if not self._trainer.alive:
            with self._sending:
                self._trainer.restart(replace(self._plan, catch_up_to=self._last_sent))

    def finish(self) -> list[Update | Notice]:
        """Let the trainer learn the last trials, and return the last updates."""
        self._request_fit()
        in_time = self._trainer.wait_idle(_LAST_FIT_TIMEOUT)
        updates = self.take_updates()
        if self._fitted.keys() - {BEFORE_IMAGERY} and not (in_time and self._trainer.alive):
            cause = "The last fit was slow" if self._trainer.alive else "The trainer died"
            text = f"{cause}, so the saved model lacks the last trials. Train one from the file."
            updates.append(Notice("warning", text))
        return updates

    def model(self) -> Model | None:
        """Return what has been learned, without the imagery control."""
        if not (phases := {phase: one for phase, one in self._fitted.items() if phase != BEFORE_IMAGERY}):
            return None
        learned = (*fingerprints(read_file(self._plan.file)), *self._plan.replayed, *self._provenance.fingerprints)
        simulated = self._untrained.simulated or self._provenance.simulated
        return replace(self._untrained, phases=phases, simulated=simulated, fingerprints=learned)
