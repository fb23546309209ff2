"""The frame around the six pages: the steps at the side, and Back and Next with what is still missing."""

import copy
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QFrame, QLayout, QStackedWidget, QWidget

from erpstudio.live.config import SessionConfig
from erpstudio.progress import Progress
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.event_mapping import marker_map
from erpstudio.storage.bids.study import Recovery
from ui.desktop import theme
from ui.desktop.settings import Settings, salvage
from ui.desktop.widgets.buttons import Tile, button
from ui.desktop.widgets.frames import column, holder, row, scrolling
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.text import Banner, OneLine, for_page, paragraph, set_tip
from ui.desktop.wizard.choices import Choices
from ui.desktop.wizard.design.marker_listener import MarkerListener
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.listener import Listener, wait_for
from ui.desktop.wizard.pages.base import Page
from ui.desktop.wizard.steps import (
    AMPLIFIER,
    DECODER,
    EXPERIMENT,
    PARTICIPANT,
    SIGNAL,
    STEPS,
    SUMMARY,
    first_incomplete,
)

_MIN_FULL_WIDTH = 1120
"""In a narrower window the steps show their numbers alone."""


def _bar(role: str, layout: QLayout, margins: tuple[int, int]) -> QFrame:
    frame = QFrame()
    theme.set_role(frame, role)
    layout.setContentsMargins(*margins, *margins)
    frame.setLayout(layout)
    return frame


class _StepTile(Tile):
    """One step at the side."""

    def __init__(self, index: int) -> None:
        number, summary = theme.label(), OneLine(role="muted")
        number.setFixedSize(26, 26)
        number.setAlignment(Qt.AlignmentFlag.AlignCenter)
        words = holder(column(theme.label(STEPS[index].title, "strong"), summary, gap=1))
        words.setFixedWidth(158)
        super().__init__(STEPS[index].title, row(number, words), "row", (8, 8))
        self._index, self._number, self._summary, self.words = index, number, summary, words
        self.setCheckable(True)
        words.setMinimumHeight(2 * self.fontMetrics().height() + 4)

    def show_state(self, here: bool, done: bool, summary: str) -> None:
        self.setChecked(here)
        self._number.setText("✓" if done and not here else str(self._index + 1))
        theme.set_role(self._number, "step here" if here else "step done" if done else "step")
        self._summary.setText(summary)
        self._summary.setVisible(bool(summary))
        set_tip(self, f"{STEPS[self._index].title}\n{summary}".strip())


