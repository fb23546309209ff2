"""The course of a session: warning, instructions, eye movements, practice, runs with breaks, and questions."""

import gc
import math
from collections.abc import Callable

from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.messages import Activity
from erpstudio.protocol.schedule import EYE_SECONDS, LEAD_IN, Schedule, presentation_of
from stimuli.scenery import Scenery
from stimuli.stage import FOREVER, Onset, Scene, Stage
from stimuli.trials import TrialPlayer

_PROCEED, _YES, _NO = "space", "y", "n"

# Judgements.
_UNATTENDED_READING = 1.0  # seconds for which a simulated participant's instructions show
_EYE_DEGREES, _EYE_LIMIT = 10.0, 0.45  # a saccade's size, and the share of the window that keeps its dot in sight
_EPOCH_MARGIN = 0.2  # seconds of fixation after a run's last epoch

_DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1)}
_INSTRUCTIONS = Activity(kind="instructions")


class Director:
    """Runs a schedule from a given trial to its end."""

    def __init__(
        self, stage: Stage, protocol: Protocol, schedule: Schedule, scenery: Scenery, player: TrialPlayer
    ) -> None:
        self._stage, self._link, self._options = stage, stage.link, stage.link.job.options
        self._protocol, self._schedule, self._presentation = protocol, schedule, presentation_of(protocol)
        self._scenery, self._player, self._text = scenery, player, self._presentation.text
        if protocol.flickers:
            stage.expect_flicker()
        self._frames, self._activity = stage.pacer.frames, _INSTRUCTIONS
        self._n_runs = len({trial.run for trial in schedule.trials if not trial.is_free})

    def run(self) -> None:
        """Show everything. A resumed session leaves out the eye movements and the practice."""
        first = self._link.job.first_trial
        self._stage.mark(markers.START, protocol=self._protocol.name, seed=self._schedule.seed, first_trial=first)
        seen = self._options.watched or not self._options.unattended
        if self._protocol.flickers and seen and not self._options.flicker_confirmed:
            self._announce(Activity(kind="warning"))
            self._wait_for_key(self._scenery.message(self._text.photosensitivity), _YES)
            self._stage.mark("session/flicker-confirmed")
        if not first and self._schedule.eye_movements:
            self._instruct(self._text.eyes)
            self._run_eye_movements()
        self._instruct(self._text.instructions)
        if not first and self._schedule.practice:
            self._instruct(self._text.practice)
            self._practise()
            self._instruct(self._text.start)
        self._run_trials(first)
        self._ask_questions()

    def _announce(self, activity: Activity) -> None:
        self._activity = activity
        self._link.report(activity=activity)

    def _wait_for_key(self, scene: Scene, *keys: str, otherwise: Callable[[], bool] = lambda: False) -> None:
        self._stage.awaited_keys = frozenset(keys)
        self._link.report(activity=self._activity.model_copy(update={"keys": keys}))
        while not otherwise():
            self._hold_while_paused()
            self._stage.presses.clear()
            self._stage.show(
                scene, FOREVER, until=lambda: self._stage.pressed(*keys) or self._link.paused or otherwise()
            )
            if self._stage.pressed(*keys):
                return

    def _instruct(
        self, words: str, otherwise: Callable[[], bool] = lambda: False, part: Activity = _INSTRUCTIONS
    ) -> None:
        self._announce(part)
        if words and self._options.unattended:
            self._stage.show(self._scenery.message(words), self._frames(_UNATTENDED_READING))
        elif words:
            self._wait_for_key(self._scenery.message(f"{words}\n\n{self._text.proceed}"), _PROCEED, otherwise=otherwise)

    def _hold_while_paused(self) -> bool:
        """Wait out a pause, and tell whether there was one."""
        if not self._link.paused:
            return False
        self._stage.mark(markers.PAUSE)
        self._link.report(state="paused")
        self._stage.show(self._scenery.message(self._text.paused), FOREVER, until=lambda: not self._link.paused)
        self._stage.mark(markers.RESUME)
        self._link.report(state="running")
        return True

    def _lead_in(self) -> None:
        gc.collect()
        self._link.decisions.clear()
        self._stage.show(self._scenery.fixation(), self._frames(LEAD_IN))

    def _run_eye_movements(self) -> None:
        stage, screen = self._stage, self._stage.screen
        (dot,) = screen.fixation("dot", screen.text_colour)
        reach = screen.geometry.position((_EYE_DEGREES, _EYE_DEGREES))[0]
        blink = Scene("eyes", [screen.text(self._text.blink)])
        for number, movement in enumerate(self._schedule.eye_movements, 1):
            self._announce(Activity(kind="eyes", number=number, total=len(self._schedule.eye_movements)))
            self._hold_while_paused()
            dot.pos = (0, 0)
            stage.show(Scene("eyes", [dot]), self._frames(EYE_SECONDS[1]))
            x, y = _DIRECTIONS.get(movement, (0, 0))
            dot.pos = (x * min(reach, _EYE_LIMIT * screen.geometry.aspect), y * min(reach, _EYE_LIMIT))
            onset = Onset(f"{markers.EYES}/{movement}", {"duration": EYE_SECONDS[0]}, stimulus=False)
            stage.show(blink if movement == "blink" else Scene("eyes", [dot]), self._frames(EYE_SECONDS[0]), onset)

    def _practise(self) -> None:
        done, total = 0, len(self._schedule.practice)
        self._announce(Activity(kind="practice", number=1, total=total))
        self._lead_in()
        while done < total:
            if self._hold_while_paused():
                self._lead_in()
            if self._link.repeat:
                self._link.repeat, done = False, 0
            self._announce(Activity(kind="practice", number=done + 1, total=total))
            done += self._player.play(self._schedule.practice[done], None)

    def _run_trials(self, index: int) -> None:
        trials, link = self._schedule.trials, self._link
        link.repeat = False
        while index < len(trials):
            start, index = index, self._play_run(index)
            while index < len(trials) and self._player.skips(trials[index]):
                index += 1
            if not link.repeat and index < len(trials):
                self._take_break(trials[start].run)
            if link.repeat:
                link.repeat, index = False, self._schedule.first_of_run(start)
                link.report(trials_done=index)

    def _play_run(self, index: int) -> int:
        """Play to the end of this trial's run, or until it is to be repeated. Return the next trial."""
        trials, run = self._schedule.trials, self._schedule.trials[index].run
        free = trials[index].is_free
        if free:
            self._instruct(self._text.free)
        self._scenery.begin_run(free, self._link.status.spelled)
        self._announce(Activity(kind="free") if free else Activity(kind="trials", number=run, total=self._n_runs))
        self._hold_while_paused()
        self._stage.mark(markers.RUN_START, run=run)
        self._lead_in()
        while index < len(trials) and trials[index].run == run and not self._link.repeat:
            if self._hold_while_paused():
                self._lead_in()
            elif self._player.skips(trials[index]):
                break
            else:
                index += self._player.play(trials[index], index)
        # Nothing new appears until the last epoch is complete.
        last_epoch = self._protocol.processing.epochs[self._protocol.processing.phases[-1]]
        left = self._stage.onset_time + last_epoch.tmax - self._stage.now()
        self._stage.show(self._scenery.fixation(), self._frames(max(left, 0) + _EPOCH_MARGIN))
        self._stage.mark(markers.RUN_END, run=run)
        return index

    def _take_break(self, run: int) -> None:
        link, part = self._link, Activity(kind="break", number=run, total=self._n_runs)
        scene, end = self._scenery.message(self._text.rest), self._stage.now() + self._presentation.break_seconds
        while (left := self._frames(end - self._stage.now())) > 0 and not link.repeat:
            self._hold_while_paused()
            self._announce(part.model_copy(update={"seconds_left": math.ceil(end - self._stage.now())}))
            self._stage.show(scene, min(left, self._frames(1.0)), until=lambda: link.repeat or link.paused)
        if not self._options.unattended:
            self._instruct(self._text.rest or self._text.waiting, lambda: link.repeat, part)

    def _ask_questions(self) -> None:
        stage = self._stage
        self._scenery.write_line("")
        for number, question in enumerate(self._schedule.questions, 1):
            self._announce(Activity(kind="questions", number=number, total=len(self._schedule.questions)))
            self._hold_while_paused()
            scene, start = self._player.prepare(question)
            details = {"stim_file": question.stimulus, "old": question.old}
            frames = max(self._frames(self._presentation.duration), 1)
            stage.show(scene, frames, Onset("question/item", details, start, stimulus=False))
            if self._options.unattended:
                continue
            self._wait_for_key(self._scenery.message(self._text.question), _YES, _NO)
            if press := stage.pressed(_YES, _NO):
                answer = {"response": press.key, "correct": (press.key == _YES) == question.old}
                response_time = round(press.time - stage.onset_time, 4)
                stage.mark("question/answer", press.time, response_time=response_time, **details, **answer)
