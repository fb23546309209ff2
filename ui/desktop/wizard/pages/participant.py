"""Step 1: the study and the participant."""

import os
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLineEdit

from erpstudio.errors import UserError, counted, listing
from erpstudio.storage.bids.changes.exclusions import Exclusions
from erpstudio.storage.bids.participant import Participant, check_label
from erpstudio.storage.bids.run import DERIVED, Run
from erpstudio.storage.bids.sessions import UNNAMED, ages_by_session, run_date, suggest_session
from ui.desktop import theme
from ui.desktop.phrases import HANDS, SEXES
from ui.desktop.widgets.frames import card, column, form, is_tall, row
from ui.desktop.widgets.participants_table import ParticipantsTable, history_cells
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import paragraph
from ui.desktop.wizard.draft import Draft, Person
from ui.desktop.wizard.pages.base import Page

_FIELD_WIDTH = 170
_NO_RUNS = "They have none yet. If they have come before, click them above or type their code."
_SENSITIVE = {None: "Not asked", False: "No", True: "Yes, or unsure"}


def _describe_sessions(own: list[Run], session: str) -> str:
    if not any(run.session for run in own) and not (own and session):
        return "Name the visit if participants come more than once, such as 01 or pre."
    days = {run.session: run_date(run) for run in reversed(own)}
    before = [f"{name or UNNAMED} on {day:%Y-%m-%d}" if day else name or UNNAMED for name, day in days.items()]
    now = "This run joins that session." if session in days else "This is a new session."
    return f"So far: {listing(reversed(before), 4)}. {now if session else 'This run is in no session.'}"


def _places(code: str, session: str) -> list[list[Cell]]:
    """Return the folders that a run is written to, with what each gets."""
    try:
        visit = f"ses-{check_label(session, 'session name')}/" if session else ""
        folder = f"sub-{check_label(code, 'participant code')}/{visit}eeg/"
    except UserError:  # the foot of the page says why
        return []
    return [
        ["participants.tsv", "The details above"],
        [folder, "The unfiltered EEG with its markers, as BrainVision files"],
        [f"sourcedata/{folder}", "The protocol, the order of trials and the raw timestamps"],
        [f"{DERIVED.as_posix()}/{folder}", "The averages, the predictions and the model"],
    ]


