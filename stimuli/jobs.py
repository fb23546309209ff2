"""What a presenter can be started for: a session, the timing test's flashes, or a probe of the equipment."""

import contextlib
import gc
import random
import time
from collections.abc import Callable

import numpy as np

from erpstudio.errors import UserError
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.flicker import check_flicker
from erpstudio.protocol.presenter.trigger_codes import FLASH_CODE, trigger_codes
from erpstudio.protocol.schedule import LEAD_IN, Schedule, presentation_of
from stimuli.checking import stand_in_notice
from stimuli.director import Director
from stimuli.frame_log import FrameLog
from stimuli.hardware.audio import NO_DEVICE, RATE, Speaker, open_speaker
from stimuli.hardware.keyboards import keyboard_names
from stimuli.library import Library
from stimuli.link import Link, StopKey
from stimuli.scenery import Scenery
from stimuli.speller.player import SelectionPlayer
from stimuli.speller.scenery import GridScenery
from stimuli.stage import FOREVER, Onset, Scene, Stage
from stimuli.trials import TrialPlayer

_FLASH_SECONDS, _DARK_SECONDS = 0.1, (0.3, 0.4)  # judgements
"""Fewer than three flashes a second, at times that nothing periodic in the amplifier can lock to."""
_CLICK_SECONDS, _CLICK_LEVEL = 0.025, 0.1  # judgements
"""A click is one square cycle of 20 Hz: slow enough for an EEG amplifier, and fast enough for a sound card."""
_RULER_CM = 10.0  # the bar by which the experimenter checks the screen's width; a judgement

# Judgements, which trade a wait at the start and the end against markers that no inlet receives.
_SUBSCRIBER_TIMEOUT, _SUBSCRIBER_SETTLE = 4.0, 0.5  # seconds for one inlet to reconnect, and then for the others
_FLUSH_SECONDS = 0.3  # seconds for the last markers to leave


def run_job(link: Link) -> None:
    """Do the link's job."""
    with contextlib.ExitStack() as devices:
        if link.job.protocol and link.job.schedule:
            _present(link, link.job.protocol, link.job.schedule, devices)
        elif link.job.clicks:
            _click(link, devices)
        elif link.job.flashes:
            _flash(link)
        else:
            _probe(link, devices)


def _speaker(stage: Stage, devices: contextlib.ExitStack) -> Speaker | None:
    if speaker := open_speaker(stage.now, stage.link.warn):
        devices.callback(speaker.close)
        stage.link.report(sound=speaker.backend)
    return speaker


def _run_when_begun(stage: Stage, before: Scene, work: Callable[[], None], after: Scene) -> None:
    """Wait to be told to begin, work, and then stay until told to stop."""
    link = stage.link
    gc.freeze()  # a full collection over PsychoPy's objects takes several frames

    def listened_to() -> bool:
        if stage.outlet.have_consumers() != link.status.listened_to:
            link.report(listened_to=not link.status.listened_to)
        return link.status.listened_to

    def begun() -> bool:
        listened_to()
        return link.begun

    stage.pacer.restart()
    stage.show(before, 1)
    link.report(state="ready")
    stage.show(before, FOREVER, until=begun)
    stage.log = FrameLog(link.frame_log, link.warn)
    if not listened_to():  # as after a restart, when open inlets need a moment to find the stream again
        stage.show(before, stage.pacer.frames(_SUBSCRIBER_TIMEOUT), until=listened_to)
        stage.show(before, stage.pacer.frames(_SUBSCRIBER_SETTLE))
    link.report(state="running")
    try:
        work()
    except StopKey:
        stage.blank()
        stage.mark(markers.END, stopped=True)
        raise
    else:
        stage.mark(markers.END)
    finally:
        stage.blank()
        stage.log.save()
        time.sleep(_FLUSH_SECONDS)
    stage.log = FrameLog(None, link.warn)
    link.report(state="done")
    with contextlib.suppress(StopKey):
        stage.show(after, FOREVER)


