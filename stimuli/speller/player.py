"""Playing one selection: its cue, its flashes, and in free spelling what was typed."""

from typing import Any

from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.messages import Command
from erpstudio.protocol.schedule import ScheduledTrial
from erpstudio.protocol.speller import grid_marker
from stimuli.library import Library
from stimuli.speller.scenery import GridScenery
from stimuli.stage import Onset, Stage
from stimuli.trials import TrialPlayer

_DECISION_TIMEOUT = 1.5
"""Seconds after the last flash's epoch for which a decision is awaited. Without a decoder, none comes. A judgement."""


class SelectionPlayer(TrialPlayer):
    """The application keeps the text, and sends it whole with each decision."""

    def __init__(self, stage: Stage, protocol: Protocol, scenery: GridScenery, library: Library) -> None:
        super().__init__(stage, protocol, scenery, library, None)
        assert protocol.speller and protocol.keyboard
        self._grid, self._speller, self._keyboard = scenery, protocol.speller, protocol.keyboard
        self._epoch = protocol.processing.first_epoch.tmax
        self._told_grid = False

    def skips(self, trial: ScheduledTrial) -> bool:
        return self._speller.until_calibrated and self._stage.link.calibrated and not trial.is_free

    def _show_stimulus(self, trial: ScheduledTrial, index: int | None) -> bool:
        stage, grid, free = self._stage, self._grid, trial.is_free
        prefix = "" if index is not None else f"{markers.PRACTICE}/"
        place: dict[str, Any] = {} if index is None else {"trial": index}
        if not self._told_grid:
            self._told_grid = True
            stage.mark(grid_marker(self._speller.rows))
        if free:
            self._take_decisions()
            if self._speller.backspace:
                stage.mark(markers.BACKSPACE + self._speller.backspace)
        start = Onset(prefix + trial.label, place, stimulus=False)
        frames = max(self._frames(self._presentation.cue), 1)
        if not stage.show(grid.fixation() if free else grid.cue(trial.shows), frames, start, self._interrupt):
            return False
        lit, dark = (max(self._frames(seconds), 1) for seconds in (self._presentation.duration, trial.interval))
        details = place | {"duration": round(lit / stage.pacer.rate, 6), "modality": trial.modality}
        for flash in trial.flashes:
            if self._interrupt():
                return False
            if free and self._is_decided():
                break
            if stage.link.job.options.unattended:
                details["attended"] = self._keyboard.class_of(flash, trial.shows)
            stage.show(grid.flash(flash), lit, Onset(prefix + flash, dict(details)))
            stage.show(grid.flash(), dark)
        return True

    def _wait_interval(self, trial: ScheduledTrial) -> None:
        """Show nothing new until the last flash's epoch is complete, or the selection is decided."""
        stage, grid = self._stage, self._grid
        if not trial.is_free:
            stage.show(grid.fixation(), self._frames(self._epoch))
            return
        stage.show(grid.fixation(), self._frames(self._epoch + _DECISION_TIMEOUT), until=self._is_decided)
        decision = self._take_decisions()
        scene = grid.feedback(decision.name) if decision and decision.name else grid.fixation()
        stage.show(scene, self._frames(self._presentation.feedback))

    def _is_decided(self) -> bool:
        return any(decision.trial == self._stage.trial for decision in tuple(self._stage.link.decisions))

    def _take_decisions(self) -> Command | None:
        """Write down what has been decided, late decisions too, and return this selection's."""
        link, own = self._stage.link, None
        while link.decisions:
            decision = link.decisions.popleft()
            if decision.name:
                self._stage.mark(markers.FEEDBACK + decision.name)
            if decision.trial == self._stage.trial:
                own = decision
        link.report(spelled=link.typed)
        self._grid.write_spelled(link.typed)
        return own
