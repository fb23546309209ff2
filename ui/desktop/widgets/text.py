"""Words on a page. None of them reads its text as HTML, because much of it is the user's."""

import html
from collections.abc import Iterable
from typing import Literal

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QLabel, QSizePolicy, QStackedWidget, QToolButton, QToolTip, QWidget

from ui.desktop import theme
from ui.desktop.phrases import name_fields
from ui.desktop.widgets.frames import FIELD_NAME, card, row

Tone = Literal["info", "notice", "problem"]
_MAX_LINES = 4  # of a banner: a judgement


def plain_tip(text: str) -> str:
    """Return a tooltip that wraps, and shows a text as it is, even if it looks like HTML."""
    return text and f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>"


def set_tip(widget: QWidget, text: str) -> None:
    """Give a widget a `plain_tip`."""
    widget.setToolTip(plain_tip(text))


def for_page(widget: QWidget, message: str) -> str:
    """Word a library's message for the page that a widget is on."""
    page = _page(widget)
    labels = [label for label in page.findChildren(QLabel, FIELD_NAME) if _page(label) is page]
    return name_fields(message, {label.text() for label in labels})


def _page(widget: QWidget) -> QWidget:
    while (parent := widget.parentWidget()) and not widget.isWindow() and not isinstance(parent, QStackedWidget):
        widget = parent
    return widget


def paragraph(text: str = "", role: str = "muted") -> QLabel:
    """Return a label that wraps, and never widens its page."""
    label = theme.label(text, role)
    label.setWordWrap(True)
    label.setMinimumWidth(60)
    return label


def figure(name: str, value: str, detail: str = "", role: str = "muted") -> QFrame:
    """Return a card with one number in large type."""
    return card("", theme.label(name, "muted"), theme.label(value, "figure"), paragraph(detail, role), None)


class OneLine(QLabel):
    """A label that drops the middle of a text too long for it, such as a path. Its tooltip then has the whole."""

    def __init__(self, text: str = "", role: str = "", align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, alignment=align | Qt.AlignmentFlag.AlignVCenter)
        self.setText(text)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.splitlines()))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def _elided(self) -> str:
        return self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideMiddle, self.width())

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and not self.toolTip() and self._elided() != self.text():
            QToolTip.showText(event.globalPos(), plain_tip(self.text()), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), self._elided())


class Banner(QFrame):
    """A message across a page, hidden while there is none."""

    def __init__(self, *buttons: QWidget, closable: bool = False) -> None:
        super().__init__()
        self._label = paragraph(role="")
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row((self._label, 1), *buttons, margins=(12, 8, 8, 8))
        self.setLayout(layout)
        if closable:
            close = QToolButton()
            close.setToolTip("Dismiss")
            close.setText("✕")
            close.clicked.connect(self.clear)
            layout.addWidget(close)
        self.hide()

    @property
    def text(self) -> str:
        """What it says."""
        return self._label.text()

    def say(self, text: str | Iterable[str], tone: Tone = "notice") -> None:
        """Show a message, or the first few of several with all of them in the tooltip."""
        lines = [for_page(self, line) for line in dict.fromkeys([text] if isinstance(text, str) else text) if line]
        more = len(lines) - _MAX_LINES
        shown = [*lines[: _MAX_LINES - 1], f"Point here for {more + 1} more."] if more > 0 else lines
        self._label.setText("\n".join(shown))
        set_tip(self, "\n".join(lines[:40]) if more > 0 else "")
        theme.set_role(self, tone)
        self.setVisible(bool(lines))

    def clear(self) -> None:
        """Say nothing."""
        self.say("")
