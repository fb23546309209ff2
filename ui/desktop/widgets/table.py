"""A table of text, which may be long."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTableView, QTableWidget

from ui.desktop import theme
from ui.desktop.widgets.frames import make_shrinkable

Cell = str | tuple[str, str]
"""A text, perhaps with one of the theme's colours, such as ``warning``, or with a ``#rrggbb`` swatch."""

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()


def _style(table: QTableView) -> None:
    table.setProperty("role", "bare")
    make_shrinkable(table, 80)
    table.setIconSize(QSize(10, 10))
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setTabKeyNavigation(False)
    table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
    table.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 11)
    header = table.horizontalHeader()
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    header.setHighlightSections(False)
    header.setStretchLastSection(True)


def editable_table(name: str, columns: Sequence[str]) -> QTableWidget:
    """Return a table whose cells are changed with one click."""
    table = QTableWidget(0, len(columns))
    table.setAccessibleName(name)
    table.setHorizontalHeaderLabels(list(columns))
    table.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
    table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    _style(table)
    return table


class _Rows(QAbstractTableModel):
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[Cell]] = ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        named = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.columns[section] if named and section < len(self.columns) else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        cell = self.rows[index.row()][index.column()]
        text, colour = cell if isinstance(cell, tuple) else (cell, "")
        if role == Qt.ItemDataRole.DisplayRole:
            return text
        if colour and role == (Qt.ItemDataRole.DecorationRole if colour[0] == "#" else Qt.ItemDataRole.ForegroundRole):
            return QColor(theme.colour(colour))
        return None


class TextTable(QTableView):
    """Rows that can be selected but not changed. Columns are as wide as their text."""

    def __init__(self, name: str, columns: Sequence[str] = (), waiting: str = "") -> None:
        super().__init__()
        self.waiting = waiting
        self.setAccessibleName(name)
        self._rows = _Rows(self)
        self._rows.columns = columns
        self.setModel(self._rows)
        _style(self)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.horizontalHeader().setResizeContentsPrecision(60)

    @property
    def texts(self) -> list[list[str]]:
        """What each cell says."""
        return [[cell[0] if isinstance(cell, tuple) else cell for cell in cells] for cells in self._rows.rows]

    @property
    def chosen(self) -> list[int]:
        """The selected rows."""
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def show_rows(self, rows: Sequence[Sequence[Cell]], columns: Sequence[str] | None = None) -> None:
        """Replace the rows. If there are as many as before, the selection stays."""
        columns = self._rows.columns if columns is None else columns
        if rows and (len(rows), columns) == (len(self._rows.rows), self._rows.columns):
            self._rows.rows = rows
            self.viewport().update()
        else:
            self._rows.beginResetModel()
            self._rows.rows, self._rows.columns = rows, columns
            self._rows.endResetModel()
        for column in range(len(columns)):
            wanted = max(self.sizeHintForColumn(column), self.horizontalHeader().sectionSizeHint(column))
            self.setColumnWidth(column, wanted + 14)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._rows.rows:
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(theme.current().muted))
                flags = int(Qt.AlignmentFlag.AlignCenter) | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect().adjusted(14, 0, -14, 0), flags, self.waiting)
