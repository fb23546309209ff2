"""Matplotlib figures in the report's style, as pictures to embed. No window and no pyplot is involved."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
from matplotlib.figure import Figure

P = ParamSpec("P")
INK, MUTED, ACCENT = "#1d2430", "#667085", "#2b70d8"
WIDTH = 9.6
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # a class may be called $5
    "axes.titlesize": 10,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": "#c5cbd6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",  # the browser has the letters of every script
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "erpstudio",
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save figures in the report's style."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.* currently does not support|constrained_layout not")
        yield


def embedded(draw: Callable[P, Figure]) -> Callable[P, str]:
    """Make a function that draws a figure return it as a data address. In an <img>, nothing in it can run."""

    @wraps(draw)
    def picture(*arguments: P.args, **keywords: P.kwargs) -> str:
        buffer = io.BytesIO()
        with styled():
            draw(*arguments, **keywords).savefig(buffer, format="svg", dpi=110, metadata={"Date": None})
        return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"

    return picture


def caption(text: str, max_length: int = 28) -> str:
    """Cut a name to fit, and drop what XML cannot hold."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= max_length else f"{text[: max_length - 1]}…"


def add_legend(figure: Figure, lines: dict[str, Any]) -> None:
    """Put a legend under the figure."""
    names = [caption(name, 44) for name in lines]
    columns = min(len(names), max(int(110 / (max(map(len, names)) + 7)), 1))
    figure.legend(list(lines.values()), names, loc="outside lower center", ncols=columns)
