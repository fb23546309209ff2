"""What to do on a page that has nothing to show yet."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from ui.desktop import theme
from ui.desktop.widgets.frames import centred, column, holder
from ui.desktop.widgets.text import paragraph

_WIDTH = 620  # pixels; longer lines are hard to read
Steps = Sequence[tuple[str, str]]
"""Each is what to do, and what to know of it."""


def guide(title: str, steps: Steps) -> QWidget:
    """Return numbered steps, in the middle of whatever room they are given."""
    lines = QGridLayout()
    lines.setSpacing(14)
    lines.setColumnStretch(1, 1)
    for index, (action, detail) in enumerate(steps):
        number = theme.label(str(index + 1), "step")
        number.setFixedSize(26, 26)
        number.setAlignment(Qt.AlignmentFlag.AlignCenter)
        lines.addWidget(number, index, 0, Qt.AlignmentFlag.AlignTop)
        lines.addLayout(column(paragraph(action, "strong"), paragraph(detail), gap=2), index, 1)
    body = holder(column(None, paragraph(title, "heading"), lines, None, gap=16))
    return holder(centred(body, _WIDTH))
