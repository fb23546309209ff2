"""Importing files: what they hold, whose they are, and what they leave unsaid."""

import argparse
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from erpstudio.errors import UserError, listing
from erpstudio.progress import Progress
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.registry import ReadOptions
from ui.cli.arguments.files import add_reading, reading_of
from ui.desktop.phrases import duration, field_name, parse_markers
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.dialog import Dialog
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import card, column, form, holder, row, scrolling
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.protocol_fields import markers_field
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import paragraph

if TYPE_CHECKING:
    from erpstudio.storage.bids.importing import Imported

_MAX_DESCRIBED = 30  # files: a judgement, since each is read
_DEBOUNCE_MS = 700  # after the last key, before they are read again: a judgement
_OVERRIDES = {
    "rename": "Such as Ch1=Fz, Ch2=Cz",
    "types": "Such as EXG1=eog",
    "bads": "Names with commas",
    "cap": "Such as biosemi64",
    "unit": "V, mV, uV or nV",
    "scale": "A factor",
    "rate": "In Hz",
    "encoding": "Such as cp1250",
    "decimal": "point or comma",
    "stream": "Of an XDF file",
    "events_file": "In place of the file's markers",
}
"""Hints by setting. The command line's parser reads the answers."""


@dataclass
class ImportForm:
    """What the user says of the files."""

    paths: tuple[Path, ...]
    code: str = ""
    task: str = ""
    session: str = ""
    events: str = ""
    overrides: SimpleNamespace = field(default_factory=lambda: SimpleNamespace(**dict.fromkeys(_OVERRIDES, "")))

    def reading(self) -> ReadOptions:
        """Return the overrides."""
        parser = argparse.ArgumentParser(exit_on_error=False)
        add_reading(parser)
        words = [f"--{name.replace('_', '-')}={text}" for name, text in vars(self.overrides).items() if text]
        try:
            return reading_of(parser.parse_args(words, argparse.Namespace(inputs=self.paths)))
        except argparse.ArgumentError as error:
            name = str(error.argument_name).removeprefix("--").replace("-", "_")
            raise UserError(f"In `{name}`, {error.message}.") from error


def _describe(answers: ImportForm, progress: Progress) -> tuple[list[list[Cell]], list[str]]:
    from erpstudio.storage.readers.describing import describe
    from erpstudio.storage.readers.inputs import find_inputs

    warnings: list[str] = []
    entries, options = find_inputs(answers.paths, warnings), answers.reading()
    rows: list[list[Cell]] = []
    for done, entry in enumerate(entries[:_MAX_DESCRIBED]):
        progress("Reading", done, min(len(entries), _MAX_DESCRIBED))
        found = describe(entry.path, options)
        length = duration(found.seconds) if found.contents == "continuous" else found.contents
        markers = listing((f"{label} ({count})" for label, count in found.events.items()), 6)
        rows.append([entry.path.name, length, f"{len(found.eeg_channels)} at {found.sfreq:g} Hz", markers])
        warnings += found.warnings
    rows.extend([entry.path.name, "", "", ""] for entry in entries[_MAX_DESCRIBED:])
    return rows, warnings


def _import(study: Study, answers: ImportForm, progress: Progress) -> "Imported":
    from erpstudio.storage.bids.importing import import_files

    who, events = Participant(code=answers.code) if answers.code else None, parse_markers(answers.events)
    task, session = answers.task or None, answers.session or None
    return import_files(study, answers.paths, who, task, events, answers.reading(), progress, session)


class ImportDialog(Dialog):
    """It stays open after a refusal, so that the answer can be mended."""

    imported = Signal(object)

    def __init__(self, parent: QWidget, study: Study, paths: tuple[Path, ...]) -> None:
        super().__init__(parent, "Import into the study")
        self._study, self.answers, self.bar = study, ImportForm(paths), JobBar()
        self.files = TextTable("Files", ("File", "Length", "EEG channels", "Markers"))
        self.files.setMinimumHeight(90)
        fields = Fields(self.answers, self)
        self._debounce = QTimer(self, singleShot=True, interval=_DEBOUNCE_MS)
        self._debounce.timeout.connect(self._preview)
        fields.changed.connect(lambda path: path.startswith("overrides") and self._debounce.start())
        asked = form(
            ("Participant", fields.line("code", "A code; not needed where the files' names say sub-01")),
            (
                "Session",
                fields.line("session", "Only for participants who come more than once; ses-02 in a name is kept"),
            ),
            ("Task", fields.line("task", "Such as oddball; not needed where the names say task-oddball")),
            ("Markers", markers_field(fields, "events")),
        )
        rows = [(field_name(name), fields.line(f"overrides.{name}", hint)) for name, hint in _OVERRIDES.items()]
        overrides = holder(row(form(*rows[:6]), form(*rows[6:]), gap=18))
        overrides.hide()
        more = button(
            "What a file leaves out or gets wrong…", lambda: overrides.setVisible(overrides.isHidden()), role="link"
        )
        self.go = button("Import", self._start, role="primary")
        body = holder(column((card("", self.files), 1), card("", asked, row(more, None), overrides)))
        note = paragraph("The files are copied, and the originals left as they are.")
        self.lay_out((scrolling(body), 1), self.bar, aside=(note, 1), main=self.go)
        self.resize(800, min(560, parent.height()))
        self.bar.job.running_changed.connect(self._allow)
        self._preview()

    def _allow(self, running: bool) -> None:
        if not running:
            self.go.setEnabled(True)

    def _preview(self) -> None:
        if self.go.isEnabled():
            self.bar.job.start("Reading", partial(_describe, replace(self.answers)), self._show)

    def _show(self, found: tuple[list[list[Cell]], list[str]]) -> None:
        self.files.show_rows(found[0])
        self.bar.banner.say(found[1])

    def _start(self) -> None:
        self._debounce.stop()
        self.bar.job.start("Importing", partial(_import, self._study, replace(self.answers)), self._finish)
        self.go.setEnabled(False)

    def _finish(self, imported: "Imported") -> None:
        self.imported.emit(imported)
        self.accept()
