"""Buttons, plain and large."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QLabel, QLayout, QMenu, QPushButton, QSizePolicy

from ui.desktop import theme
from ui.desktop.widgets.text import set_tip


def shortcut_text(keys: str) -> str:
    """Write a shortcut such as ``Ctrl+P`` as this system does."""
    return QKeySequence(keys).toString(QKeySequence.SequenceFormat.NativeText)


def button(text: str, action: Callable[[], object], tip: str = "", role: str = "", keys: str = "") -> QPushButton:
    """Return a button. Its tooltip names its shortcut."""
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    made.clicked.connect(lambda: action())
    made.setShortcut(QKeySequence(keys))
    set_tip(made, f"{tip} ({shortcut_text(keys)})" if keys else tip)
    return made


def menu_button(text: str, menu: QMenu, tip: str = "", role: str = "") -> QPushButton:
    """Return a button that opens a menu."""
    made = button(text, lambda: None, tip, role)
    made.setMenu(menu)
    return made


class Tile(QPushButton):
    """A button with a layout of its own."""

    def __init__(self, name: str, content: QLayout, role: str, margins: tuple[int, int] = (10, 7)) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setProperty("role", role)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        content.setContentsMargins(*margins, *margins)
        self.setLayout(content)
        self._content = content
        for label in self.findChildren(QLabel):
            label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def sizeHint(self) -> QSize:
        return self._content.totalSizeHint()

    def minimumSizeHint(self) -> QSize:
        return self._content.totalMinimumSize()


class Pictogram(QLabel):
    """An icon in one of the theme's colours. It is drawn a moment late, because its font is slow to load."""

    def __init__(self, name: str, size: int, colour: str = "accent") -> None:
        super().__init__()
        self._name, self._colour = name, colour
        self.setFixedSize(size, size)
        QTimer.singleShot(30, self, self._follow)

    def _follow(self) -> None:
        theme.follow(self._draw)

    def _draw(self) -> None:
        icon = theme.icon(self._name, theme.colour(self._colour))
        self.setPixmap(icon.pixmap(self.size(), self.devicePixelRatioF()))