class Wizard(QWidget):
    """Each page is made when it is first shown. The answers are saved at every turn of a page."""

    left = Signal()
    started = Signal(object)
    """With the `SessionConfig`."""

    def __init__(self, settings: Settings, save: Callable[[], None]) -> None:
        super().__init__()
        self._settings, self._save = settings, save
        self.draft = Draft(salvage(Choices, settings.last_setup)[0])
        self.listener = Listener(self.draft, self)
        self.marker_listener = MarkerListener(self.draft, self.listener, self)
        self.setup: SessionConfig | None = None
        self.index = self._furthest = PARTICIPANT
        self._pages: dict[int, tuple[Page, QWidget]] = {}
        self._stack, self._tiles = QStackedWidget(), [_StepTile(index) for index in range(len(STEPS))]
        self._title, self._lead, self._resuming = theme.label(role="page"), paragraph(), Banner()
        self.missing, self.bar = paragraph(role="warning"), JobBar()
        self.back = button("Back", self._go_back, "Nothing is lost", keys="Alt+Left")
        self.next = button("", self._go_on, role="primary")
        self.next.setMinimumWidth(130)
        for index, tile in enumerate(self._tiles):
            tile.clicked.connect(partial(self._jump, index))
        self.listener.changed.connect(self._refresh)
        self.marker_listener.freed.connect(self._listen)
        self.bar.job.running_changed.connect(self._refresh)

        head = column(row(self._title, (self._lead, 1), gap=16), self._resuming, gap=6, margins=(16, 12, 16, 0))
        footer = _bar("footer", column(self.bar, row((self.missing, 1), self.back, self.next), gap=0), (16, 9))
        rail = _bar("rail", column(*self._tiles, None, gap=2), (8, 12))
        self.setLayout(row(rail, (column(head, (self._stack, 1), footer, gap=0), 1), gap=0))
        self.go_to(PARTICIPANT)

    @property
    def page(self) -> Page:
        """The page in front."""
        return self._pages[self.index][0]

    def go_to(self, index: int) -> None:
        """Turn to a page."""
        if index not in self._pages:
            page = self._make_page(index)
            page.changed.connect(self._refresh)
            self._pages[index] = page, scrolling(holder(column(page), 14))
            self._stack.addWidget(self._pages[index][1])
        self.index, self._furthest = index, max(index, self._furthest)
        self._stack.setCurrentWidget(self._pages[index][1])
        self._title.setText(STEPS[index].title)
        self._lead.setText(STEPS[index].lead)
        self.next.setText("Start recording" if index == SUMMARY else "Next")
        self.next.setShortcut("Ctrl+Return")  # a new text clears the shortcut
        set_tip(self.next, "Ctrl+Return")
        self.bar.job.cancel()
        self.bar.banner.clear()
        self.marker_listener.release()
        self.page.enter()
        self.page.setFocus()
        self._listen()
        self._remember()

    def _listen(self) -> None:
        """The markers' listener may hold the amplifier, and says when it has let go."""
        self.listener.set_wanted(
            self.index in (AMPLIFIER, SIGNAL) and self.marker_listener.is_free and self.isVisible()
        )

    def keep_markers(self, recorded: Protocol | None) -> None:
        """Remember, for the next recording, any names that markers were given while this one ran."""
        if recorded and self.setup and recorded != self.setup.protocol:
            self.draft.edit.markers = marker_map(recorded)

    def release(self) -> Callable[[float | None], None]:
        """Let go of the amplifier and the markers, and return a function that waits until they are free."""
        return partial(wait_for, [*self.marker_listener.release(), *self.listener.release()])

    def use_study(self, root: Path) -> None:
        """Record into this study."""
        self.draft.choices.study, self.draft.resumed = str(root.absolute()), None
        self.go_to(PARTICIPANT)

    def resume(self, recovery: Recovery) -> None:
        """Go on with an interrupted run, once the amplifier has been found again."""
        self.draft.resume(recovery)
        self.go_to(PARTICIPANT if STEPS[PARTICIPANT].missing(self.draft) else AMPLIFIER)

    def put_away(self) -> None:
        """Release the amplifier, and remember the answers."""
        self.release()
        self._remember()

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self.go_to(self.index)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.put_away()

    def resizeEvent(self, event: QResizeEvent) -> None:
        for tile in self._tiles:
            tile.words.setVisible(self.width() >= _MIN_FULL_WIDTH)

    def _make_page(self, index: int) -> Page:
        if index == PARTICIPANT:
            from ui.desktop.wizard.pages.participant import ParticipantPage

            return ParticipantPage(self.draft)
        if index == AMPLIFIER:
            from ui.desktop.wizard.pages.amplifier import AmplifierPage

            return AmplifierPage(self.draft, self.listener)
        if index == SIGNAL:
            from ui.desktop.wizard.pages.signal import SignalPage

            return SignalPage(self.draft, self.listener)
        if index == EXPERIMENT:
            from ui.desktop.wizard.pages.experiment import ExperimentPage

            return ExperimentPage(self.draft, self.listener, self.marker_listener)
        if index == DECODER:
            from ui.desktop.wizard.pages.decoder import DecoderPage

            return DecoderPage(self.draft)
        from ui.desktop.wizard.pages.summary import SummaryPage

        page = SummaryPage(self.draft)
        page.revisit.connect(self.go_to)
        return page

    def _refresh(self) -> None:
        draft, resumed = self.draft, self.draft.resumed
        problems = [step.missing(draft) if index <= self._furthest else "" for index, step in enumerate(STEPS)]
        for index, (step, tile) in enumerate(zip(STEPS, self._tiles, strict=True)):
            seen = index <= self._furthest
            summary = step.summary(draft) if seen else ""
            tile.show_state(index == self.index, seen and index < SUMMARY and not problems[index], summary)
        anywhere = (f"{step.title}: {problem}" for step, problem in zip(STEPS, problems, strict=True) if problem)
        self.missing.setText(for_page(self.page, next(anywhere, "") if self.index == SUMMARY else problems[self.index]))
        self.next.setEnabled(not (self.missing.text() or self.bar.job.running))
        place = f" at trial {resumed.next_trial + 1} of {resumed.n_trials}" if resumed and resumed.n_trials else ""
        self._resuming.say(
            f"Resuming participant {resumed.run.subject}{place}, in a new run. Run {resumed.run.number} stays as it is."
            if resumed
            else "",
            "info",
        )

    def _remember(self) -> None:
        if self.draft.resumed:  # it may be another study's, or the demo
            return
        self._settings.last_setup = {**self._settings.last_setup, **self.draft.choices.model_dump(mode="json")}
        self._save()

    def _jump(self, index: int) -> None:
        blocked = first_incomplete(self.draft)
        is_open = index <= self._furthest or index == EXPERIMENT  # which can be designed without an amplifier
        self.go_to(index if blocked is None or is_open else min(index, blocked))

    def _go_back(self) -> None:
        if self.index == PARTICIPANT:
            self.left.emit()
        else:
            self.go_to(self.index - 1)

    def _go_on(self) -> None:
        self.next.setFocus()  # a number that is still being typed is taken
        if not self.next.isEnabled():
            return
        if self.index < SUMMARY:
            self.go_to(self.index + 1)
            return
        draft, released = copy.deepcopy(self.draft), self.release()

        def prepare(progress: Progress) -> SessionConfig:
            released(None)
            return draft.setup()

        self.bar.job.start("Preparing", prepare, self._start)

    def _start(self, setup: SessionConfig) -> None:
        self.setup = setup
        self.started.emit(setup)
