"""Dialogs that change a study: a code, a session's name, an exclusion, or a participant's details."""

from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLayout, QLineEdit, QWidget

from erpstudio.errors import UserError, listing
from erpstudio.storage.bids.changes import edits, moving, renaming
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.sessions import ages_by_session, first_session
from erpstudio.storage.bids.study import Study
from erpstudio.storage.bids.tsv import cell
from ui.desktop.phrases import HANDS, SEXES
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.dialog import Dialog
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import card, form, row, scrolling
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.text import paragraph

_WIDTH = 560


class ChangeDialog(Dialog):
    """Makes one change from its `answers`. It stays open after a refusal, and while the change is under way."""

    made = Signal(str)
    """What was done, in a sentence."""

    def __init__(self, parent: QWidget, title: str, **answers: str) -> None:
        super().__init__(parent, title)
        self.answers, self.bar = SimpleNamespace(**answers), JobBar()
        self.fields = Fields(self.answers, self)
        self.bar.cancel.hide()
        self.setMinimumWidth(_WIDTH)

    def ask(self, body: QWidget, verb: str, change: Callable[[], str]) -> None:
        """Show the questions. `change` runs off the window's thread."""
        go = button(
            verb, lambda: self.bar.job.start(self.windowTitle(), lambda _: change(), self._finish), role="primary"
        )
        self.bar.job.running_changed.connect(go.setDisabled)
        self.bar.job.running_changed.connect(body.setDisabled)
        self.lay_out((body, 1), self.bar, main=go)
        self.open()

    def reject(self) -> None:
        if not self.bar.job.running:
            super().reject()

    def _finish(self, outcome: str) -> None:
        self.made.emit(outcome)
        self.accept()


def ask_code(parent: QWidget, study: Study, code: str) -> ChangeDialog:
    """Ask for a participant's right code."""
    dialog = ChangeDialog(parent, f"Correct the code of participant {code}", code=code)
    note = "All their files are renamed, and no sample changes. Reports that were written before keep the old code."
    dialog.ask(
        card("", form(("New code", dialog.fields.line("code"))), paragraph(note)),
        "Rename",
        lambda: f"Participant {code} is now {renaming.rename_participant(study, code, dialog.answers.code)}.",
    )
    return dialog


def ask_session(parent: QWidget, study: Study, run: Run) -> ChangeDialog:
    """Ask for the name of the session that a run is in, and whose it is."""
    dialog = ChangeDialog(parent, "Name or move the session", session=run.session, code=run.subject)
    which = f"in session {run.session}" if run.session else "that are in no session"

    def rename() -> str:
        if (to := dialog.answers.code.removeprefix("sub-")) != run.subject:
            to, new = moving.move_session(study, run.subject, run.session, to, dialog.answers.session)
            return f"Those runs are now session {new} of participant {to}. Check the details of whoever is affected."
        new = renaming.rename_session(study, run.subject, run.session, dialog.answers.session)
        return f"Those runs of participant {run.subject} are now in session {new}."

    note = paragraph(
        f"This renames all the runs of participant {run.subject} {which}. If they were recorded under the wrong code, "
        "give the right one. No sample changes."
    )
    asked = form(("Session", dialog.fields.line("session", "Such as 01 or pre")), ("Code", dialog.fields.line("code")))
    dialog.ask(card("", asked, note), "Rename", rename)
    return dialog


def ask_reason(parent: QWidget, study: Study, names: Sequence[str]) -> ChangeDialog:
    """Ask why some runs or participants are to be left out."""
    dialog = ChangeDialog(parent, "Exclude from the analyses", reason="")
    note = f"Every analysis will leave out {listing(names, 3)}, and give this reason. No file is deleted."
    dialog.ask(
        card("", form(("Reason", dialog.fields.line("reason", "Such as: fell asleep"))), paragraph(note)),
        "Exclude",
        lambda: f"Excluded {listing(edits.exclude(study, names, dialog.answers.reason), 3)}.",
    )
    return dialog


def ask_details(parent: QWidget, study: Study, person: Participant, columns: Sequence[str]) -> ChangeDialog:
    """Ask for a participant's row of participants.tsv, which has the lab's own `columns`."""
    known = {column: cell(value) for column, value in person.cells().items()}
    paths = {name: name for name in ("group", "age", "sex", "handedness")}
    paths |= {f"own{number}": name for number, name in enumerate(columns)}
    before = {path: known.get(column, "") for path, column in paths.items()}
    runs = study.all_runs()
    ages, first = ages_by_session(runs, person), first_session(runs, person.code)
    later = {f"age{number}": session for number, session in enumerate(ages) if session != first}
    before |= {path: "" if ages[session] is None else cell(ages[session]) for path, session in later.items()}
    dialog = ChangeDialog(parent, f"Participant {person.code}", **before, new_column="", new_value="")
    fields, answers = dialog.fields, vars(dialog.answers)
    line: Callable[[str], QLineEdit] = partial(fields.line, hint="Not recorded")
    rows: list[tuple[str, QWidget | QLayout]] = [
        ("Group", line("group")),
        ("Age at first" if later else "Age", line("age")),
        *((f"Age at session {session}", line(path)) for path, session in later.items()),
        ("Sex", fields.choice("sex", {value or "": text for value, text in SEXES.items()})),
        ("Handedness", fields.choice("handedness", {value or "": text for value, text in HANDS.items()})),
        *((name, line(f"own{number}")) for number, name in enumerate(columns)),
        ("A new column", row(fields.line("new_column", "Its name"), fields.line("new_value", "Their value"), gap=6)),
    ]

    def save() -> str:
        changed = {column: answers[path] for path, column in paths.items() if answers[path] != before[path]}
        if answers["new_column"]:
            changed[answers["new_column"]] = answers["new_value"]
        elif answers["new_value"]:
            raise UserError("Give the new column a name.")
        new_ages = {session: answers[path] for path, session in later.items() if answers[path] != before[path]}
        for text in new_ages.values():  # so that nothing is saved if one is refused
            edits.checked_cells({"age": text})
        edits.set_details(study, person.code, changed)
        for session, text in new_ages.items():
            edits.set_age(study, person.code, session, text)
        return f"Saved the details of participant {person.code}."

    body = card("", form(*rows), paragraph("These are kept in the study's BIDS tables. Never enter a name."), None)
    dialog.resize(_WIDTH, min(body.sizeHint().height() + 130, parent.window().height()))
    dialog.ask(scrolling(body), "Save", save)
    return dialog
