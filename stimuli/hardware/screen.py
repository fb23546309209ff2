"""The PsychoPy window on the participant's screen."""

import sys
import textwrap
import unicodedata
from collections.abc import Callable
from typing import Any

from erpstudio.errors import UserError
from erpstudio.protocol.presenter.options import PresenterOptions
from stimuli.hardware.geometry import CROSS_LENGTH, CROSS_THICKNESS, DOT_RADIUS, LETTER_HEIGHT, Geometry, Pair

TITLE = "ERP Studio presenter"
_PATCH_CM = 2.0  # the side of the photodiode's patch; a judgement
_MAX_DARK_LEVEL = 115  # the mean background level, of 255, up to which text is white


def _count_screens() -> int:
    import pyglet

    try:
        return len(pyglet.canvas.get_display().get_screens())
    except Exception as error:  # pyglet's exception differs by platform
        raise UserError(f"There is no screen to show stimuli on ({error}). Run this on a desktop.") from error


def _script(text: str) -> str:
    """Return PsychoPy's name for the direction and shaping of a text."""
    kinds = {unicodedata.bidirectional(character) for character in text}
    return "Arabic" if "AL" in kinds else "RTL" if "R" in kinds else "LTR"


class Screen:
    """A window whose lengths are shares of its height, with the photodiode's patch."""

    def __init__(self, options: PresenterOptions, background: str, now: Callable[[], float], font: str = "") -> None:
        if options.screen >= (n_screens := _count_screens()):
            raise UserError(f"There is no screen {options.screen}. This computer has {n_screens}, counted from 0.")
        from psychopy import logging, monitors, visual

        logging.console.setLevel(logging.ERROR)
        self.visual: Any = visual
        self._now, self._font, self._flipped = now, font, 0.0
        self._own_clock, self._stamped = logging.defaultClock, 0.0
        self.flip_delay = 0.0
        """From PsychoPy's own time for the last flip until `on_flip` had finished."""
        self.on_flip: Callable[[float], None] | None = None
        """Called once, with the time, as the next flip returns."""
        self.window = visual.Window(
            size=options.window_size,
            pos=None if options.fullscreen else options.window_position,
            fullscr=options.fullscreen,
            screen=options.screen,
            monitor=monitors.Monitor("erpstudio", options.screen_width_cm, options.distance_cm, autoLog=False),
            units="height",
            color=background,
            allowGUI=not options.fullscreen,
            checkTiming=False,
            gammaErrorPolicy="ignore",
            title=TITLE,
            autoLog=False,
        )
        handle = self.window.winHandle
        height_cm = options.screen_width_cm * handle.height / handle.screen.width
        self.geometry = Geometry(height_cm, handle.width / handle.height, options.distance_cm)
        self.height_pixels = int(self.window.size[1])
        self.renderer = str(handle.context.get_info().get_renderer())
        brightness = sum(int(background[i : i + 2], 16) for i in (1, 3, 5)) / 3
        self.text_colour = "#000000" if brightness > _MAX_DARK_LEVEL else "#ffffff"
        self._patches = []
        if corner := options.photodiode:
            side = _PATCH_CM / height_cm
            x, y = (self.geometry.aspect - side) / 2, (1 - side) / 2
            place = (x if corner.endswith("right") else -x, y if corner.startswith("top") else -y)
            self._patches = [self.box((side, side), colour, place) for colour in ("#000000", "#ffffff")]

    @property
    def closed(self) -> bool:
        """Whether somebody has asked the window to close."""
        return bool(self.window.winHandle.has_exit)

    def flip(self) -> float:
        """Show what has been drawn, and return the time at which it appeared."""
        self.window.callOnFlip(self._stamp)
        swapped = self.window.flip()
        self.flip_delay = self._stamped - swapped
        return self._flipped

    def _stamp(self) -> None:
        self._flipped = self._now()
        action, self.on_flip = self.on_flip, None
        if action:
            action(self._flipped)
        self._stamped = self._own_clock.getTime()

    def draw_patch(self, lit: bool) -> None:
        """Draw the photodiode's patch, if there is one."""
        if self._patches:
            self._patches[lit].draw()

    def box(self, size: Pair, colour: str, place: Pair = (0, 0)) -> Any:
        """Return a filled rectangle."""
        return self.visual.Rect(self.window, size=size, pos=place, fillColor=colour, lineColor=None, interpolate=False)

    def frame(self, size: Pair, colour: str, thickness: float, place: Pair = (0, 0)) -> list[Any]:
        """Return the four bars around a rectangle. OpenGL's own wide lines differ between drivers."""
        (width, height), (x, y) = size, place
        across, down = (width + 2 * thickness, thickness), (thickness, height)
        bars = [self.box(across, colour, (x, y + sign * (height + thickness) / 2)) for sign in (-1, 1)]
        return bars + [self.box(down, colour, (x + sign * (width + thickness) / 2, y)) for sign in (-1, 1)]

    def fixation(self, kind: str, colour: str) -> list[Any]:
        """Return the parts of a cross or a dot."""
        if kind == "dot":
            radius = self.geometry.length(DOT_RADIUS)
            return [self.visual.Circle(self.window, radius=radius, fillColor=colour, lineColor=None)]
        long, short = (
            self.geometry.length(CROSS_LENGTH),
            max(self.geometry.length(CROSS_THICKNESS), 2 / self.height_pixels),
        )
        return [self.box((long, short), colour), self.box((short, long), colour)] if kind == "cross" else []

    def text(self, words: str, y: float = 0.0) -> Any:
        """Return centred text, in any script that the font has, made smaller if it is long."""
        wide = any(unicodedata.east_asian_width(character) == "W" for character in words)
        height = LETTER_HEIGHT
        while True:
            # Wrapped here, since PsychoPy reverses right-to-left text first and would put its last line on top.
            per_line = max(int(min(self.geometry.aspect, 1.5) * 0.9 / height / (1.1 if wide else 0.6)), 1)
            lines = [line for paragraph in words.split("\n") for line in textwrap.wrap(paragraph, per_line) or [""]]
            if len(lines) * height * 1.3 < 0.9:
                break
            height *= 0.9
        return self.visual.TextStim(
            self.window,
            "\n".join(lines),
            font=self._font or ("DejaVu Sans" if sys.platform == "linux" else "Arial"),
            pos=(0, y),
            height=height,
            color=self.text_colour,
            wrapWidth=2 * self.geometry.aspect,
            languageStyle=_script(words),
        )
