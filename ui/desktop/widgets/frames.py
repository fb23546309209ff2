"""Cards, rows and scrolling areas: how pages are laid out."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ui.desktop import theme

GAP = 10
_TALL = 900  # pixels
Margins = tuple[int, int, int, int]
"""Left, top, right and bottom."""
FIELD_NAME = "field-name"
"""The object name of each label in a `form`."""
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""A widget or a layout, perhaps with its share of the spare room. None is empty room."""


def _filled(box: QBoxLayout, parts: tuple[Part, ...], gap: int, margins: Margins) -> QBoxLayout:
    box.setContentsMargins(*margins)
    box.setSpacing(gap)
    for part in parts:
        thing, share = part if isinstance(part, tuple) else (part, 0)
        if thing is None:
            box.addStretch(1)
        elif isinstance(thing, QLayout):
            box.addLayout(thing, share)
        else:
            box.addWidget(thing, share)
    return box


def row(*parts: Part, gap: int = GAP, margins: Margins = (0, 0, 0, 0)) -> QBoxLayout:
    """Lay things out from left to right."""
    return _filled(QHBoxLayout(), parts, gap, margins)


def column(*parts: Part, gap: int = GAP, margins: Margins = (0, 0, 0, 0)) -> QBoxLayout:
    """Lay things out from top to bottom."""
    return _filled(QVBoxLayout(), parts, gap, margins)


def grid(*widgets: QWidget, across: int = 3) -> QGridLayout:
    """Lay widgets out in rows of equal columns."""
    layout = QGridLayout()
    layout.setSpacing(GAP)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, *divmod(index, across))
        layout.setColumnStretch(index % across, 1)
    return layout


def form(*rows: tuple[str, QWidget | QLayout]) -> QFormLayout:
    """Lay out fields with their names, which screen readers get too."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(14)
    layout.setVerticalSpacing(7)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for name, field in rows:
        label = theme.label(name, "muted")
        label.setObjectName(FIELD_NAME)
        label.setMinimumHeight(min(field.sizeHint().height(), 28))  # level with the field's text
        layout.addRow(label, field)
        if name and isinstance(field, QWidget):
            field.setAccessibleName(name)
    return layout


def holder(layout: QLayout, margin: int = 0) -> QWidget:
    """Return a plain widget around a layout."""
    widget = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def centred(widget: QWidget, max_width: int) -> QBoxLayout:
    """Keep a widget in the middle of its room, and no wider than is easy to read."""
    widget.setMaximumWidth(max_width)
    return row(None, (widget, 100), None, gap=0)


def card(title: str, *parts: Part) -> QFrame:
    """Return a panel that holds things from top to bottom, under a title unless that is empty."""
    frame = QFrame()
    theme.set_role(frame, "card")
    heading = [theme.label(title, "heading")] if title else []
    frame.setLayout(column(*heading, *parts, gap=8, margins=(14, 12, 14, 12)))
    return frame


def scrolling(content: QWidget) -> QScrollArea:
    """Let a page scroll where the screen is too small for it, so that nothing is ever cut off."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area


def make_shrinkable(widget: QWidget, min_height: int) -> None:
    """Let a widget take what room is left, so that its page scrolls only when that is too little."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
    widget.setMinimumSize(120, min_height)


def is_tall(widget: QWidget) -> bool:
    """Tell whether a widget's window has more room than a laptop's screen gives."""
    return widget.window().height() >= _TALL


def clear_layout(layout: QLayout) -> None:
    """Delete everything in a layout."""
    while layout.count() and (item := layout.takeAt(0)):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear_layout(inner)
