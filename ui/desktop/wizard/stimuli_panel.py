"""Each class's stimuli: where they come from, and the first few of them."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from erpstudio.progress import Progress
from erpstudio.protocol.class_colours import class_colours
from erpstudio.protocol.definition import Protocol
from ui.desktop import theme
from ui.desktop.jobs import Job
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose, reveal
from ui.desktop.widgets.frames import column, give_way, row
from ui.desktop.widgets.table import TextTable
from ui.desktop.widgets.text import paragraph

_THUMBNAIL = QSize(100, 75)


def _previews(protocol: Protocol, name: str, progress: Progress) -> list[tuple[Path, bytes | None]]:
    from stimuli.checking import class_files, thumbnail

    files, previews = class_files(protocol, name, 12), []
    for done, file in enumerate(files):
        progress("Making previews", done, len(files))
        previews.append((file, thumbnail(file, protocol.modality_of(name), (200, 150))))
    return previews


def _origin(protocol: Protocol, name: str) -> str | tuple[str, str]:
    spec = protocol.classes[name]
    if protocol.flickers:
        return f"{spec.frequency:g} Hz" if spec.frequency else "no square is looked at"
    return spec.folder.name if spec.folder else (f"stand-ins: {spec.starter}", "warning")


class StimuliPanel(QWidget):
    """The classes on the left; the selected one's files on the right."""

    folder_chosen = Signal(str, object)
    """A class, and its folder or None for the protocol's own stimuli."""

    def __init__(self) -> None:
        super().__init__()
        self._protocol: Protocol | None = None
        self._previewed: object = None
        self.job, self._note = Job(self), paragraph()
        self.job.failed.connect(self._note.setText)
        self.classes = TextTable("Classes", ("Class", "Kind", "Stimuli"))
        self.classes.selectionModel().selectionChanged.connect(self._preview)
        self.previews = QListWidget(viewMode=QListWidget.ViewMode.IconMode, iconSize=_THUMBNAIL)
        self.previews.setAccessibleName("Previews")
        self.previews.setProperty("role", "bare")
        give_way(self.previews, 105)
        self.previews.setGridSize(_THUMBNAIL + QSize(12, 28))
        self.previews.setMovement(QListWidget.Movement.Static)
        self.previews.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.previews.itemDoubleClicked.connect(lambda item: reveal(Path(item.data(Qt.ItemDataRole.UserRole))))
        self._choose = button("Use my own folder…", self._browse, "For the selected class")
        self._reset = button("Reset", lambda: self.folder_chosen.emit(self.selected, None), "Use the protocol's own")
        side = column(row((self._note, 1), self._choose, self._reset, gap=6), (self.previews, 1))
        self.setLayout(row((self.classes, 4), (side, 5), gap=16))

    @property
    def selected(self) -> str:
        """The class whose files are shown."""
        return list(self._protocol.classes)[next(iter(self.classes.chosen), 0)] if self._protocol else ""

    def show_protocol(self, protocol: Protocol) -> None:
        """List a protocol's classes."""
        self._protocol, colours = protocol, class_colours(protocol.classes)
        rows = [
            [(name, colours[name]), protocol.modality_of(name), _origin(protocol, name)] for name in protocol.classes
        ]
        self.classes.show_rows(rows)
        if not self.classes.chosen:
            self.classes.selectRow(0)
        for control in (self._choose, self._reset):
            control.setVisible(not protocol.flickers)
        self._preview()

    def _preview(self) -> None:
        if not (protocol := self._protocol) or self._previewed == (wanted := protocol.classes[self.selected]):
            return
        self._previewed = wanted
        self.previews.clear()
        if protocol.flickers:
            self.job.cancel()
            self._note.setText("Flickering squares are drawn, not loaded. They are never previewed here.")
        else:
            self._note.setText("Making previews…")
            self.job.start("Making previews", partial(_previews, protocol, self.selected), self._show_previews)

    def _show_previews(self, previews: list[tuple[Path, bytes | None]]) -> None:
        self._note.setText("Double-click one to open it.")
        sound = self._protocol and self._protocol.modality_of(self.selected) == "sound"
        for path, png in previews:
            picture = QPixmap()
            if png and picture.loadFromData(png):
                icon = QIcon(picture)
            else:
                icon = theme.icon("waveform" if sound else "image-broken-variant", theme.current().muted)
            item = QListWidgetItem(icon, path.name, self.previews)
            item.setData(Qt.ItemDataRole.UserRole, str(path))

    def _browse(self) -> None:
        name = self.selected
        choose(self, f"Choose the folder of {name}", "folder", partial(self.folder_chosen.emit, name))
