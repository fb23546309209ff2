"""From degrees of visual angle to the window. Lengths in the window are shares of its height."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from erpstudio.errors import UserError
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import Presentation
from erpstudio.protocol.schedule import presentation_of
from erpstudio.protocol.speller import SpellerSpec

Pair = tuple[float, float]

LETTER_HEIGHT = 0.04  # as a share of the window's height
TEXT_HEADROOM = 0.1  # the share of the window's height that is kept for a line of spelled text
DOT_RADIUS, CROSS_LENGTH, CROSS_THICKNESS = 0.15, 0.8, 0.08  # of the fixation mark, in degrees
_FIT_MARGIN = 1.1  # times its size, which a stimulus is given when it is fitted into the window
_MAX_DEGREES = 80  # from the centre, since the tangent has no limit towards 90


def _grid_positions(names: Sequence[str], columns: int, presentation: Presentation) -> dict[str, Pair]:
    """Lay out cells row by row, in degrees right of and above the centre of their grid."""
    rows = math.ceil(len(names) / columns)
    across, down = (side + presentation.spacing for side in presentation.size)
    return {
        name: ((i % columns - (columns - 1) / 2) * across, ((rows - 1) / 2 - i // columns) * down)
        for i, name in enumerate(names)
    }


def symbol_positions(speller: SpellerSpec, presentation: Presentation) -> dict[str, Pair]:
    """Return the centre of each of a speller's symbols in degrees."""
    return _grid_positions(speller.symbols, len(speller.rows[0]), presentation)


def square_positions(protocol: Protocol) -> dict[str, Pair]:
    """Return the centre of each flickering square in degrees, or say which two overlap."""
    presentation = presentation_of(protocol)
    specs = {name: spec for name, spec in protocol.classes.items() if spec.frequency}
    in_grid = [name for name, spec in specs.items() if spec.position is None]
    columns = min(presentation.columns or len(in_grid), len(in_grid)) or 1
    grid = _grid_positions(in_grid, columns, presentation)
    places = {name: spec.position or grid[name] for name, spec in specs.items()}
    earlier: dict[str, Pair] = {}
    for name, (x, y) in places.items():
        for other, (x0, y0) in earlier.items():
            if abs(x - x0) < presentation.size[0] and abs(y - y0) < presentation.size[1]:
                raise UserError(f"The squares of {other} and {name} overlap. Change a position, or presentation.size.")
        earlier[name] = (x, y)
    return places


@dataclass(frozen=True)
class Geometry:
    """A window seen from the participant's chair."""

    height_cm: float
    aspect: float
    distance_cm: float
    scale: float = 1.0
    """Under 1 where the stimuli had to be shrunk to fit."""

    def length(self, degrees: float) -> float:
        """Return the length that subtends an angle about the line of sight."""
        return 2 * self.distance_cm * math.tan(math.radians(degrees) / 2) / self.height_cm * self.scale

    def size(self, degrees: Pair) -> Pair:
        """Return a width and a height."""
        return self.length(degrees[0]), self.length(degrees[1])

    def position(self, degrees: Pair) -> Pair:
        """Return the point that is seen this far right of and above the centre."""
        x, y = (math.tan(math.radians(max(-_MAX_DEGREES, min(angle, _MAX_DEGREES)))) for angle in degrees)
        reach = self.distance_cm / self.height_cm * self.scale
        return x * reach, y * reach

    def fitted(self, size: Pair, positions: Collection[Pair], headroom: float = 0.0) -> "Geometry":
        """Shrink, if need be, so that a box of this size at each position is inside the window, below `headroom`."""
        positions = positions or [(0, 0)]  # a picture has none, and is at the centre
        half_width, half_height = (side / 2 * _FIT_MARGIN for side in self.size(size))
        right = max(abs(self.position(place)[0]) for place in positions) + half_width
        top = max(abs(self.position(place)[1]) for place in positions) + half_height
        shrink = min(1.0, self.aspect / 2 / right, (0.5 - headroom) / top)
        return replace(self, scale=self.scale * shrink)