class ParticipantPage(Page):
    """It offers the next free code and the next session, and recalls a participant who has come before."""

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        fields = self.fields
        self._offered, self._recalled = "", False
        self._recalled_age: float | None = None
        self._offered_session, self._session_for = "", ("", "")
        self._where, self._who, self._visits, self._groups = paragraph(), paragraph(), paragraph(), paragraph()
        folder = fields.path("choices.study", "folder", "Choose the study's folder", "A name, or a folder")
        self._code = code = fields.line("person.code", tip="Letters and digits. It appears in every file's name.")
        self._session = fields.line("session", "None", "A name for this visit, in letters and digits")
        sex, group = fields.choice("person.sex", SEXES), fields.line("person.group", "None", blank=None)
        age = fields.number("person.age", (-1, 130, 0.01), " years", blank="Not recorded")
        age.setSingleStep(1)
        self._ages = paragraph()
        hand = fields.choice("person.handedness", HANDS)
        photosensitive = fields.choice("person.photosensitive", _SENSITIVE, "Flicker is refused for anyone who is")
        for field in (code, self._session, sex, group, age, hand, photosensitive):
            field.setFixedWidth(_FIELD_WIDTH)
        ask = paragraph("Ask about seizures, their own or a close relative's.")
        self._study = card("Study", form(("Name or folder", folder), ("", self._where)))
        person = form(
            ("Code", row(code, (self._who, 1))),
            ("Session", row(self._session, (self._visits, 1))),
            ("Group", row(group, (self._groups, 1))),
            ("Age", row(age, (self._ages, 1))),
            ("Sex", sex),
            ("Handedness", hand),
            ("Photosensitive", row(photosensitive, (ask, 1))),
            ("Consent", fields.check("person.consent", "The participant has given informed consent")),
        )
        privacy = paragraph("Use a code and never a name. Keep the list that links the two outside the study.")
        self._form, self._lines = person, dict[str, QLineEdit]()
        self.people = ParticipantsTable(brief=True)
        self.people.clicked.connect(self._choose_returning)
        known = card("In this study so far", paragraph("Click someone who has come back."), (self.people, 1))
        self.runs = TextTable("Their runs", ("Session", "Task", "Run", "Date", "Completed"), _NO_RUNS)
        self.files = TextTable("This run's files", ("In the study", "What is kept there"))
        self.files.setSelectionMode(TextTable.SelectionMode.NoSelection)
        self.files.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._files = card("Where this run goes", (self.files, 1))
        left = column(self._study, (card("Participant", privacy, person, None), 1), (self._files, 1))
        self.setLayout(row((left, 5), (column((known, 1), (card("Their earlier runs", (self.runs, 1)), 1)), 4)))
        self.setFocusProxy(code)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._files.setVisible(is_tall(self))

    def react(self, path: str) -> None:
        draft = self.draft
        for part in (self._study, self._code, self._session, self.people):
            part.setEnabled(not draft.resumed)
        try:
            known = draft.known_people()
            runs, exclusions = (draft.study.runs(), draft.study.exclusions()) if known else ([], Exclusions({}))
            if path in ("", "choices.study") and draft.person.code in ("", self._offered):
                draft.person.code = self._offered = draft.next_code()
            self._where.setText(self._describe_study(len(known)))
        except UserError as error:
            self._where.setText(str(error))
            return
        if path == "person.code":
            draft.flicker_confirmed = False
        before = known.get(draft.person.code)
        if path in ("person.code", "choices.study") and (before or self._recalled):
            draft.person = Person(**dict(before)) if before else Person(draft.person.code)
            self._recalled = bool(before)
        if path in ("", "choices.study"):
            self.people.show_people(list(known.values()), runs, exclusions)
        self._ask_own_columns()
        own = [run for run in runs if run.subject == draft.person.code]
        whose = (draft.choices.study, draft.person.code)
        if whose != self._session_for and not draft.resumed:
            if draft.session == self._offered_session:
                draft.session = self._offered_session = suggest_session(runs, draft.person.code)
            self._session_for = whose
        self._recall_age(before, own, path)
        self.runs.show_rows([[run.session or "–", run.task, str(run.number), *history_cells(run)] for run in own])
        self.files.show_rows(_places(draft.person.code, draft.session))
        self._who.setText(
            f"Has {counted(len(own), 'run')} here already, which stay." if before else "A new participant."
        )
        if reason := exclusions.reasons.get(f"sub-{draft.person.code}"):
            self._who.setText(f"Is excluded ({reason}), so analyses will leave this run out.")
        self._visits.setText(_describe_sessions(own, draft.session))
        groups = sorted({person.group for person in known.values() if person.group})
        self._groups.setText(f"So far: {listing(groups, 6)}." if groups else "")

    def _recall_age(self, known: Participant | None, own: list[Run], path: str) -> None:
        """An age is recalled only within its session. At a new one it would be out of date."""
        draft, ages = self.draft, ages_by_session(own, known) if known else {}
        session = draft.session.removeprefix("ses-")
        untouched = path == "session" and draft.person.age == self._recalled_age
        if known and (untouched or path in ("person.code", "choices.study")):
            draft.person.age = self._recalled_age = ages.get(session) if session else known.age
        before = [f"{age:g} at {name or 'first'}" for name, age in ages.items() if age is not None and name != session]
        self._ages.setText(f"Their age today. It was {listing(before, 4)}." if before else "")

    def _choose_returning(self) -> None:
        if person := self.people.person:
            self.fields.set("person.code", person.code)

    def _ask_own_columns(self) -> None:
        """Keep a field for each column that the lab has added to this study."""
        names, values = self.people.own_columns, self.draft.person.columns
        for name in self._lines.keys() - names:
            self._form.removeRow(self._lines.pop(name))
            values.pop(name, None)
        for name in names:
            if name not in self._lines:
                line = self._lines[name] = QLineEdit(placeholderText="Not recorded")
                line.setObjectName(f"columns.{name}")
                line.setFixedWidth(_FIELD_WIDTH)
                line.setAccessibleName(name)
                line.textEdited.connect(partial(self._take_own, name))
                self._form.addRow(theme.label(name, "muted"), line)
            if self._lines[name].text().strip() != values.get(name, ""):
                self._lines[name].setText(values.get(name, ""))

    def _take_own(self, name: str, text: str) -> None:
        values = {**self.draft.person.columns, name: text.strip()}
        self.fields.set("person.columns", {key: value for key, value in values.items() if value})

    def _describe_study(self, n_people: int) -> str:
        root = self.draft.study.root
        if not self.draft.choices.study:
            return ""
        if n_people:
            return f"It has {counted(n_people, 'participant')} so far, in {root}."
        try:
            crowded = not self.draft.study.exists and bool(os.listdir(root))  # noqa: PTH208
        except (OSError, ValueError):
            crowded = False
        caution = " That folder holds other files; an empty one is better." if crowded else ""
        return f"A new study will be made in {root}.{caution}"
