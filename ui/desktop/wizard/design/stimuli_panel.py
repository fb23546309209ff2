"""The classes: their names, keys and stimuli."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QCheckBox, QLineEdit, QListWidget, QListWidgetItem, QWidget

from erpstudio.errors import UserError
from erpstudio.progress import Progress
from erpstudio.protocol.class_colours import class_colours
from erpstudio.protocol.definition import ClassSpec, Protocol
from erpstudio.protocol.presentation import KEYS, MAX_PER_BLOCK, MAX_TRIALS
from erpstudio.protocol.schedule import Schedule
from stimuli.checking import class_files, thumbnail
from ui.desktop import theme
from ui.desktop.jobs import Job
from ui.desktop.phrases import name_fields
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose, reveal
from ui.desktop.widgets.fields import Choice, Fields, NumberBox
from ui.desktop.widgets.frames import column, holder, make_shrinkable, row
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import Banner, paragraph, set_tip
from ui.desktop.wizard.design import class_edits
from ui.desktop.wizard.design.protocol_edits import stimulus_sets
from ui.desktop.wizard.design.trial_order import TrialOrder
from ui.desktop.wizard.draft import Draft

_THUMBNAIL = QSize(108, 81)
_MAX_PREVIEWS = 48  # a judgement, at which a starter set is shown whole
_SQUARES = "Each class is a square, and a name such as 12Hz sets its frequency."
_KEY_NAMES = {None: "No key", **{key: f"Key: {key}" for key in KEYS}}


def _previews(protocol: Protocol, name: str, progress: Progress) -> list[tuple[Path, bytes | None]]:
    files, previews = class_files(protocol, name, _MAX_PREVIEWS), []
    for done, file in enumerate(files):
        progress("Making previews", done, len(files))
        previews.append((file, thumbnail(file, protocol.modality_of(name), (216, 162))))
    return previews


def _origin(protocol: Protocol, name: str) -> Cell:
    spec = protocol.classes[name]
    if protocol.flickers:
        return f"{spec.frequency:g} Hz" if spec.frequency else "no square is looked at"
    return spec.folder.name if spec.folder else (f"stand-ins: {spec.starter}", "warning")


class StimuliPanel(QWidget):
    """The classes on the left; the selected one's name, key and files on the right."""

    def __init__(self, draft: Draft, fields: Fields) -> None:
        super().__init__()
        self._draft, self._fields = draft, fields
        self._protocol: Protocol | None = None
        self._names: list[str] = []
        """The classes that can be changed, which rare targets cannot."""
        self._previewed: ClassSpec | None = None
        self.job, self._note, self.banner = Job(self), paragraph(), Banner(closable=True)
        self.job.failed.connect(lambda text: self._note.setText(name_fields(text)))
        self.classes = TextTable("Classes", ("Class", "Kind", "Stimuli", "Per block", "Key"))
        self.classes.selectionModel().selectionChanged.connect(self._show_selected)
        self.previews = QListWidget()
        self.previews.setViewMode(QListWidget.ViewMode.IconMode)
        self.previews.setIconSize(_THUMBNAIL)
        self.previews.setAccessibleName("Previews")
        self.previews.setProperty("role", "bare")
        self.previews.setGridSize(_THUMBNAIL + QSize(12, 26))
        self.previews.setMovement(QListWidget.Movement.Static)
        self.previews.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.previews.itemDoubleClicked.connect(lambda item: reveal(Path(item.data(Qt.ItemDataRole.UserRole))))
        make_shrinkable(self.previews, 100)
        self.match = {name: QCheckBox(name) for name in ("size", "luminance", "loudness")}
        for box in self.match.values():
            box.clicked.connect(self._take_match)
        self._matching = holder(row(theme.label("Match in", "muted"), *self.match.values(), None))
        add = button("Add a class…", self._add, "From a folder of pictures, sounds or videos")
        self._remove = button(
            "Remove", lambda: self._apply(class_edits.remove_class, self.selected), "The selected one"
        )
        several = "Each subfolder becomes a class. You can also drop the folder on this page"
        tools = row(add, self._remove, button("From subfolders…", self._ask_folder, several), None, gap=6)
        self._identity, self._files = self._class_fields(), self._file_fields()
        self.order = TrialOrder()
        make_shrinkable(self.order, 36)
        before = "The fewest trials of the commonest class before each of another. 1 keeps two targets apart"
        self.standards = NumberBox((0, MAX_PER_BLOCK, 1), " or more standards first", "In any order")
        self.standards.setAccessibleName("Standards before each rare trial")
        set_tip(self.standards, before)
        self.standards.valueChanged.connect(lambda count: self._apply(class_edits.set_min_standards, round(count)))
        self._ordering = holder(row(theme.label("One possible order", "muted"), None, self.standards))
        left = column((self.classes, 100), tools, self._matching, self._ordering, (self.order, 1), gap=6)
        side = column(self._identity, self._files, (self.previews, 1), self._note, gap=6)
        self.setLayout(column(self.banner, (row((left, 1), (side, 1), gap=16), 1), gap=6))

    def _class_fields(self) -> QWidget:
        self.name, self.key = QLineEdit(), Choice(_KEY_NAMES)
        self.per_block = NumberBox((1, MAX_PER_BLOCK, 1), " per block")
        for field, name, tip in (
            (self.name, "Name", "The class's name, which is also its marker"),
            (self.key, "Key", "The right response to this class"),
            (self.per_block, "Per block", "Its trials in each block, which sets how common it is"),
        ):
            field.setAccessibleName(name)
            set_tip(field, tip)
        self.name.editingFinished.connect(self._rename)
        self.key.currentIndexChanged.connect(lambda: self._set(key=self.key.value))
        self.per_block.valueChanged.connect(lambda count: self._set(per_block=round(count)))
        return holder(row(theme.label("Name", "muted"), (self.name, 1), self.key, self.per_block, gap=6))

    def _file_fields(self) -> QWidget:
        self.items = NumberBox((0, MAX_TRIALS, 1), " items", "All items")
        set_tip(self.items, "How many different files of this class are used")
        self.items.valueChanged.connect(self._take_items)
        own = button("My own folder…", self._browse, "For the selected class")
        reset = button("Reset", self._reset, "Use the protocol's own stimuli for this class")
        return holder(row(own, self.items, reset, None, gap=6))

    @property
    def selected(self) -> str:
        """The class whose files are shown."""
        return list(self._protocol.classes)[next(iter(self.classes.chosen), 0)] if self._protocol else ""

    def show_protocol(self, protocol: Protocol | None) -> None:
        """List the classes and the rare targets of a protocol that has stimuli, or with None list nothing."""
        self.setEnabled(protocol is not None and not self._draft.resumed)
        if protocol is None:
            self._protocol = self._previewed = None
            self.job.cancel()
            self.classes.show_rows([])
            for showing in (self.previews, self.name, self._note):
                showing.clear()
            return
        colours, sets = class_colours(protocol.classes), stimulus_sets(protocol)
        before = next(iter(self.classes.chosen), 0)
        self._names = list(protocol.classes)
        shown = protocol.model_copy(update={"classes": sets})
        self._protocol = shown
        self.classes.show_rows(
            [
                [
                    (name, colours.get(name, "muted")),
                    shown.modality_of(name),
                    _origin(shown, name),
                    str(spec.per_block) if name in self._names else "",
                    spec.key or "",
                ]
                for name, spec in sets.items()
            ]
        )
        row_height = self.classes.verticalHeader().defaultSectionSize()
        self.classes.setMaximumHeight((len(sets) + 2) * row_height)  # with its heading and a scroll bar
        self.classes.selectRow(min(before, len(sets) - 1))
        for name, box in self.match.items():
            box.setChecked(bool(shown.presentation and name in shown.presentation.match))
        for part in (self._files, self._matching):
            part.setVisible(not shown.flickers)
        self._show_selected()

    def show_order(self, schedule: Schedule | None) -> None:
        """Show how the classes follow each other. A speller's trials are symbols, and have no such order."""
        protocol = self._draft.valid_protocol()
        for part in (self._ordering, self.order):
            part.setVisible(not (protocol and protocol.speller))
        self.order.show_schedule(schedule, class_colours(protocol.classes) if protocol else {})
        if protocol and (shown := protocol.presentation):
            is_oddball = not protocol.flickers and protocol.classes[protocol.standard].per_block > 1
            self.standards.setVisible(is_oddball or bool(shown.min_standards))
            with QSignalBlocker(self.standards):
                self.standards.setValue(shown.min_standards or 0)

    def take_folders(self, *folders: Path) -> None:
        """Make classes of folders, or of their subfolders."""
        self._apply(class_edits.take_folders, folders)

    def _show_selected(self) -> None:
        if not (protocol := self._protocol):
            return
        name, spec = self.selected, protocol.classes[self.selected]
        for part in (self._identity, self._remove):
            part.setEnabled(name in self._names)
        self.name.setText(name)
        with QSignalBlocker(self.items), QSignalBlocker(self.key), QSignalBlocker(self.per_block):
            self.items.show_value(spec.items or 0)
            self.key.select(spec.key)
            self.per_block.setValue(spec.per_block)
        if self._previewed == spec:
            return
        self._previewed = spec
        self.previews.clear()
        if protocol.flickers:
            self.job.cancel()
            self._note.setText(f"{_SQUARES} “Trial” shows them, without flicker.")
        else:
            self._note.setText("Making previews…")
            self.job.start("Making previews", partial(_previews, protocol, name), self._show_previews)

    def _show_previews(self, previews: list[tuple[Path, bytes | None]]) -> None:
        first = f"The first {len(previews)}. " if len(previews) == _MAX_PREVIEWS else ""
        self._note.setText(f"{first}Double-click one to open it.")
        sound = self._protocol and self._protocol.modality_of(self.selected) == "sound"
        for path, png in previews:
            picture = QPixmap()
            if png and picture.loadFromData(png):
                icon = QIcon(picture)
            else:
                icon = theme.icon("waveform" if sound else "image-broken-variant", theme.current().muted)
            item = QListWidgetItem(icon, path.name, self.previews)
            item.setData(Qt.ItemDataRole.UserRole, str(path))

    def _apply(self, change: Callable[..., str | None], *arguments: Any) -> None:
        """Make one of `class_edits`' changes, and show what it has to say. A class that it adds is selected."""
        before = self._names
        try:
            self.banner.say(change(self._draft, *arguments) or "", "info")
        except UserError as error:
            self.banner.say(str(error))
        self._fields.changed.emit("edit.classes")
        if before and self._names[:-1] == before:
            self.classes.selectRow(len(before))

    def _set(self, **changes: object) -> None:
        self._apply(class_edits.change_class, self.selected, changes)

    def _rename(self) -> None:
        if self._protocol and self.name.text() != self.selected:
            self._apply(class_edits.rename_class, self.selected, self.name.text())

    def _add(self) -> None:
        if self._protocol and self._protocol.flickers:
            self._apply(class_edits.add_flicker)
        else:
            choose(self, "Choose the new class's folder", "folder", self.take_folders)

    def _ask_folder(self) -> None:
        choose(self, "Choose a folder that has a subfolder for each class", "folder", self.take_folders)

    def _take_items(self, count: float) -> None:
        self._fields.set("edit.items", {**self._draft.edit.items, self.selected: round(count) or None})

    def _reset(self) -> None:
        for path in ("edit.items", "edit.folders"):
            self._fields.set(path, {key: one for key, one in self._fields.get(path).items() if key != self.selected})

    def _take_match(self) -> None:
        self._fields.set("edit.match", tuple(name for name, box in self.match.items() if box.isChecked()))

    def _browse(self) -> None:
        use = partial(self._apply, class_edits.set_folder, self.selected)
        choose(self, f"Choose the folder of {self.selected}", "folder", use)
