"""The application's look, in light and dark.

A widget takes a role from ``style/style.qss`` with `set_role`; one that paints itself reads `current`.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from importlib.resources import files
from string import Template
from typing import Literal

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QLabel, QWidget

ThemeName = Literal["light", "dark"]


@dataclass(frozen=True)
class Theme:
    """Colours as ``#rrggbb``."""

    name: ThemeName
    window: str
    panel: str
    raised: str
    """Buttons, tracks and other surfaces on a panel."""
    border: str
    text: str
    muted: str
    accent: str
    accent_soft: str
    on_accent: str
    good: str
    warning: str
    warning_soft: str
    danger: str
    alarm: str = "#c81e2b"
    """Behind white text."""


THEMES = {
    "light": Theme(
        name="light",
        window="#eceff3",
        panel="#ffffff",
        raised="#f1f3f7",
        border="#d5dae2",
        text="#1b2330",
        muted="#5d6879",
        accent="#4553c9",
        accent_soft="#e5e8fb",
        on_accent="#ffffff",
        good="#127a55",
        warning="#8f5a00",
        warning_soft="#fdf0d0",
        danger="#c81e2b",
    ),
    "dark": Theme(
        name="dark",
        window="#101319",
        panel="#1a1f28",
        raised="#262d39",
        border="#37404f",
        text="#e6eaf1",
        muted="#98a3b5",
        accent="#93a0ff",
        accent_soft="#2c3358",
        on_accent="#101319",
        good="#4fcf9c",
        warning="#f2bb55",
        warning_soft="#3d3118",
        danger="#ff7b80",
    ),
}


class _Current(QObject):
    changed = Signal()
    theme = THEMES["light"]


_current = _Current()


def current() -> Theme:
    """Return the theme in use."""
    return _current.theme


def colour(name: str) -> str:
    """Return the present colour of a theme's field, such as ``accent``. A ``#rrggbb`` stays as it is."""
    return getattr(current(), name, name)


def follow(restyle: Callable[[], None]) -> None:
    """Call a widget's method now, and after every change of theme for as long as the widget lives."""
    _current.changed.connect(restyle)
    restyle()


def apply_theme(app: QApplication, name: ThemeName) -> None:
    """Restyle every window, open or yet to open."""
    theme = _current.theme = THEMES[name]
    folder = files("ui.desktop") / "style"
    sheet = Template("\n".join((folder / name).read_text("utf-8") for name in ("style.qss", "pages.qss")))
    if not app.styleSheet():
        app.setStyle("Fusion")
    app.setPalette(_palette(theme))
    app.setStyleSheet(sheet.substitute(asdict(theme), folder=str(folder).replace("\\", "/")))
    _current.changed.emit()


def set_role(widget: QWidget, role: str) -> None:
    """Give a widget one of the style sheet's roles, or none with an empty string."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def label(text: str = "", role: str = "") -> QLabel:
    """Return a label that never reads its text as HTML."""
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    return made


def icon(name: str, ink: str | None = None) -> QIcon:
    """Return a Material Design icon, such as ``pause``, in the present theme's text colour or the one given."""
    import qtawesome

    return qtawesome.icon(f"mdi6.{name}", color=ink or current().text, color_disabled=current().muted)


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.raised), QColor(theme.window))
    for shade, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.panel, (role.Base, role.ToolTipBase)),
        (theme.raised, (role.AlternateBase,)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Link, role.LinkVisited, role.Accent)),
        (theme.on_accent, (role.HighlightedText,)),
    ):
        for one in roles:
            palette.setColor(one, QColor(shade))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(theme.muted))
    return palette
