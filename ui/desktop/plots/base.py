"""What all plots have: a background, a message while empty, tooltips, and saving."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QHelpEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QMenu, QMessageBox, QSizePolicy, QToolTip, QWidget

from erpstudio.errors import UserError
from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.plots.export import FORMATS, save_csv, save_png, save_svg
from ui.desktop.plots.painting import CENTRE
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.text import plain_tip


class Plot(QWidget):
    """A plot. A subclass gives `is_empty` and `table`, and either `draw` or child widgets."""

    def __init__(self, name: str, waiting: str = "Nothing to show yet") -> None:
        super().__init__()
        self.name = name
        """For screen readers, and for the saved file."""
        self.waiting = waiting
        """Shown while the plot is empty."""
        self.stamp = ""
        """Such as SIMULATED. It goes into every saved file."""
        self.subject = ""
        """What the plot is of, where only its surroundings say so. It follows the stamp."""
        self.setAccessibleName(name)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        theme.follow(self.update)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to draw."""
        raise NotImplementedError

    def table(self) -> Table:
        """Return the numbers behind the plot. Each column's name gives its unit."""
        raise NotImplementedError

    def draw(self, painter: QPainter) -> None:
        """Paint the plot, which is not empty."""

    def describe(self, point: QPointF) -> str:
        """Return the tooltip for a place in the plot, if it has one of its own."""
        return ""

    def set_waiting(self, text: str) -> None:
        """Change what the empty plot says."""
        self.waiting = text
        self.update()

    def save(self, path: Path) -> None:
        """Save the picture or its numbers, as the file's suffix says."""
        suffix = path.suffix.lower().lstrip(".")
        if suffix not in FORMATS:
            raise UserError(f"A plot cannot be saved as {path.name}. End the name with .png, .svg or .csv.")
        stamp = " · ".join(filter(None, (self.stamp, self.subject)))
        try:
            if suffix == "csv":
                save_csv(self.table(), stamp, path)
            else:
                (save_png if suffix == "png" else save_svg)(self, stamp, path)
        except OSError as error:
            raise UserError(f"{path} could not be written: {error.strerror}. Choose another folder.") from error

    def add_save_actions(self, menu: QMenu) -> None:
        """Put an entry for each format in a menu."""
        for suffix, text in FORMATS.items():
            action = menu.addAction(f"Save {text}…", partial(self._ask_and_save, suffix))
            action.setEnabled(not self.is_empty)

    def menu_at(self, point: QPointF) -> QMenu:
        """Return the menu that a right click at a place opens."""
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.add_save_actions(menu)
        return menu

    def _ask_and_save(self, suffix: str) -> None:
        start, kinds = Path.cwd() / f"{self.name}.{suffix}", f"{suffix.upper()} (*.{suffix})"
        choose(self, f"Save {FORMATS[suffix]}", "save", self._save_or_tell, start, kinds)

    def _save_or_tell(self, path: Path) -> None:
        try:
            self.save(path)
        except UserError as error:
            box = QMessageBox(QMessageBox.Icon.Warning, "Not saved", str(error), parent=self)
            box.setTextFormat(Qt.TextFormat.PlainText)
            box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            box.open()

    def sizeHint(self) -> QSize:
        return QSize(320, 220)

    def minimumSizeHint(self) -> QSize:
        return QSize(110, 70)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor(theme.current().panel))
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            if self.is_empty:
                painter.setPen(QColor(theme.current().muted))
                box = QRectF(self.rect()).adjusted(14, 0, -14, 0)
                painter.drawText(box, int(CENTRE) | Qt.TextFlag.TextWordWrap, self.waiting)
            else:
                self.draw(painter)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu_at(QPointF(event.pos())).popup(event.globalPos())

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and not self.is_empty and (text := self.describe(QPointF(event.pos()))):
            QToolTip.showText(event.globalPos(), plain_tip(text), self)
            return True
        return super().event(event)


class ElectrodePlot(Plot):
    """A plot whose electrodes can be clicked. A subclass also gives `electrode_at`."""

    clicked = Signal(str)
    """An electrode's name."""

    def electrode_at(self, point: QPointF) -> str:
        """Return the name of the electrode at a place, or an empty string."""
        raise NotImplementedError

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and not self.is_empty:
            if name := self.electrode_at(event.position()):
                self.clicked.emit(name)
