"""The frame loop: shows scenes for whole numbers of frames, stamps markers at the flip, and listens for keys."""

import json
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from erpstudio.protocol import markers
from erpstudio.protocol.lsl import load_lsl
from erpstudio.protocol.presentation import PAUSE_KEY, STOP_KEY
from stimuli.frame_log import Flip, FrameLog
from stimuli.hardware.keyboards import Press
from stimuli.hardware.keys import Keys
from stimuli.hardware.ports import TriggerPorts
from stimuli.hardware.screen import Screen
from stimuli.link import Link, StopKey, Stopped
from stimuli.pacing import FALLBACK_RATE, Pacer, measure_refresh

FOREVER = sys.maxsize

# Judgements.
_REDRAW_FRAMES = 30
"""Without vsync a still scene is flipped only this often, in frames, which mends a window that was uncovered."""
_PATCH_SECONDS = 0.1  # long enough for a light sensor on a slow amplifier
_SAVE_EVERY = 2000  # flips; bounds the frame log's memory while a screen waits without end


@dataclass(frozen=True)
class Scene:
    """What is on the screen for a while."""

    name: str
    parts: Sequence[Any] = ()
    """Each has ``draw()``."""
    update: Callable[[float], bool] | None = None
    """Moves the parts to this many seconds after the onset, and tells whether anything changed."""
    flickers: bool = False


@dataclass(frozen=True)
class Onset:
    """The marker of a scene's first frame."""

    label: str
    details: Mapping[str, Any]
    time: float | None = None
    """A sound's scheduled start, which takes the place of the flip's time."""
    stimulus: bool = True
    """Whether it opens an epoch: only then does the patch light, and do missed frames count."""


