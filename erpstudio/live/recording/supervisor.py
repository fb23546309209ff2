"""Watching a running recording for what goes wrong: a silent amplifier, a dead helper process, a filling disk."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from erpstudio.acquisition.source import Source
from erpstudio.live.config import SessionConfig
from erpstudio.live.events import LiveEvent, Notice, State, Status
from erpstudio.live.presenter.controller import PresenterController
from erpstudio.live.recording.capture import MAX_SILENCE, Capture
from erpstudio.storage.bids.study import Study

if TYPE_CHECKING:
    from erpstudio.live.training.process import Trainer

_PRESENTER_STATES: dict[str, Literal["done", "dead"]] = {"done": "done", "dead": "dead"}
_LOSS_NOTICE_INTERVAL = 30.0
"""Seconds between notices of lost samples, so that a poor link does not bury other notices: a judgement."""


class Supervisor:
    """Polled a few times a second. It tells of each fault once, and pauses the stimuli while there is no EEG."""

    def __init__(
        self,
        setup: SessionConfig,
        source: Source,
        capture: Capture,
        stimuli: PresenterController | None,
        trainer: "Trainer | None",
        emit: Callable[[LiveEvent], None],
    ) -> None:
        self._source, self._capture, self._stimuli, self._trainer = source, capture, stimuli, trainer
        self._study, self._seconds_wanted, self._emit = Study(setup.study), setup.seconds, emit
        self._faults: set[str] = set()
        self._paused_by_us = self._held = self._was_paused = False
        self._lost = 0
        self._next_loss_notice = 0.0

    def poll(self) -> Status:
        """Act on what has changed, and describe the recording."""
        stimuli, seconds = self._stimuli, self._capture.seconds
        trainer_alive = self._trainer.alive if self._trainer else None
        for warning in [*self._source.take_warnings(), *(stimuli.presenter.take_warnings() if stimuli else ())]:
            self._emit(Notice("warning", warning))
        silent = self._watch_signal()
        if self._began("trainer", trainer_alive is False):
            text = "The trainer has died. The recording goes on, with the last model."
            self._emit(Notice("warning", text, "trainer"))
        shown = stimuli.status if stimuli else None
        if shown and self._began("presenter", shown.state == "dead"):
            cause = shown.error or "The presenter has died."
            self._emit(Notice("alarm", f"{cause} EEG is still recorded. Restart the stimuli, or stop.", "presenter"))
        left = [self._seconds_wanted - seconds] if self._seconds_wanted else []
        if stimuli and shown:
            left.append(stimuli.schedule.seconds_from(shown.trials_done))
        state: State = "no signal" if silent else "paused" if shown and shown.state == "paused" else "recording"
        return Status(
            state=state,
            seconds=seconds,
            trials_done=shown.trials_done if shown else 0,
            trials_total=stimuli.schedule.n_trials if stimuli else None,
            seconds_left=max(min(left), 0.0) if left else None,
            disk_free=self._watch_disk(min(left, default=None)),
            lost_samples=self._source.lost_samples,
            dropped_frames=stimuli.dropped_frames if stimuli else 0,
            hit_rate=shown.hit_rate if shown else None,
            presenter=_PRESENTER_STATES.get(shown.state, "running") if shown else "none",
            trainer="none" if trainer_alive is None else "running" if trainer_alive else "dead",
            activity=shown.activity if shown else None,
            spelled=shown.spelled if shown else "",
        )

    def pause(self) -> None:
        """Pause any stimuli for the experimenter. The signal's return does not end this pause."""
        if self._stimuli:
            self._held = True
            self._stimuli.presenter.pause()

    def resume(self) -> None:
        """End the experimenter's pause."""
        if self._stimuli:
            self._held = False
            self._stimuli.presenter.resume()

    def _began(self, fault: str, present: bool) -> bool:
        began = present and fault not in self._faults
        (self._faults.add if present else self._faults.discard)(fault)
        return began

    def _watch_signal(self) -> bool:
        was_silent, silent = "signal" in self._faults, self._capture.silence > MAX_SILENCE
        presenter = self._stimuli.presenter if self._stimuli else None
        if self._began("signal", silent):
            self._emit(
                Notice("alarm", "No EEG is arriving. Check the amplifier; recording resumes when it is back.", "signal")
            )
        state = presenter.status.state if presenter else None
        if state == "dead" or (self._was_paused and state != "paused"):  # also by the key at the presenter
            self._held = False
        self._was_paused = state == "paused"
        if silent and presenter and state == "running":
            presenter.pause()
            self._paused_by_us = True
        if was_silent and not silent:
            self._emit(Notice("info", "EEG is arriving again."))
            if presenter and self._paused_by_us and not self._held:
                presenter.resume()
            self._paused_by_us = False
        if self._source.lost_samples > self._lost and self._capture.seconds >= self._next_loss_notice:
            lost, self._lost = self._source.lost_samples - self._lost, self._source.lost_samples
            self._next_loss_notice = self._capture.seconds + _LOSS_NOTICE_INTERVAL
            self._emit(
                Notice("warning", f"{lost} samples were lost. The gap is marked, and trials that span it are rejected.")
            )
        return silent

    def _watch_disk(self, seconds_left: float | None) -> int:
        if warning := self._study.space_warning(self._source.info, seconds_left):
            if self._began("disk", True):
                self._emit(Notice("alarm", warning))
        return self._study.disk_free()
