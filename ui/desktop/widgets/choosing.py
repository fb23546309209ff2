"""Choosing files and folders, and opening them in other programs. No dialog blocks the window's thread."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QWidget

from erpstudio.atomic import writing_to
from erpstudio.errors import UserError

Mode = Literal["folder", "file", "files", "save"]
_MODES = {
    "folder": QFileDialog.FileMode.Directory,
    "file": QFileDialog.FileMode.ExistingFile,
    "files": QFileDialog.FileMode.ExistingFiles,
    "save": QFileDialog.FileMode.AnyFile,
}


def choose(
    parent: QWidget, title: str, mode: Mode, then: Callable[..., object], start: Path | str = "", kinds: str = ""
) -> None:
    """Ask for a path, or in the mode ``files`` for several, and pass each to `then` as an argument."""
    start = Path(start or Path.home())
    folder = next((folder for folder in (start, *start.parents) if folder.is_dir()), Path.home())
    dialog = QFileDialog(parent, title, str(folder), kinds)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(_MODES[mode])
    dialog.setOption(QFileDialog.Option.ShowDirsOnly, mode == "folder")
    if mode == "save":
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(start.suffix)
        dialog.selectFile(start.name)
    dialog.filesSelected.connect(lambda names: then(*map(Path, names)))
    dialog.open()


def reveal(path: Path) -> None:
    """Open a file or folder in the program that the system has for it."""
    if not (path.exists() and QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.absolute())))):
        raise UserError(f"No program on this computer opened {path}. Open it by hand.")


def save_text(path: Path, text: str) -> None:
    """Write a file that the user has named."""
    with writing_to(path):
        path.write_text(text, encoding="utf-8", newline="\n")
