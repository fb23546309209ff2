"""Panels as docks that can be moved, stacked, floated and closed."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QSizePolicy, QToolButton, QWidget

from ui.desktop import theme
from ui.desktop.live.panels.base import Panel
from ui.desktop.widgets.frames import clear_layout, row
from ui.desktop.widgets.text import OneLine


class Dock(QDockWidget):
    """A panel under one row that holds the tabs of its stack, its controls and its menu. Drag the row to move it."""

    def __init__(self, name: str, panel: Panel) -> None:
        super().__init__(panel.title)
        self.panel = panel
        self.tabs: dict[Dock, QToolButton] = {}
        self.in_view = False
        """Whether it is open and at the top of its stack."""
        self.setObjectName(name)
        self.setWidget(panel)
        header = QWidget()
        header.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        header.setProperty("role", "panel")
        header.setFixedHeight(header.fontMetrics().height() + 16)
        self._more, self.menu = QToolButton(), QMenu(self)
        self._more.setToolTip("Save, float or close this panel")
        self._more.setAccessibleName(f"{panel.title} menu")
        self._more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._more.setMenu(self.menu)
        self.menu.aboutToShow.connect(self._fill_menu)
        self._tab_row = row(gap=7)
        controls = [(control, 1 if isinstance(control, OneLine) else 0) for control in panel.controls]
        spare = [] if any(share for _, share in controls) else [None]
        header.setLayout(row(self._tab_row, *spare, *controls, self._more, gap=4, margins=(9, 2, 4, 0)))
        self.setTitleBarWidget(header)
        self.visibilityChanged.connect(self._note_visibility)
        theme.follow(self._restyle)

    def set_stack(self, stack: Sequence["Dock"]) -> None:
        """Show a tab for each dock that shares this one's place, itself included."""
        if list(stack) == list(self.tabs):
            return
        clear_layout(self._tab_row)
        self.tabs = {dock: QToolButton() for dock in stack}
        for dock, tab in self.tabs.items():
            tab.setText(dock.panel.title)
            tab.setCheckable(True)
            tab.setProperty("role", "tab")
            tab.setProperty("alone", len(stack) == 1)
            tab.setToolTip(dock.panel.tip)
            tab.setChecked(dock is self)
            tab.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
            tab.clicked.connect(lambda _=False, dock=dock: self._switch_to(dock))
            self._tab_row.addWidget(tab)

    def _switch_to(self, other: "Dock") -> None:
        self.tabs[other].setChecked(other is self)
        other.raise_()

    def _note_visibility(self, visible: bool) -> None:
        self.in_view = visible

    def _fill_menu(self) -> None:
        self.menu.clear()
        plots = self.panel.plots
        for plot in plots:
            if len(plots) > 1:
                self.menu.addAction(plot.name).setEnabled(False)
            plot.add_save_actions(self.menu)
            self.menu.addSeparator()
        self.menu.addAction("Dock" if self.isFloating() else "Float", lambda: self.setFloating(not self.isFloating()))
        self.menu.addAction("Close", self.close)

    def _restyle(self) -> None:
        self._more.setIcon(theme.icon("dots-horizontal", theme.current().muted))


def _is_docked(dock: Dock) -> bool:
    return not (dock.isHidden() or dock.isFloating())


class HiddenDocks:
    """Hides docks, and later gives each its share of the window back. One that is closed or floats stays so."""

    def __init__(self, window: QMainWindow, docks: Sequence[Dock]) -> None:
        self._window, self._size = window, window.size()
        self._docks = [dock for dock in docks if _is_docked(dock)]
        before = self._top_sizes()
        for dock in self._docks:
            dock.hide()
        after = self._top_sizes()
        self._tops = [dock for dock in self._docks if dock in before]
        # Those that are hidden, and those that grow into their room
        self._widths = {d: size.width() for d, size in before.items() if after.get(d, QSize()).width() != size.width()}
        self._heights = {
            d: size.height() for d, size in before.items() if after.get(d, QSize()).height() != size.height()
        }

    def restore(self) -> None:
        """Show them again."""
        window = self._window
        for dock in self._docks:
            dock.show()
        for dock in self._tops:
            dock.raise_()
        self._lay_out()
        for lengths, scale, direction in (
            (self._widths, window.width() / max(self._size.width(), 1), Qt.Orientation.Horizontal),
            (self._heights, window.height() / max(self._size.height(), 1), Qt.Orientation.Vertical),
        ):
            docks = list(filter(_is_docked, lengths))
            window.resizeDocks(docks, [round(lengths[dock] * scale) for dock in docks], direction)
        self._lay_out()

    def _top_sizes(self) -> dict[Dock, QSize]:
        """Qt moves the docks that are not on top of their stacks out of sight."""
        self._lay_out()
        docks = filter(_is_docked, self._window.findChildren(Dock))
        return {dock: dock.size() for dock in docks if dock.geometry().right() >= 0}

    def _lay_out(self) -> None:
        if layout := self._window.layout():
            layout.activate()
