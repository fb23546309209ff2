"""The Help menu's windows: the check of this computer, the shortcuts, and About."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QDialog, QMessageBox, QWidget

from erpstudio import __version__
from erpstudio.progress import Progress
from ui.desktop import theme
from ui.desktop.icon import icon_image
from ui.desktop.start_page import NOT_MEDICAL
from ui.desktop.widgets.buttons import button, shortcut_text
from ui.desktop.widgets.choosing import choose, save_text
from ui.desktop.widgets.dialog import Dialog
from ui.desktop.widgets.frames import card, column, form, holder, row, scrolling
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.text import paragraph

if TYPE_CHECKING:
    from erpstudio.diagnostics.doctor import Check

_SHORTCUTS = {
    "Anywhere": {
        "Ctrl+N": "New recording",
        "Ctrl+E": "Design an experiment",
        "Ctrl+O": "Open a study",
        "Ctrl+W": "Back to the start page",
        "Ctrl+T": "Light or dark",
        "Ctrl+Q": "Quit",
    },
    "In the wizard": {"Ctrl+Return": "Next, or start", "Alt+Left": "Back"},
    "While recording": {
        "Ctrl+P": "Pause or resume",
        "Ctrl+R": "Repeat the run",
        "Ctrl+M": "Add a note",
        "Ctrl+.": "Stop",
        "Ctrl+0": "Reset the layout",
    },
    "In a study": {"Ctrl+I": "Import files", "Ctrl+Return": "Do the tab's work", "Ctrl+Tab": "Next tab"},
}


def _run_checks(folder: Path, progress: Progress) -> "list[Check]":
    from erpstudio.diagnostics.doctor import run_checks

    return run_checks(folder, progress)


class Doctor(Dialog):
    """Checks this computer, and says how to mend what is wrong."""

    def __init__(self, parent: QWidget, folder: Path) -> None:
        super().__init__(parent, "Check this computer")
        self.checks: list[Check] = []
        self.bar, self._findings = JobBar(), column()
        self.save = button("Save for a bug report…", self._ask_where, "It holds nothing about any participant")
        self.save.setEnabled(False)
        self.lay_out(self.bar, (scrolling(card("", self._findings, None)), 1), aside=self.save)
        self.resize(720, min(520, parent.height()))
        self.bar.job.start("Checking", partial(_run_checks, folder), self._show)

    def _show(self, checks: "list[Check]") -> None:
        self.checks = checks
        for check in checks:
            name = theme.label(f"{'✓' if check.ok else '✕'}  {check.name}", "good" if check.ok else "danger")
            name.setFixedWidth(150)
            name.setAlignment(Qt.AlignmentFlag.AlignTop)
            cure = [paragraph(check.cure)] if check.cure and not check.ok else []
            self._findings.addLayout(row(name, (column(paragraph(check.finding, ""), *cure, gap=2), 1)))
        self.save.setEnabled(True)

    def _ask_where(self) -> None:
        from erpstudio.diagnostics.doctor import report_text

        save = partial(save_text, text=report_text(self.checks))
        choose(self, "Save the findings", "save", save, Path.home() / "erpstudio-doctor.txt", "Text (*.txt)")


def show_shortcuts(parent: QWidget) -> QDialog:
    """List the keys."""
    cards = []
    for place, shortcuts in _SHORTCUTS.items():
        rows = [(shortcut_text(keys), theme.label(what)) for keys, what in shortcuts.items()]
        cards.append(card(place, form(*rows), None))
    window = Dialog(parent, "Shortcuts")
    window.lay_out(holder(row(column(cards[0], cards[1]), column(cards[2], cards[3]))))
    window.show()
    return window


def show_about(parent: QWidget) -> QDialog:
    """Say what this is, and what it is not."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("About ERP Studio")
    box.setIconPixmap(QPixmap.fromImage(icon_image(64)))
    box.setText(f"ERP Studio {__version__}")
    box.setInformativeText(
        f"{NOT_MEDICAL} Do not use it to diagnose or treat anyone.\n\n"
        "It is free software under the GNU General Public License, version 3 or later, and comes with no warranty."
    )
    box.open()
    return box
