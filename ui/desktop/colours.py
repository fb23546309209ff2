"""Colour scales for maps and matrices. Classes get their colours from `erpstudio.protocol.class_colours`."""

from functools import cache

import numpy as np
from PySide6.QtGui import QColor

from erpstudio.processing.signal import Array
from ui.desktop import theme

# Lightness alone carries the magnitude, so the scales read the same to colour-blind eyes. Zero is near the background.
_STOPS = {
    ("light", False): ("#f5f6fa", "#bfe0e2", "#62aecb", "#4160b8", "#33206e"),
    ("dark", False): ("#232937", "#35428c", "#3a86b8", "#6fcdbb", "#f4f3b4"),
    ("light", True): ("#1d559e", "#7db3da", "#f5f5f5", "#f0a07c", "#ad1d2c"),
    ("dark", True): ("#86c8ff", "#3270b4", "#252b36", "#b5503c", "#ffb38a"),
}


@cache
def _table(name: str, signed: bool) -> Array:
    import pyqtgraph as pg  # slow to load, and the experiment page needs only the other colours

    table: Array = pg.ColorMap(None, _STOPS[name, signed]).getLookupTable(nPts=256, alpha=False)
    return table


def scale_rgb(shares: Array, signed: bool = False) -> Array:
    """Turn places on the scale, from 0 to 1, into (..., 3) bytes. A signed scale has its zero at 0.5."""
    return _table(theme.current().name, signed)[(np.clip(np.nan_to_num(shares), 0, 1) * 255).astype(int)]


def scale_colour(share: float, signed: bool = False) -> QColor:
    """Return the colour at one place on the scale."""
    return QColor(*scale_rgb(np.array(share), signed).tolist())


def faded(colour: str, opacity: float) -> QColor:
    """Return a see-through colour."""
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def ink_on(background: QColor | str) -> str:
    """Return a colour for text that can be read on a background."""
    colour = QColor(background)
    return "#11151c" if 0.299 * colour.red() + 0.587 * colour.green() + 0.114 * colour.blue() > 140 else "#ffffff"
