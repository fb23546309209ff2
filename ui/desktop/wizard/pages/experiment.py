"""Step 4: the protocol and its design, another program's markers, and the room."""

import copy
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QTabWidget

from erpstudio.errors import UserError, counted, listing
from erpstudio.live.recording.marker_watch import count_markers
from erpstudio.progress import Progress
from erpstudio.protocol import markers
from erpstudio.protocol.class_colours import class_colours
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import MAX_PRACTICE_TRIALS, MAX_RUNS, MAX_TRIALS
from erpstudio.protocol.tree import ClassTree
from erpstudio.protocol.writing import commented_text
from stimuli.checking import check_stimuli, stand_in_notice
from ui.desktop.jobs import Job
from ui.desktop.phrases import duration
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose, save_text
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import card, column, form, holder, row
from ui.desktop.widgets.protocol_fields import PROTOCOL_FILES, protocol_options
from ui.desktop.widgets.text import Banner, OneLine, Tone, paragraph
from ui.desktop.wizard.choices import Edits
from ui.desktop.wizard.design.marker_listener import MarkerListener
from ui.desktop.wizard.design.markers_panel import MarkersPanel
from ui.desktop.wizard.design.screen_preview import ScreenPreview
from ui.desktop.wizard.design.settings import Design
from ui.desktop.wizard.design.speller_panel import SpellerPanel
from ui.desktop.wizard.design.stimuli_panel import StimuliPanel
from ui.desktop.wizard.design.tree_editor import TreeEditor
from ui.desktop.wizard.design.trial_panel import TrialPanel
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.listener import Listener
from ui.desktop.wizard.pages.base import Page
from ui.desktop.wizard.room_panel import RoomPanel

_TABS = ("Classes", "Symbols", "Trial", "Markers", "Category tree", "Screen and sound")
STIMULI, SYMBOLS, TRIAL, MARKERS, TREE, ROOM = range(len(_TABS))
_NOT_DESIGN = {"task", "method", "options", "commands", "presented_elsewhere"}
"""The changes that belong to a recording, and that a protocol's file does not hold."""
_RECHECK_AFTER = {"", "choices.protocol", "edit.presented_elsewhere", "edit.markers", "duration"}
_RECHECK_AFTER |= {"edit.classes", "edit.folders", "edit.items", "pictures"}
_UNDO = "Undo changes"
_EXTRAS = {markers.CATCH: "catch trial", markers.FREE: "free trial"}
_FLICKER = (
    "This protocol flickers, which can cause seizures in people with photosensitive epilepsy. "
    "Ask whether the participant or a close relative has ever had a seizure. Escape stops the flicker at once."
)


@dataclass(frozen=True)
class _CheckResult:
    """What opening the stimuli or the replayed files has shown."""

    notes: list[str] = field(default_factory=list)
    problem: str = ""
    """What would stop the run."""
    replayed: Protocol | None = None
    markers: Counter[str] | None = None


def _examine_stimuli(protocol: Protocol, progress: Progress) -> _CheckResult:
    problems = check_stimuli(protocol, progress)
    if fatal := [problem.text for problem in problems if problem.fatal]:
        return _CheckResult(problem=f"{fatal[0]} It is one of {len(fatal)} problems." if fatal[1:] else fatal[0])
    return _CheckResult([problem.text for problem in problems])


def _examine_replay(draft: Draft, protocol: Protocol, progress: Progress) -> _CheckResult:
    from erpstudio.live.recording.replay import replayed_recordings

    recordings = replayed_recordings(draft.choices.source)
    counts = count_markers(Counter(), (event.label for recording in recordings for event in recording.events))
    try:
        fitted = draft.replay_protocol(protocol)
    except UserError as error:
        return _CheckResult(problem=str(error), markers=counts)
    return _CheckResult([f"The replay's markers name the classes {listing(fitted.classes)}."], "", fitted, counts)


def _dropped_folders(event: QDropEvent) -> list[Path]:
    paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
    return [path for path in paths if path.is_dir()]


