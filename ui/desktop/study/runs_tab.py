"""The study's participants and runs, each with its quality."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTableView, QWidget

from erpstudio.errors import UserError, listing
from erpstudio.progress import Progress
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.changes.edits import include
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.sessions import completion
from erpstudio.storage.bids.study import PRESET_OF_TASK
from ui.desktop import theme
from ui.desktop.phrases import MANY_REJECTED, duration, name_fields
from ui.desktop.study import corrections
from ui.desktop.study.selection import EVERYONE, PICKED, DataSelection
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.frames import card, column, row
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.participants_table import ParticipantsTable, history_cells
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import paragraph

if TYPE_CHECKING:
    from erpstudio.analysis.erp.run_quality import RunQuality

_COLUMNS = ("Participant", "Task", "Run", "Kind", "Length", "Electrodes", "Trials kept", "Date", "Completed", "Quality")
_HINT = "Select runs to work on those alone. Drop EEG files or folders anywhere here to import them."
_EMPTY = "This study has no runs yet.\nPress Record, or drop EEG files here."
_LOOSE = "This folder is not a study, but the other tabs can work on its files as they are."

Qualities = dict[Run, "RunQuality | str"]
"""Each run's quality, or why it cannot be read."""


def _assess(runs: list[Run], qualities: Qualities, progress: Progress) -> None:
    from erpstudio.analysis.erp.run_quality import run_quality

    for done, run in enumerate(runs):
        progress("Judging the runs", done, len(runs))
        try:
            qualities[run] = run_quality(
                run.vhdr,
                run.protocol() or (load_preset(PRESET_OF_TASK[run.task]) if run.task in PRESET_OF_TASK else None),
            )
        except UserError as error:
            qualities[run] = name_fields(str(error))


def _figures(quality: "RunQuality | str | None") -> list[Cell]:
    if quality is None or isinstance(quality, str):
        return ["", "", "", "", (quality, "danger") if quality else ("not judged yet", "muted")]
    trials, rejected = quality.n_trials, quality.n_rejected or 0
    poor = quality.faults or quality.lost_seconds or rejected > MANY_REJECTED * (trials or 0)
    return [
        ("SIMULATED", "warning") if quality.simulated else "real",
        "cut" if quality.seconds is None else duration(quality.seconds),
        f"{quality.n_channels} at {quality.sfreq:g} Hz",
        "–" if trials is None else f"{trials - rejected} of {trials}",
        (f"{'!' if poor else '✓'}  {quality.summary}", "warning" if poor else "good"),
    ]


