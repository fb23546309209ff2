"""A speller's grid as images, without a window."""

from collections.abc import Collection, Mapping

from PIL import Image, ImageDraw

from erpstudio.errors import UserError
from erpstudio.protocol.presentation import Presentation, StimulusSet
from erpstudio.protocol.presenter.stimulus_files import available_files
from erpstudio.protocol.speller import BACKSPACE, SpellerSpec
from stimuli.fonts import label_font
from stimuli.media import Field, Unreadable, read_picture

_RESTING_CONTRAST = 0.3
"""The contrast of a symbol between its flashes, as a share of that in a flash. A judgement."""


def read_pictures(speller: SpellerSpec, cell: tuple[int, int], background: str) -> dict[str, Image.Image]:
    """Return the picture of each symbol that has one in the speller's folder, at the size of a cell."""
    if not speller.folder:
        return {}
    names = available_files(StimulusSet(folder=speller.folder), "picture", "the speller")
    paths = {path.stem: path for path in map(speller.folder.joinpath, names) if path.stem in speller.symbols}
    if not paths:
        raise UserError(
            f"No picture in {speller.folder} is named after a symbol, as {speller.symbols[0]}.png would be."
        )
    pictures = {}
    for symbol, path in paths.items():
        try:
            pictures[symbol] = read_picture(path, Field(cell, background, enlarge=True)).frame(0).resize(cell)
        except Unreadable as error:
            raise UserError(f"Cannot use {path}: {error}. Replace or remove it.") from error
    return pictures


class GridPainter:
    """Paints the whole grid with any of its symbols lit."""

    def __init__(
        self,
        speller: SpellerSpec,
        presentation: Presentation,
        corners: Mapping[str, tuple[int, int]],
        cell: tuple[int, int],
        ink: str,
    ) -> None:
        """`corners` are each cell's top left, and `cell` its size, in pixels."""
        self._corners, self._background, self._backspace = corners, presentation.background, speller.backspace
        self.size = (max(x for x, _ in corners.values()) + cell[0], max(y for _, y in corners.values()) + cell[1])
        blank = Image.new("RGB", cell, presentation.background)
        self._lit = read_pictures(speller, cell, presentation.background)
        for symbol in {*speller.symbols, BACKSPACE} - self._lit.keys():
            family, height = "" if symbol == BACKSPACE else presentation.text.font, 0.8 * cell[1]
            width = max(label_font(height, family).getlength(symbol), 1)
            font = label_font(height * min(0.95 * cell[0] / width, 1), family)
            self._lit[symbol] = image = blank.copy()
            ImageDraw.Draw(image).text((cell[0] / 2, cell[1] / 2), symbol, ink, font, anchor="mm")
        self._resting = {symbol: Image.blend(blank, image, _RESTING_CONTRAST) for symbol, image in self._lit.items()}

    def paint(self, lit: Collection[str], free: bool) -> Image.Image:
        """Return the grid of copy-spelling, or that of `free` spelling, which has the backspace."""
        image = Image.new("RGB", self.size, self._background)
        for symbol, corner in self._corners.items():
            shown = BACKSPACE if free and symbol == self._backspace else symbol
            image.paste((self._lit if symbol in lit else self._resting)[shown], corner)
        return image
