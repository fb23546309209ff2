"""Keeping the window clear of a stimulus window on the same screen, such as the demo's."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, QRect, QSize
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from erpstudio.protocol.presenter.options import PresenterOptions

_GAP = 8
"""Pixels for the stimulus window's own border."""


def stimulus_window(options: PresenterOptions) -> QRect:
    """Return where on the desktop the presenter will open a small window; empty if it has no such place."""
    screens = QGuiApplication.screens()
    if options.fullscreen or options.window_position is None or options.screen >= len(screens):
        return QRect()
    screen = screens[options.screen]
    ratio = screen.devicePixelRatio()
    corner = screen.geometry().topLeft() + QPoint(*options.window_position) / ratio
    return QRect(corner, QSize(*options.window_size) / ratio)


def move_beside(window: QWidget, taken: QRect) -> Callable[[], object]:
    """Move a window, and narrow it if need be, so that it is clear of a place. Return what puts it back."""
    frame, free = window.frameGeometry(), window.screen().availableGeometry()
    if not frame.intersects(taken):
        return lambda: None
    if taken.center().x() < free.center().x():
        free.setLeft(taken.right() + _GAP)
    else:
        free.setRight(taken.left() - _GAP)
    before, borders = window.saveGeometry(), frame.size() - window.size()
    size = frame.size().boundedTo(free.size())
    window.showNormal()
    window.resize(size - borders)
    window.move(free.left(), max(min(frame.top(), free.bottom() + 1 - size.height()), free.top()))
    return lambda: window.restoreGeometry(before)