class Stage:
    """The window, its clock, its keys and its markers."""

    def __init__(self, link: Link, background: str, codes: Mapping[str, int], font: str = "") -> None:
        options = link.job.options
        self.link, self._lsl = link, load_lsl(options.network)
        self.now: Callable[[], float] = self._lsl.local_clock
        self._ports = TriggerPorts(options, codes, link.warn)
        # Published first, so that inlets that are already open find a restarted presenter while it loads.
        self.outlet: Any = self._publish(link.job.stream_name) if link.job.stream_name else None
        self.screen = Screen(options, background, self.now, font)
        self.pacer = Pacer(self.screen.flip, self.now, time.sleep, measure_refresh(self.screen.flip, time.sleep))
        self._keys = Keys(options, self.now, link.warn)
        self.log = FrameLog(None, link.warn)
        self.response_keys: frozenset[str] = frozenset()
        """The keys that are marked when pressed."""
        self.awaited_keys: frozenset[str] = frozenset()
        """The keys that dismiss the present screen."""
        self._has_flicker = False
        self.presses: list[Press] = []
        self.trial: int | None = None
        self.onset_time = 0.0
        self.onsets: list[float] = []
        """The times of stimuli since this was cleared."""
        self.dropped = 0
        """Frames missed within marked scenes, or at their end."""
        self._stimulus_showing = self._key_paused = False
        link.report(refresh_rate=self.pacer.rate, timing_verified=self.pacer.vsync, renderer=self.screen.renderer)
        if not self.pacer.vsync:
            link.warn(
                f"Timing is unverified: this screen gives no steady vsync, so frames are paced by the clock at "
                f"{FALLBACK_RATE:g} Hz. For real data, use full screen and turn on vsync in the graphics driver."
            )

    def _publish(self, name: str) -> Any:
        info = self._lsl.StreamInfo(name, "Markers", 2, self._lsl.IRREGULAR_RATE, "string", name)
        channels = info.desc().append_child("channels")
        for label in ("label", "details"):
            channels.append_child("channel").append_child_value("label", label)
        return self._lsl.StreamOutlet(info)

    def expect_flicker(self) -> None:
        """Let the stop key count from any window, between trials too, and for somebody who only watches a demo."""
        self._has_flicker = True
        if self.link.job.options.watched:
            self._keys.hear_other_windows()

    def mark(self, label: str, at: float | None = None, **details: Any) -> None:
        """Send a marker, stamped now unless a time is given."""
        self.outlet.push_sample([label, json.dumps(details)], self.now() if at is None else at)

    def show(
        self, scene: Scene, frames: int, onset: Onset | None = None, until: Callable[[], object] | None = None
    ) -> bool:
        """Show a scene for some frames. Return False if `until` ended it early.

        A missed frame counts towards the length, so that it shifts neither the end nor the phase of flicker.
        """
        frame = flips = 0
        drawn = -_REDRAW_FRAMES
        n_lit = max(min(self.pacer.frames(_PATCH_SECONDS), frames - 1), 1) if onset and onset.stimulus else 0
        while frame < frames:
            self._poll(scene.flickers or (self._has_flicker and frames != FOREVER))
            if until and (frame or not onset) and until():
                return False
            started = self.now()
            moved = scene.update is not None and scene.update(frame / self.pacer.rate)
            if not (self.pacer.vsync or moved or frame - drawn >= _REDRAW_FRAMES or drawn < n_lit <= frame):
                frame += self.pacer.skip(frames - frame)
                continue
            for part in scene.parts:
                part.draw()
            self.screen.draw_patch(frame < n_lit)
            drawing = self.now() - started
            self.screen.on_flip = self._marker_sender(onset) if onset and not frame else None
            flipped, missed = self.pacer.flip()
            marking = self.screen.flip_delay if onset and not frame else None
            self.log.add(Flip(flipped, scene.name, self.trial, missed, drawing, marking))
            if self._stimulus_showing:
                self.dropped += missed
            self._stimulus_showing = bool(onset and onset.stimulus)
            drawn, flips = frame, flips + 1
            frame += 1 + missed if frame else 1  # frames missed before the onset belong to the scene before
            if frames == FOREVER and flips % _SAVE_EVERY == 0:
                self.log.save()
        return True

    def warm_up(self, scene: Scene) -> None:
        """Draw a scene unseen, since a driver can take several frames over the first drawing of each kind."""
        for part in scene.parts:
            part.draw()
        self.screen.window.clearBuffer()

    def blank(self) -> None:
        """Clear the screen at once."""
        self.screen.window.clearBuffer()
        self.screen.draw_patch(False)
        self.screen.on_flip = None
        self.log.add(Flip(self.screen.flip(), "blank"))
        self._stimulus_showing = False

    def pressed(self, *keys: str) -> Press | None:
        """Return the first press of one of these keys since `presses` was cleared."""
        return next((press for press in self.presses if press.key in keys), None)

    def _marker_sender(self, onset: Onset) -> Callable[[float], None]:
        lag = self.link.job.options.sound_lag if onset.time else 0.0
        details = {**onset.details, "sound_lag": lag} if lag else onset.details
        sample = [onset.label, json.dumps(details)]  # made before the flip, so that little is left to do at it

        def send_marker(flipped: float) -> None:
            self.onset_time = onset.time or flipped
            self._ports.send(onset.label)
            self.outlet.push_sample(sample, self.onset_time + lag)
            if onset.stimulus:
                self.onsets.append(self.onset_time)

        return send_marker

    def _poll(self, stops_anywhere: bool) -> None:
        if self.link.stopping:
            raise Stopped
        presses, in_window, anywhere = self._keys.poll(self.response_keys | self.awaited_keys, bool(self.response_keys))
        # Escape in another window is the experimenter's own business, unless flicker is on or will come by itself.
        stop = STOP_KEY in in_window or (stops_anywhere and STOP_KEY in anywhere)
        if stop or self.screen.closed:
            raise StopKey("The stop key was pressed." if stop else "The presenter's window was closed.")
        self._key_paused &= self.link.paused
        if PAUSE_KEY in in_window and self.link.begun and self._key_paused == self.link.paused:
            self._key_paused = self.link.paused = not self.link.paused
        self.presses += presses
        for press in presses:
            if press.key in self.response_keys:
                self.mark(markers.RESPONSE, press.time, key=press.key)