class ExperimentPage(Page):
    """Each protocol keeps its own changes. Nothing here needs an amplifier."""

    def __init__(self, draft: Draft, listener: Listener, marker_listener: MarkerListener) -> None:
        super().__init__(draft)
        fields, self._listener, self._marker_listener = self.fields, listener, marker_listener
        self._design, self._was_invalid = Design(draft), False
        self._replayed: Protocol | None = None
        """With the classes that the replayed files hold."""
        self._marker_source = (draft.choices.source, draft.choices.device.markers)
        self._settings = settings = Fields(self._design, self)
        settings.changed.connect(self.answer)
        self.job, self.notice, self._unreadable = Job(self), Banner(), paragraph()
        self.job.failed.connect(lambda message: self._take_result(_CheckResult(problem=message)))
        self._presets = fields.choice("choices.protocol", {})
        own = button("Open…", self._ask_which, "A protocol in a TOML file")
        self._save = button("Save as…", self._ask_where, "A short protocol file with your changes, to keep or share")
        self._undo = button(_UNDO, self._undo_or_redo, "Between the protocol as it is stored, and with your changes")
        self._undone: dict[str, Edits] = {}
        """By protocol, what was last undone."""
        self._trials = fields.number("trials", (1, MAX_TRIALS, 1), " trials", "Rounded to whole blocks of every class")
        self._runs = settings.number("runs", (1, MAX_RUNS, 1), " runs", "The participant rests between runs")
        practice = settings.number(
            "practice", (0, MAX_PRACTICE_TRIALS, 1), " to practise", "They are recorded, but not averaged"
        )
        self._length = OneLine(role="strong")
        self._task = fields.line("edit.task", tip="The experiment's name in the study's file names")
        self._task.setFixedWidth(130)
        self._elsewhere = fields.check("edit.presented_elsewhere", "Another program shows the stimuli")
        self._counts = holder(row(self._trials, self._runs, practice, (self._length, 1), gap=6))
        self._form = form(
            ("Protocol", row((self._presets, 1), own, self._save, self._undo, gap=6)),
            ("Task name", row(self._task, (self._counts, 100), None, gap=14)),
        )
        self._top = card("", self._form)
        self.flicker = Banner(fields.check("flicker_confirmed", "I have asked, and it is safe"))

        self.stimuli, self.trial = StimuliPanel(draft, fields), TrialPanel(settings)
        self.speller = SpellerPanel(settings)
        self.markers = MarkersPanel(draft, fields, settings, listener, marker_listener)
        self.tree, self.room = TreeEditor(), RoomPanel(draft, fields)
        self.tree.edited.connect(self._set_tree)
        self.tabs = QTabWidget()
        self._to_scale = ScreenPreview(min_height=0)
        room = holder(column(self.room, (self._to_scale, 1)))
        self._panels = (self.stimuli, self.speller, self.trial, self.markers, self.tree, room)
        for name, panel in zip(_TABS, self._panels, strict=True):
            self.tabs.addTab(holder(column(panel), 6), name)
        self.tabs.setCornerWidget(self._elsewhere)
        self._notices = holder(column(self.notice))
        self.tabs.currentChanged.connect(self._fit_tab)
        self._fit_tab(STIMULI)
        details = card("", self._unreadable, (self.tabs, 100), self._notices, None)
        details.layout().setContentsMargins(10, 4, 10, 6)  # type: ignore[union-attr]
        self.setLayout(column(self._top, self.flicker, (details, 1), gap=8))
        self.setAcceptDrops(True)

    def _fit_tab(self, current: int) -> None:
        """Only the tab in front asks for room. The trial's needs that of the notice too."""
        self._notices.setVisible(current != TRIAL)
        for index, panel in enumerate(self._panels):
            panel.setVisible(index == current)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_folders(event) and not self.draft.resumed and not self.draft.is_replay:
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.stimuli.take_folders(*_dropped_folders(event))
        if self.tabs.isTabVisible(STIMULI):
            self.tabs.setCurrentIndex(STIMULI)
        elif self.stimuli.banner.text:
            self.notice.say(self.stimuli.banner.text)

    def react(self, path: str) -> None:
        draft = self.draft
        if path == "flicker_confirmed" and draft.flicker_confirmed and draft.person.photosensitive is None:
            draft.person.photosensitive = False
        if path in ("", "choices.protocol"):
            draft.reload()
            self.stimuli.banner.clear()
        self._presets.set_options(protocol_options(draft.choices.protocol))
        self._design.reread()
        protocol, opens = draft.valid_protocol(), bool(self._design.table)
        elsewhere = draft.is_replay or (draft.edit.presented_elsewhere and not draft.resumed)
        shown = bool(self._design.read("presentation")) and not elsewhere
        self._show_settings(protocol, shown)
        spells = bool(self._design.read("speller"))
        own = {STIMULI: shown and not spells, SYMBOLS: shown and spells, TRIAL: shown}
        self._show_tabs(own | {MARKERS: opens and not shown, TREE: bool(protocol) and not spells, ROOM: shown})
        if shown and spells:
            self.speller.show_protocol(protocol, draft.choices.presenter)
        self.stimuli.show_protocol(protocol if shown and not spells else None)
        if protocol:
            self.tree.show_tree(protocol.class_tree, class_colours(protocol.classes))
        if shown:
            self.trial.show_protocol(protocol, draft.choices.presenter)
            self.room.show_room()
            self._to_scale.show_class(protocol, draft.choices.presenter)
        if (source := (draft.choices.source, draft.choices.device.markers)) != self._marker_source:
            self._marker_source, draft.marker_counts = source, {}
        self._follow_markers(path, opens and not shown and draft.has_person)
        self._settings.refresh()
        if path in _RECHECK_AFTER or (protocol is None) != self._was_invalid:
            self._start_examining(protocol)
        self._was_invalid = protocol is None
        if not shown:
            self._show_markers()

    def _show_markers(self) -> None:
        protocol = self.draft.valid_protocol()
        if protocol and self._replayed and self.draft.edit.markers is None:
            protocol = self._replayed.changed(processing=protocol.processing)
        self.markers.show_protocol(protocol)

    def _show_settings(self, protocol: Protocol | None, shown: bool) -> None:
        draft = self.draft
        for part in (self._top, self.speller, self.trial, self.tree, self._elsewhere):
            part.setEnabled(not draft.resumed)
        self._save.setEnabled(protocol is not None)
        can_redo = not self._is_changed() and draft.choices.protocol in self._undone
        self._undo.setEnabled(self._is_changed() or can_redo)
        self._undo.setText("Redo changes" if can_redo else _UNDO)
        self._task.setPlaceholderText(draft.resumed.run.task if draft.resumed else draft.default_task)
        self._elsewhere.setVisible(draft.edit.presented_elsewhere or (shown and draft.has_person))
        self._form.setRowVisible(0, not draft.resumed)
        self._counts.setVisible(shown)
        self._counts.setEnabled(protocol is not None)
        self._runs.setVisible(self._design.runs is not None)
        self.flicker.say(_FLICKER if protocol and protocol.flickers and draft.has_person else "", "problem")
        try:
            schedule = draft.schedule()
        except UserError:
            schedule = None
        self._length.clear()
        self.stimuli.show_order(schedule)
        if protocol and schedule:
            self._trials.setSingleStep(protocol.block_size)
            n_runs = len({trial.run for trial in schedule.trials})
            runs = "" if n_runs == self._design.runs else f", in {counted(n_runs, 'run')}"
            extra = Counter(trial.label for trial in schedule.trials)
            more = "".join(f", plus {counted(extra[label], noun)}" for label, noun in _EXTRAS.items() if extra[label])
            self._length.setText(f"About {duration(schedule.seconds)}{runs}{more}")

    def _show_tabs(self, wanted: dict[int, bool]) -> None:
        current, opens = self.tabs.currentIndex(), any(wanted.values())
        self.tabs.setVisible(opens)
        self._unreadable.setText("" if opens else "This protocol cannot be opened. Mend its file, or choose another.")
        self._unreadable.setVisible(not opens)
        if opens:
            for index, visible in wanted.items():
                self.tabs.setTabVisible(index, visible)
            self.tabs.setCurrentIndex(current if wanted[current] else min(tab for tab in wanted if wanted[tab]))

    def _follow_markers(self, path: str, from_elsewhere: bool) -> None:
        if not from_elsewhere:
            self._marker_listener.release()
        elif path == "choices.device.markers":
            self._marker_listener.listen()
        elif path in ("", "choices.protocol", "edit.presented_elsewhere", "choices.network"):
            self.markers.offer_sources()
            self._listener.search()

    def _start_examining(self, protocol: Protocol | None) -> None:
        self.job.cancel()
        self._take_result(_CheckResult())
        if protocol and self.draft.is_replay:
            work = partial(_examine_replay, copy.deepcopy(self.draft), protocol)
            self.job.start("Checking", work, self._take_result)
        elif protocol:
            self.job.start("Checking", partial(_examine_stimuli, protocol), self._take_result)

    def _take_result(self, found: _CheckResult) -> None:
        protocol = self.draft.valid_protocol()
        tone: Tone = "info" if found.replayed else "notice"
        self.notice.say([(protocol and stand_in_notice(protocol)) or "", *found.notes], tone)
        self.draft.experiment_problem, self._replayed = found.problem, found.replayed
        if found.markers is not None:
            self.draft.marker_counts = found.markers
            self._show_markers()
        self.changed.emit()

    def _set_tree(self, tree: ClassTree | None) -> None:
        self.fields.set("edit.tree", tree and tree.root)

    def _is_changed(self) -> bool:
        return bool(self.draft.edit.model_dump(exclude_defaults=True, exclude=_NOT_DESIGN))

    def _undo_or_redo(self) -> None:
        """One click must not cost an afternoon's design."""
        choices, edit = self.draft.choices, self.draft.edit
        if self._is_changed():
            self._undone[choices.protocol] = edit
            self._forget_design()
        else:
            own = {name: getattr(edit, name) for name in _NOT_DESIGN}
            choices.edits[choices.protocol] = self._undone.pop(choices.protocol).model_copy(update=own)
            self.fields.set("choices.protocol", choices.protocol)

    def _forget_design(self) -> None:
        self._use(self.draft.choices.protocol)

    def _use(self, name: str) -> None:
        """Use a protocol as it is stored, with this recording's other choices."""
        self.draft.choices.edits[name] = Edits(**self.draft.edit.model_dump(include=_NOT_DESIGN))
        self.fields.set("choices.protocol", name)

    def _ask_which(self) -> None:
        def use(path: Path) -> None:
            self.fields.set("choices.protocol", str(path))

        choose(self, "Open a protocol", "file", use, kinds=PROTOCOL_FILES)

    def _ask_where(self) -> None:
        if not (protocol := self.draft.valid_protocol()):
            return

        def save(path: Path) -> None:
            save_text(path, commented_text(protocol, path.parent))
            if protocol.presentation or not self._design.read("presentation"):
                self._forget_design()  # the file has it now
                self._use(str(path))

        folder = next((spec.folder.parent for spec in protocol.classes.values() if spec.folder), Path.home())
        choose(self, "Save the protocol", "save", save, folder / f"{self.draft.default_task}.toml", PROTOCOL_FILES)
