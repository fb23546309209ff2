"""Playing one trial, from its cue to its outcome."""

from typing import Any

from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.messages import Command
from erpstudio.protocol.schedule import Item, ScheduledTrial, presentation_of
from stimuli.hardware.audio import Speaker
from stimuli.hardware.keyboards import Press
from stimuli.library import Library
from stimuli.scenery import Scenery
from stimuli.stage import Onset, Scene, Stage

_PRIME = "cue/prime"

# Judgements.
_LEAD = 0.1
"""Seconds taken from the pause before a trial, in which its picture is uploaded or its sound is scheduled."""
_SOUND_MARGIN = 0.03  # seconds beyond the speaker's latency, for rounding the lead to frames
_MAX_SOUND_DELAY = 0.01  # seconds: enough to smear the auditory N1
_MIN_DECISION_TIME = 0.2  # seconds from an onset; a sooner decision is a late one about the trial before


def response_result(wanted: str | None, pressed: str | None) -> str:
    """Name the result of a trial. A wrong key is a false alarm."""
    if pressed is None:
        return "miss" if wanted else "correct rejection"
    return "hit" if pressed == wanted else "false alarm"


class TrialPlayer:
    """Plays trials, and keeps the participant's score and spelled text."""

    def __init__(
        self, stage: Stage, protocol: Protocol, scenery: Scenery, library: Library, speaker: Speaker | None
    ) -> None:
        self._stage, self._protocol, self._presentation = stage, protocol, presentation_of(protocol)
        self._scenery, self._library, self._speaker = scenery, library, speaker
        self._frames = stage.pacer.frames
        lead = max(_LEAD, speaker.latency + _SOUND_MARGIN if speaker else 0.0)
        pauses = (self._presentation.interval[0], *(self._presentation.prime.gap if self._presentation.prime else ()))
        self._lead = 0 if protocol.flickers else self._frames(min(lead, *pauses))
        self._keys = frozenset(spec.key for spec in protocol.classes.values() if spec.key)
        self._keys |= {spec.key for spec in self._presentation.catch.values()}
        self._hits = self._asked = 0
        self._answering = not stage.link.job.options.unattended

    def play(self, trial: ScheduledTrial, index: int | None) -> bool:
        """Play a trial of the schedule, or with no index one for practice. Return False if it was cut short."""
        stage, whole = self._stage, False
        stage.trial, stage.dropped, stage.response_keys = index, 0, self._keys
        stage.onsets.clear()
        stage.presses.clear()
        try:
            if whole := self._show_stimulus(trial, index):
                self._wait_interval(trial)
        finally:
            if not whole:
                self._abandon(index)
            elif index is not None:
                self._close(trial, index)
            stage.trial, stage.response_keys = None, frozenset()
        return whole

    def skips(self, trial: ScheduledTrial) -> bool:
        """Tell whether a trial of the schedule is no longer needed."""
        return False

    def prepare(self, item: Item) -> tuple[Scene, float | None]:
        """Spend the lead on fixation, and return the item's scene, and the time at which its sound will start."""
        stage, start = self._stage, None
        if item.modality == "flicker":
            return self._scenery.flicker(), None
        stage.show(self._scenery.fixation(), min(self._lead, 1))
        lead = max(self._lead - 1, 0)
        sound = item.modality == "sound"
        scene = self._scenery.fixation("stimulus") if sound else self._scenery.picture(self._library.clip(item))
        if sound and self._speaker:
            lead = max(lead, self._frames(self._speaker.latency) + 1)
            start = stage.pacer.time_of(lead)
            self._speaker.play(self._library.sound(item), start)
        stage.show(self._scenery.fixation(), lead)
        return scene, start

    def _imagined_freely(self, trial: ScheduledTrial) -> bool:
        return trial.is_free and self._presentation.imagery is not None

    def _interrupt(self) -> bool:
        return self._stage.link.paused or self._stage.link.repeat

    def _show_stimulus(self, trial: ScheduledTrial, index: int | None) -> bool:
        stage, imagery = self._stage, self._presentation.imagery
        prefix = "" if index is not None else f"{markers.PRACTICE}/"
        if self._protocol.flickers and not trial.is_free:
            cue = Onset(markers.CUE + trial.label, {}, stimulus=False)
            frames = self._frames(self._presentation.cue)
            if not stage.show(self._scenery.cue(trial.label), frames, cue, self._interrupt):
                return False
        if self._presentation.prime and trial.label != markers.CATCH:
            self._show_prime(trial, self._presentation.prime.duration)
        if self._imagined_freely(trial):
            stage.show(self._scenery.fixation(), self._lead)
        else:
            scene, start = self.prepare(trial)
            frames = max(self._frames(self._presentation.duration), 1)
            onset = Onset(prefix + trial.label, self._details(trial, index, frames), start)

            def ended() -> bool:
                return self._interrupt() or (trial.is_free and self._decided())

            if not stage.show(scene, frames, onset, ended if scene.flickers else None) and self._interrupt():
                return False
            if start and self._speaker and (late := self._speaker.lateness()) > _MAX_SOUND_DELAY:
                stage.link.warn(f"A sound began {1000 * late:.0f} ms after its marker. Close other programs.")
        if imagery and trial.label != markers.CATCH:
            stage.show(self._scenery.fixation("gap"), self._frames(trial.gap))
            frames = max(self._frames(imagery.duration), 1)
            label = f"{prefix}{self._protocol.processing.phases[1]}/{trial.label}"
            stage.show(self._scenery.imagery(), frames, Onset(label, self._details(trial, index, frames)))
        return True

    def _show_prime(self, trial: ScheduledTrial, duration: float) -> None:
        """The gap after it ends with the stimulus's own lead."""
        stage, frames = self._stage, max(self._frames(duration), 1)
        stage.show(self._scenery.fixation(), min(self._lead, 1))
        scene = self._scenery.picture(self._library.prime(trial))
        stage.show(self._scenery.fixation(), max(self._lead - 1, 0))
        details = {"duration": round(frames / stage.pacer.rate, 6), "stim_file": trial.stimulus}
        stage.show(scene, frames, Onset(_PRIME, details, stimulus=False))
        stage.show(self._scenery.fixation("gap"), max(self._frames(trial.gap) - self._lead, 0))

    def _details(self, trial: ScheduledTrial, index: int | None, frames: int) -> dict[str, Any]:
        details: dict[str, Any] = {} if index is None else {"trial": index}
        details |= {"duration": round(frames / self._stage.pacer.rate, 6), "modality": trial.modality}
        if trial.stimulus and not self._imagined_freely(trial):
            details["stim_file"] = trial.stimulus
        if trial.is_free and not self._stage.link.job.options.unattended:
            return details
        spec = self._protocol.classes.get(trial.shows)
        if spec and spec.frequency:
            details |= {"frequency": spec.frequency, "phase": spec.phase}
        return details | ({"attended": trial.shows} if trial.is_free else {})

    def _decided(self) -> bool:
        """Tell whether this trial has been decided. A late decision on the one before is only written down."""
        decisions = self._stage.link.decisions
        while decisions and self._stage.now() - self._stage.onsets[0] < _MIN_DECISION_TIME:
            self._accept(decisions.popleft())
        return bool(decisions)

    def _accept(self, decision: Command) -> None:
        link, spec = self._stage.link, self._protocol.classes.get(decision.name)
        self._stage.mark(markers.FEEDBACK + decision.name, command=decision.command)
        if self._presentation.spell and spec and spec.frequency:
            typed = next(text for text in (decision.command, spec.command, spec.label, decision.name) if text)
            link.report(spelled=link.status.spelled[:-1] if typed == "\b" else link.status.spelled + typed)
            self._scenery.write_spelled(link.status.spelled)

    def _wait_interval(self, trial: ScheduledTrial) -> None:
        """Spend the interval, and in free use the time for feedback."""
        stage, decisions = self._stage, self._stage.link.decisions
        frames = max(self._frames(trial.interval) - self._lead, 0)
        if not trial.is_free:
            stage.show(self._scenery.fixation(), frames, until=self._interrupt if self._protocol.flickers else None)
            decisions.clear()
            return
        stage.show(self._scenery.fixation(), 1)  # flicker ends before any text is laid out
        feedback = self._frames(self._presentation.feedback)
        if stage.show(self._scenery.fixation(), frames + feedback, until=lambda: decisions):
            return
        decision = decisions.pop()
        decisions.clear()
        self._accept(decision)
        stage.show(self._scenery.feedback(decision.name), feedback)
        stage.show(self._scenery.fixation(), frames)

    def _abandon(self, index: int | None) -> None:
        self._stage.blank()
        if self._speaker:
            self._speaker.stop()
        if self._stage.onsets:
            self._stage.mark(markers.INTERRUPTED)
            if index is not None:
                self._outcome(index, None, "interrupted")

    def _close(self, trial: ScheduledTrial, index: int) -> None:
        stage, link = self._stage, self._stage.link
        press = next((p for p in stage.presses if p.key in self._keys and p.time >= stage.onsets[0]), None)
        self._answering |= press is not None
        result = None
        if self._keys and self._answering and not trial.is_free:
            wanted = getattr(trial.source(self._protocol), "key", None)
            result = response_result(wanted, press.key if press else None)
            self._asked += wanted is not None
            self._hits += result == "hit"
        self._outcome(index, press, result)
        link.report(
            trials_done=index + 1,
            hit_rate=self._hits / self._asked if self._asked else None,
            false_alarms=link.status.false_alarms + (result == "false alarm"),
        )

    def _outcome(self, index: int, press: Press | None, result: str | None) -> None:
        stage = self._stage
        stage.mark(
            markers.OUTCOME,
            trial=index,
            response=press.key if press else None,
            response_time=round(press.time - stage.onsets[0], 4) if press else None,
            result=result,
            dropped_frames=stage.dropped,
        )
        if stage.dropped:
            stage.link.report(dropped_frames=stage.link.status.dropped_frames + stage.dropped)
        stage.log.save()
