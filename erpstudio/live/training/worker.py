"""What the trainer's process does: gather trials, and fit again when there are new ones."""

import signal
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection

import numpy as np

from erpstudio.decoding.model import FittedDecoder
from erpstudio.errors import UserError
from erpstudio.live.training.plan import MIN_TRIALS_PER_CLASS, Idle, Plan, Update
from erpstudio.live.training.trial_store import TrialStore
from erpstudio.processing.epochs import Pipeline
from erpstudio.processing.signal import Array, Recording
from erpstudio.processing.trials import Trial, Trials
from erpstudio.protocol import markers

_MIN_REST = 0.3
"""Seconds between fits, however quick, so that the window gets the processor: a judgement."""


class Learner:
    """The trials so far, and the fitting of them."""

    def __init__(self, plan: Plan, earlier: Mapping[str, Trials]) -> None:
        self._plan = plan
        self._stores = {phase: TrialStore(plan, phase, earlier.get(phase)) for phase in plan.config.processing.phases}
        self._eyes: list[Array] = []
        self.stale = set(self._stores)

    def add(self, trial: Trial) -> None:
        """Keep a trial for the next fit, if the method can use it."""
        if trial.phase == markers.EYES:
            self._eyes.append(trial.data)
        elif trial.rejected in self._plan.config.tolerated:
            self._stores[trial.phase].add(trial)
            self.stale.add(trial.phase)

    def catch_up(self) -> None:
        """Take from the file the trials that an earlier trainer had."""
        from erpstudio.storage.readers.registry import read_file

        plan, seen = self._plan, Counter[tuple[str, str]]()
        recording = read_file(plan.file)
        assert isinstance(recording, Recording)
        recording = replace(recording, info=replace(recording.info, bads=()))
        for trial in Pipeline(recording.info, plan.config.processing, plan.labeller, plan.ch_names).run(recording):
            if trial.last_sample > plan.catch_up_to:
                break
            if plan.learns_from(trial.phase, trial.label, seen[trial.phase, trial.label]):
                self.add(trial)
            seen[trial.phase, trial.label] += 1

    def fit(self, phase: str) -> Update | None:
        """Fit one phase, or return None while there is too little to learn from."""
        began, config, trials = time.perf_counter(), self._plan.config, self._stores[phase].trials()
        counts = Counter(np.repeat(trials.labels, trials.n_averaged).tolist())
        classes = {*config.always, *(label for label, count in counts.items() if count >= MIN_TRIALS_PER_CLASS)}
        if len(classes) < 2:
            return None
        if not counts.keys() <= classes:
            trials = trials.take(np.isin(trials.labels, list(classes)))
        eyes = np.stack(self._eyes) if self._eyes else None
        decoder = config.fit(trials, phase, eyes, focus=self._plan.subject)
        fitted = FittedDecoder(decoder, trials.data.shape[2], len(trials))
        seconds = time.perf_counter() - began
        return Update(phase, fitted, seconds, decoder.importance(), trials.averaged, self._plan.revision)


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
        plan, n_messages = orders.recv(), 1
        while True:
            plan, n_messages = _learn(plan, n_messages, orders, replies)


def _learn(plan: Plan, n_messages: int, orders: Connection, replies: Connection) -> tuple[Plan, int]:
    """Follow a plan until another comes. Return that one, and how many messages there have then been."""
    earlier: dict[str, Trials] = {}
    if plan.earlier or plan.resumed:
        from erpstudio.live.training.warm_start import load_earlier_trials

        earlier, provenance, warnings = load_earlier_trials(plan)
        for reply in (provenance, *warnings):
            replies.send(reply)
    learner = Learner(plan, earlier)
    del earlier  # the stores let go of these arrays when they grow
    if plan.catch_up_to >= 0:
        try:
            learner.catch_up()
        except UserError as error:
            replies.send(f"Training starts again without the trials so far. {error}")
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
        rested = time.monotonic() + max(time.monotonic() - began, _MIN_REST)
        while orders.poll(max(rested - time.monotonic(), 0) if learner.stale and not plan.on_request else None):
            order = orders.recv()
            n_messages += 1
            if isinstance(order, Plan):
                return order, n_messages
            if order is None:
                break
            learner.add(order)
