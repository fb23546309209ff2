"""The scenes of a protocol: fixation, pictures, the imagery frame and the flickering squares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.flicker import luminance
from erpstudio.protocol.schedule import presentation_of
from stimuli.fonts import label_font
from stimuli.hardware.geometry import TEXT_HEADROOM, square_positions
from stimuli.hardware.screen import Screen
from stimuli.media import Clip
from stimuli.stage import Scene

_LINE_Y = 0.44
"""The height in the window of spelled text."""
_RESTING_LUMINANCE = 0.25
"""Of a square that is not flickering, from 0 to 1. A judgement."""
CUE_COLOUR, FEEDBACK_COLOUR = "#ff0000", "#00e000"
_MAX_SPELLED = 36
"""How many of the latest characters are shown."""


class Scenery:
    """Makes scenes from parts that are built once."""

    def __init__(self, screen: Screen, protocol: Protocol, gamma: float) -> None:
        self._screen, self._protocol, self._gamma = screen, protocol, gamma
        self._presentation = presentation = presentation_of(protocol)
        degrees = square_positions(protocol) if protocol.flickers else {}
        headroom = TEXT_HEADROOM if presentation.spell else 0.0
        self.geometry = screen.geometry.fitted(presentation.size, degrees.values(), headroom)
        self._size = self.geometry.size(presentation.size)
        self.field_pixels = tuple(max(round(side * screen.height_pixels), 1) for side in self._size)
        self._places = {name: self.geometry.position(place) for name, place in degrees.items()}
        self._fixation = screen.fixation(presentation.fixation, presentation.fixation_colour)
        self._dot = self._fixation if presentation.fixation == "dot" else []
        self._thickness = min(self._size) * (0.08 if protocol.flickers else 0.04)
        self._line: list[Any] = []
        self._squares: list[Any] = []
        if protocol.traits.flickers:
            self._build_squares()
        else:
            self._picture = screen.visual.ImageStim(screen.window, size=self._size, interpolate=True)
            imagery = presentation.imagery
            self._frame = screen.frame(self._size, imagery.frame, self._thickness) if imagery else []

    def message(self, words: str) -> Scene:
        """Return a screen of text."""
        return Scene("text", [self._screen.text(words)])

    def write_line(self, words: str) -> None:
        """Put a line of text at the top of every scene from now on."""
        self._line = [self._screen.text(words, _LINE_Y)] if words else []

    def write_spelled(self, text: str) -> None:
        """Show the end of the spelled text."""
        self.write_line(text[-_MAX_SPELLED:].replace(" ", "\N{NO-BREAK SPACE}") + "_")

    def begin_run(self, free: bool, spelled: str) -> None:
        """Set the scenes for a run of calibration or of `free` use."""
        if free and self._presentation.spell:
            self.write_spelled(spelled)

    def fixation(self, name: str = "fixation") -> Scene:
        """Return what shows between stimuli, and during a sound."""
        return Scene(name, [*self._squares, *self._fixation, *self._line], self._resting)

    def picture(self, clip: Clip) -> Scene:
        """Return a picture or a video, with its first frame already on the graphics card."""
        self._picture.image = clip.frame(0)
        current = 0

        def update(seconds: float) -> bool:
            nonlocal current
            if (index := clip.index_at(seconds)) == current:
                return False
            self._picture.image, current = clip.frame(index), index
            return True

        return Scene("stimulus", [self._picture, *self._dot, *self._line], update)

    def imagery(self) -> Scene:
        """Return the frame in which the participant imagines."""
        return Scene("imagery", [*self._frame, *self._fixation, *self._line])

    def flicker(self) -> Scene:
        """Return all the squares, each flickering from its own phase."""
        return Scene("flicker", [*self._squares, *self._fixation, *self._line], self._flickering, flickers=True)

    def cue(self, name: str) -> Scene:
        """Return the resting squares with one marked; for rest, the centre is."""
        return Scene("cue", [*self.fixation().parts, *self._outline(name, CUE_COLOUR)], self._resting)

    def feedback(self, name: str) -> Scene:
        """Return the screen that shows a decision: its square marked, or else its name."""
        if name in self._protocol.classes and self._protocol.flickers:
            parts = [*self.fixation().parts, *self._outline(name, FEEDBACK_COLOUR)]
        else:
            label = self._protocol.classes[name].label if name in self._protocol.classes else None
            parts = [*self._squares, *self._line, self._screen.text(label or name, -_LINE_Y if self._squares else 0)]
        return Scene("feedback", parts, self._resting)

    def _flickering(self, seconds: float) -> bool:
        self._set_luminance(luminance(self._frequencies, self._phases, seconds))
        return True

    def _resting(self, seconds: float) -> bool:
        if self._squares and not seconds:
            self._set_luminance(np.full(len(self._places), _RESTING_LUMINANCE))
        return False

    def _set_luminance(self, levels: NDArray[Any]) -> None:
        self._squares[0].colors = np.repeat(2 * levels[:, None] ** (1 / self._gamma) - 1, 3, axis=1)

    def _outline(self, name: str, colour: str) -> list[Any]:
        size = self._size if name in self._places else self.geometry.size((1.5, 1.5))
        return self._screen.frame(size, colour, self._thickness, self._places.get(name, (0, 0)))

    def _build_squares(self) -> None:
        """Make one array of all the squares and one image of all their labels, so that a frame is two draws."""
        screen, specs = self._screen, [self._protocol.classes[name] for name in self._places]
        self._frequencies, self._phases = np.array([(spec.frequency, spec.phase) for spec in specs]).T
        squares = screen.visual.ElementArrayStim(
            screen.window,
            nElements=len(specs),
            xys=list(self._places.values()),
            sizes=[self._size] * len(specs),
            elementTex=None,
            elementMask=None,
            colorSpace="rgb",
        )
        self._squares = [squares]
        if any(spec.label for spec in specs):
            self._squares.append(self._labels([spec.label or "" for spec in specs]))

    def _labels(self, labels: list[str]) -> Any:
        pixels, places = self._screen.height_pixels, np.array(list(self._places.values()))
        half = np.ceil((np.abs(places).max(axis=0) + np.array(self._size) / 2) * pixels).astype(int)
        image = Image.new("RGBA", (2 * half[0], 2 * half[1]))
        width, height = self.field_pixels
        for label, (x, y) in zip(labels, places * pixels, strict=True):
            font = label_font(min(0.45 * height, 1.3 * width / max(len(label), 1)), self._presentation.text.font)
            ImageDraw.Draw(image).text((half[0] + x, half[1] - y), label, "black", font, anchor="mm")
        return self._screen.visual.ImageStim(self._screen.window, image, size=2 * half / pixels)