class RunsTab(QWidget):
    """Rows appear at once, and their quality as each run is read."""

    resume = Signal(object)
    """A run whose trials are to go on in a new one."""
    changed = Signal()
    """The study was changed from here."""

    def __init__(self, selection: DataSelection) -> None:
        super().__init__()
        self._selection, self.bar = selection, JobBar()
        self._qualities: Qualities = {}
        self._histories: dict[Run, list[Cell]] = {}
        self._n_shown = 0
        self.table, self._details = TextTable("Runs", _COLUMNS), paragraph(_HINT)
        self.table.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        self.table.selectionModel().selectionChanged.connect(self._pick)
        self.people = ParticipantsTable()
        self.people.selectionModel().selectionChanged.connect(self._update_buttons)
        self.people.doubleClicked.connect(lambda: self._edit_person())
        self.bar.job.progressed.connect(self._show_progress)
        self._resume = button("Resume it", lambda: self.resume.emit(selection.picked[0]), "Go on at its next trial")
        self._session = button(
            "Name or move the session…", lambda: self._ask(corrections.ask_session, selection.picked[0])
        )
        self._exclude_runs = button("", lambda: self._toggle([run.name for run in selection.picked]))
        self._exclude_person = button("", lambda: self._toggle(self._person_names()))
        self._for_person = [
            button("Edit details…", self._edit_person, "Sex, group and your own columns"),
            button("Correct the code…", self._rename_person),
            self._exclude_person,
        ]
        runs = card("", (self.table, 1), row((self._details, 1), self._resume, self._session, self._exclude_runs))
        people = card("", row(theme.label("Participants", "heading"), None, *self._for_person), (self.people, 1))
        self.setLayout(column(self.bar, (runs, 3), (people, 2), gap=6, margins=(12, 10, 12, 12)))

    def reread(self) -> None:
        """Show the selection's runs, and judge those that are new."""
        selection = self._selection
        self._histories = {run: history_cells(run) for run in selection.runs}
        self.table.waiting = _LOOSE if selection.holds_loose_files() else _EMPTY
        self.table.clearSelection()
        self._show()
        if new := [run for run in selection.runs if run not in self._qualities]:
            self.bar.job.start("Judging the runs", partial(_assess, new, self._qualities), lambda _: self._show())
        try:
            self.people.show_people(selection.study.participants(), selection.runs, selection.study.exclusions())
        except UserError as error:
            self.bar.banner.say(str(error), "problem")
        self._update_buttons()

    def _show_progress(self) -> None:
        if len(self._qualities) != self._n_shown:
            self._show()

    def _show(self) -> None:
        selection, self._n_shown = self._selection, len(self._qualities)
        sessions = any(run.session for run in selection.runs)
        rows: list[list[Cell]] = []
        before = None
        for run in selection.runs:
            who = (run.subject, "muted") if run.subject == before else run.subject
            *figures, quality = _figures(self._qualities.get(run))
            session = [run.session or "–"] if sessions else []
            cells = [who, *session, run.task, str(run.number), *figures, *self._histories.get(run, ("", ""))]
            if reason := selection.exclusions.reason(run):
                cells = [(cell if isinstance(cell, str) else cell[0], "muted") for cell in cells]
                quality = (f"Excluded: {reason}", "warning")
            rows.append([*cells, quality])
            before = run.subject
        self.table.show_rows(rows, (_COLUMNS[0], "Session", *_COLUMNS[1:]) if sessions else _COLUMNS)

    def _pick(self) -> None:
        selection = self._selection
        selection.picked = tuple(selection.runs[index] for index in self.table.chosen if index < len(selection.runs))
        selection.who = PICKED if selection.picked else EVERYONE
        if selection.picked:
            selection.task = selection.picked[0].task
        self._update_buttons()
        quality = self._qualities.get(selection.picked[0]) if len(selection.picked) == 1 else None
        if quality is None or isinstance(quality, str):
            self._details.setText(quality or _HINT)
            return
        culprits = f" Most rejections are on {listing(quality.culprits)}." if quality.culprits else ""
        about = f"{quality.path.name} has {quality.n_markers} markers. {quality.summary}.{culprits}"
        self._details.setText(" ".join([about, *map(name_fields, quality.warnings[:3])]))

    def _update_buttons(self) -> None:
        """Fit the buttons to what is selected."""
        picked = self._selection.picked
        self._resume.setVisible(len(picked) == 1 and completion(picked[0]).trials_left)
        self._session.setEnabled(len({(run.subject, run.session) for run in picked}) == 1)
        self._exclude_runs.setEnabled(bool(picked))
        what = "the runs" if len(picked) > 1 else "the run"
        excluded = self._are_excluded([run.name for run in picked])
        self._exclude_runs.setText(f"Include {what} again" if excluded else f"Exclude {what}…")
        excluded = self._are_excluded(self._person_names())
        self._exclude_person.setText("Include them again" if excluded else "Exclude them…")
        for one in self._for_person:
            one.setEnabled(self.people.person is not None)

    def _person_names(self) -> list[str]:
        return [f"sub-{person.code}"] if (person := self.people.person) else []

    def _are_excluded(self, names: list[str]) -> bool:
        return bool(names) and set(names) <= self._selection.exclusions.reasons.keys()

    def _toggle(self, names: list[str]) -> None:
        if not self._are_excluded(names):
            self._ask(corrections.ask_reason, names)
            return
        study = self._selection.study
        self.bar.job.start(
            "Including", lambda _: f"No longer excluded: {listing(include(study, names), 3)}.", self._report
        )

    def _edit_person(self) -> None:
        if person := self.people.person:
            self._ask(corrections.ask_details, person, self.people.own_columns)

    def _rename_person(self) -> None:
        if person := self.people.person:
            self._ask(corrections.ask_code, person.code)

    def _ask(self, question: Callable[..., corrections.ChangeDialog], *about: object) -> None:
        question(self, self._selection.study, *about).made.connect(self._report)

    def _report(self, outcome: str) -> None:
        self.people.clearSelection()
        self.changed.emit()
        self.bar.banner.say(outcome, "info")
