"""The scenes of a speller: its grid at rest, with a group lit, and with one symbol marked."""

from typing import Any

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.speller import BACKSPACE, SPACE
from stimuli.hardware.geometry import TEXT_HEADROOM, symbol_positions
from stimuli.hardware.screen import Screen
from stimuli.scenery import FEEDBACK_COLOUR, Scenery
from stimuli.speller.pictures import GridPainter
from stimuli.stage import Scene


class GridScenery(Scenery):
    """Every state of the grid is one image, made beforehand, so that a frame is a single draw."""

    def __init__(self, screen: Screen, protocol: Protocol, gamma: float) -> None:
        super().__init__(screen, protocol, gamma)
        speller, keyboard, presentation = protocol.speller, protocol.keyboard, self._presentation
        assert speller and keyboard
        across, down = (side + presentation.spacing for side in presentation.size)
        positions = symbol_positions(speller, presentation).values()
        self.geometry = screen.geometry.fitted(presentation.size, positions, TEXT_HEADROOM)
        pixels = screen.height_pixels
        width, height, step_x, step_y = (
            max(round(pixels * self.geometry.length(degrees)), 1) for degrees in (*presentation.size, across, down)
        )
        corners = {
            symbol: (column * step_x, row * step_y)
            for row, symbols in enumerate(speller.rows)
            for column, symbol in enumerate(symbols)
        }
        painter = GridPainter(speller, presentation, corners, (width, height), screen.text_colour)
        self._size, self._thickness = (width / pixels, height / pixels), max(0.06 * height, 1) / pixels
        self._places = {
            symbol: ((x + (width - painter.size[0]) / 2) / pixels, ((painter.size[1] - height) / 2 - y) / pixels)
            for symbol, (x, y) in corners.items()
        }
        if speller.backspace:
            self._places[BACKSPACE] = self._places[speller.backspace]
        size = (painter.size[0] / pixels, painter.size[1] / pixels)
        self._grids: dict[tuple[str, bool], Any] = {
            (flash, free): screen.visual.ImageStim(screen.window, painter.paint(lit, free), size=size, interpolate=True)
            for flash, lit in {"": (), **keyboard.groups}.items()
            for free in (False, True)
        }
        self._free = False

    def begin_run(self, free: bool, spelled: str) -> None:
        self._free = free
        if free:
            self.write_spelled(spelled)

    def write_spelled(self, text: str) -> None:
        """Show spaces as such, so that they cannot be taken for the cursor."""
        super().write_spelled(text.replace(SPACE, " "))

    def fixation(self, name: str = "fixation") -> Scene:
        return Scene(name, [self._grids["", self._free], *self._line])

    def flicker(self) -> Scene:
        """Return all the grid's states at once, to warm the graphics card up with."""
        return Scene("flicker", list(self._grids.values()))

    def flash(self, marker: str = "") -> Scene:
        """Return the grid with a group lit, or with none, as between two flashes."""
        return Scene("flash" if marker else "dark", [self._grids[marker, self._free], *self._line], flickers=True)

    def feedback(self, name: str) -> Scene:
        return Scene("feedback", [*self.fixation().parts, *self._outline(name, FEEDBACK_COLOUR)])