def _present(link: Link, protocol: Protocol, schedule: Schedule, devices: contextlib.ExitStack) -> None:
    options, presentation = link.job.options, presentation_of(protocol)
    codes = trigger_codes(protocol) if options.serial_port or options.parallel_port else {}
    stage = Stage(link, presentation.background, codes, presentation.text.font)
    for warning in check_flicker(protocol, stage.pacer.rate, options.line_freq):
        link.warn(warning)
    items = [*schedule.practice, *schedule.trials, *schedule.questions]
    speaker = None
    if any(item.modality == "sound" for item in items):
        speaker = _speaker(stage, devices)
        if not (speaker or options.unattended):
            raise UserError(f"{NO_DEVICE}, and this protocol plays sounds. Connect headphones or speakers.")
        if not speaker:
            link.warn(f"{NO_DEVICE}, so the sounds are marked but silent.")
    scenery = (GridScenery if protocol.traits.selects else Scenery)(stage.screen, protocol, options.gamma)
    if scenery.geometry.scale < 1 and not options.unattended:
        link.warn(
            f"The stimuli do not fit the window, and are shown at {scenery.geometry.scale:.0%} of their size. "
            "Use full screen, and check the screen's width and the viewing distance."
        )
    waiting = scenery.message(presentation.text.waiting)
    stage.show(waiting, 1)
    library = Library(protocol, scenery.field_pixels, speaker.rate if speaker else RATE)
    problems = library.load(items, lambda *_: stage.screen.window.winHandle.dispatch_events())
    if fatal := [problem.text for problem in problems if problem.fatal]:
        raise UserError(" ".join(fatal[:3]) + (f" {len(fatal) - 3} more files fail too." if len(fatal) > 3 else ""))
    for warning in filter(None, [stand_in_notice(protocol), *(problem.text for problem in problems)]):
        link.warn(warning)
    first_picture = next((item for item in items if item.modality in ("picture", "video")), None)
    if protocol.flickers or first_picture:
        stage.warm_up(scenery.picture(library.clip(first_picture)) if first_picture else scenery.flicker())
    if isinstance(scenery, GridScenery):
        player: TrialPlayer = SelectionPlayer(stage, protocol, scenery, library)
    else:
        player = TrialPlayer(stage, protocol, scenery, library, speaker)
    director = Director(stage, protocol, schedule, scenery, player)
    _run_when_begun(stage, waiting, director.run, scenery.message(presentation.text.end))


def _flash(link: Link) -> None:
    stage = Stage(link, "#000000", {markers.FLASH: FLASH_CODE})
    frames, dark = stage.pacer.frames, Scene("dark")
    # Lag depends on the height in the picture, so the centre flashes too: that is where stimuli appear.
    flash = Scene("flash", [stage.screen.box((0.2, 0.2), "#ffffff")])

    def work() -> None:
        stage.show(dark, frames(LEAD_IN))
        for index in range(link.job.flashes):
            stage.show(flash, frames(_FLASH_SECONDS), Onset(markers.FLASH, {"duration": _FLASH_SECONDS}))
            stage.show(dark, frames(random.uniform(*_DARK_SECONDS)))
            link.report(trials_done=index + 1, dropped_frames=stage.dropped)

    _run_when_begun(stage, dark, work, dark)


def _click(link: Link, devices: contextlib.ExitStack) -> None:
    stage = Stage(link, "#000000", {markers.FLASH: FLASH_CODE})
    if not (speaker := _speaker(stage, devices)):
        raise UserError(f"{NO_DEVICE}. Connect the one that the participant will hear.")
    levels = np.array([[_CLICK_LEVEL] * 2, [-_CLICK_LEVEL] * 2], np.float32)
    click = np.repeat(levels, round(_CLICK_SECONDS * speaker.rate), 0)
    frames, dark = stage.pacer.frames, Scene("dark")

    def work() -> None:
        stage.show(dark, frames(LEAD_IN))
        for index in range(link.job.flashes):
            lead = frames(speaker.latency + _FLASH_SECONDS)
            speaker.play(click, start := stage.pacer.time_of(lead))
            stage.show(dark, lead)
            details = {"duration": _CLICK_SECONDS, "modality": "sound"}
            onset = Onset(markers.FLASH, details, start, stimulus=False)
            stage.show(dark, frames(random.uniform(*_DARK_SECONDS)), onset)
            link.report(trials_done=index + 1)

    _run_when_begun(stage, dark, work, dark)


def _probe(link: Link, devices: contextlib.ExitStack) -> None:
    stage = Stage(link, "#808080", {})
    screen, speaker = stage.screen, _speaker(stage, devices)
    if not speaker:
        link.warn(f"{NO_DEVICE}, so protocols with sounds cannot be run.")
    with contextlib.suppress(Exception):  # Psychtoolbox raises the base class
        link.report(keyboards=tuple(keyboard_names()))
    if link.job.demonstrate:
        if speaker:
            ramp = np.linspace(0, 1, speaker.rate // 2)
            tone = 0.1 * np.sin(np.pi * ramp) * np.sin(2 * np.pi * 220 * ramp)
            speaker.play(np.column_stack([tone, tone]).astype(np.float32), stage.now() + 0.3)
        ruler = screen.box((_RULER_CM / screen.geometry.height_cm, 0.03), "#ffffff")
        words = screen.text(f"This is the participant's screen.\nThe bar should measure {_RULER_CM:g} cm.", 0.2)
        stage.show(Scene("test", [ruler, words]), stage.pacer.frames(4.0))
    link.report(state="done")
