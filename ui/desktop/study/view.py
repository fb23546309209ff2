"""A study: its runs, and a tab for each kind of work on them."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMenu, QTabWidget, QWidget

from erpstudio.errors import counted
from erpstudio.storage.bids.study import Study
from ui.desktop import theme
from ui.desktop.study.averages_tab import AveragesTab
from ui.desktop.study.classify_tab import ClassifyTab
from ui.desktop.study.electrodes_tab import ElectrodesTab
from ui.desktop.study.erp.review_tab import ReviewTab
from ui.desktop.study.erp.state import ErpState, holds_stored_averages
from ui.desktop.study.import_dialog import ImportDialog
from ui.desktop.study.methods_tab import MethodsTab
from ui.desktop.study.report_tab import ReportTab
from ui.desktop.study.runs_tab import RunsTab
from ui.desktop.study.selection import DataSelection
from ui.desktop.widgets.buttons import button, menu_button
from ui.desktop.widgets.choosing import choose, reveal
from ui.desktop.widgets.frames import column, row
from ui.desktop.widgets.text import OneLine, set_tip

if TYPE_CHECKING:
    from erpstudio.storage.bids.importing import Imported


class StudyView(QWidget):
    """Files that are dropped on it are imported, or on the Classify tab classified where they are."""

    left = Signal()
    record = Signal(object)

    def __init__(self, root: Path) -> None:
        super().__init__(acceptDrops=True)
        self.selection = selection = DataSelection(Study(root))
        self._erp = erp = ErpState()
        self.review, self.averages = ReviewTab(selection, erp), AveragesTab(selection, erp)
        self.runs, self.methods = RunsTab(selection), MethodsTab(selection)
        self.electrodes, self.classify, self.report = (
            ElectrodesTab(selection),
            ClassifyTab(selection),
            ReportTab(selection, erp),
        )
        self.runs.changed.connect(self.reread)
        self.tabs = QTabWidget()
        self.tabs.setObjectName("pages")
        for title in ("Runs", "Review", "Averages", "Methods", "Electrodes", "Classify", "Report"):
            self.tabs.addTab(getattr(self, title.lower()), title)
        self._contents, name = theme.label(role="muted"), OneLine(root.name, "page")
        set_tip(name, str(root))
        self._adding = QMenu(self)
        files = partial(choose, self, "Choose EEG files", "files", self.import_files)
        self.addAction(self._adding.addAction("Files…", "Ctrl+I", files))
        self._adding.addAction("A folder…", partial(choose, self, "Choose a folder", "folder", self.import_files))
        add = menu_button("Import", self._adding, "Copy other programs' files into this study")
        head = row(
            button("‹ Start", self.left.emit, "Back to the start page (Ctrl+W)"),
            (name, 1),
            self._contents,
            button("Show the folder", partial(reveal, root), str(root)),
            add,
            button("Record", partial(self.record.emit, root), "A new recording in this study"),
        )
        head.setContentsMargins(12, 8, 12, 0)
        self.setLayout(column(head, (self.tabs, 1), gap=2))
        self.reread()
        if not selection.runs and holds_stored_averages(root):
            self.averages.use_files(root)
            self._contents.hide()
            self.tabs.setCurrentWidget(self.averages)

    def reread(self) -> None:
        """Look at the study's folder again."""
        self.selection.reread()
        self._erp.stale = True
        runs = self.selection.runs
        people = counted(len({run.subject for run in runs}), "participant")
        self._contents.setText(f"{people}, {counted(len(runs), 'run')}" if runs else "No runs yet")
        self._contents.setVisible(bool(runs) or not self.selection.outside)
        self.runs.reread()

    def import_files(self, *paths: Path) -> ImportDialog:
        """Ask whose files these are, and import them."""
        dialog = ImportDialog(self, self.selection.study, paths)
        dialog.imported.connect(self._show_imported)
        dialog.rejected.connect(self.reread)  # some files may have gone in before a refusal
        dialog.open()
        return dialog

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # A file manager deletes what it has "moved".
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        if self.tabs.currentWidget() is self.classify:
            self.classify.use_files(*paths)
        else:
            self.import_files(*paths)

    def _show_imported(self, imported: "Imported") -> None:
        self.tabs.setCurrentWidget(self.runs)
        self.reread()
        lines = [f"Imported {counted(len(imported.files), 'file')}.", *imported.warnings]
        self.runs.bar.banner.say(lines, "notice" if imported.warnings else "info")
