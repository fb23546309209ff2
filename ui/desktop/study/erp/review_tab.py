"""Looking through one run at a time, and marking what is bad in it."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from erpstudio.analysis.erp.review import marks
from erpstudio.errors import UserError
from erpstudio.processing.signal import Recording, StoredEpochs
from erpstudio.progress import Progress
from erpstudio.protocol import markers
from erpstudio.storage.readers.inputs import find_inputs
from erpstudio.storage.readers.registry import read_file
from ui.desktop import theme
from ui.desktop.plots.base import Plot
from ui.desktop.study.erp.review_pages import BrowserPage, ComponentsPage, TrialsPage
from ui.desktop.study.erp.state import ErpState, erp_request_of
from ui.desktop.study.selection import DataSelection
from ui.desktop.widgets.fields import Choice
from ui.desktop.widgets.frames import column, row
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.text import OneLine

if TYPE_CHECKING:
    from erpstudio.analysis.erp.averaging.erps import Erps
    from erpstudio.analysis.erp.cleaning.correction import Correction


def _clean(path: Path, state: ErpState, selection: DataSelection, progress: Progress) -> "Erps":
    """Every trial is shown at its stimulus, whichever are chosen for the averages."""
    from erpstudio.analysis.erp.averaging.erps import average_erps

    request = replace(erp_request_of(selection), inputs=[path])
    return average_erps(request, state.cleaning(selection), progress=progress)


class ReviewTab(QWidget):
    """The signal shows at once, and what the cleaning makes of it when that is ready."""

    def __init__(self, selection: DataSelection, state: ErpState) -> None:
        super().__init__()
        self._selection, self._state, self.bar = selection, state, JobBar()
        self._recording: Recording | None = None
        self._correction: Correction | None = None
        self.runs, self._summary, self._badge = Choice(), OneLine(role="muted"), theme.label("SIMULATED", "badge")
        self._badge.hide()
        self.runs.setMinimumWidth(330)
        self.runs.setAccessibleName("Run")
        self.runs.currentIndexChanged.connect(self._open)
        self.signal, self.trials, self.components = BrowserPage(), TrialsPage(), ComponentsPage()
        self.pages = QTabWidget()
        for page, title in ((self.signal, "Signal"), (self.trials, "Trials"), (self.components, "Eye correction")):
            self.pages.addTab(page, title)
        self.signal.plot.channel_clicked.connect(self._toggle_channel)
        self.signal.plot.span_dragged.connect(partial(self._mark, marks.mark_span))
        self.signal.plot.sample_clicked.connect(self._restore_span)
        self.trials.trial_clicked.connect(self._toggle_trial)
        self.components.overruled.connect(self._overrule)
        head = row(theme.label("Run", "muted"), self.runs, (self._summary, 1), self._badge)
        self.setLayout(column(head, self.bar, (self.pages, 1), gap=6, margins=(12, 10, 12, 12)))

    def showEvent(self, event: QShowEvent) -> None:
        try:
            self.runs.set_options({one.path: one.path.name for one in find_inputs(self._selection.inputs())})
        except UserError as error:
            self.runs.set_options({})
            self.bar.banner.say(str(error), "info")
        self._open()

    def _open(self) -> None:
        self._show_file(None)
        if path := self.runs.value:
            self.bar.job.start("Opening", lambda _: read_file(path), self._show_file)

    def _show_file(self, file: Recording | StoredEpochs | None, again: bool = False) -> None:
        self._recording = file if isinstance(file, Recording) else None
        self.signal.plot.waiting = "This file is cut already, and has no continuous EEG" if file else ""
        if not again:
            self._show(None)
        self.signal.show_run(self._recording, self._correction)
        if file:
            self._badge.setVisible(file.info.kind == "simulated")
            for plot in self.findChildren(Plot):
                plot.stamp = "SIMULATED" if file.info.kind == "simulated" else ""
            work = partial(_clean, file.path, replace(self._state), copy.copy(self._selection))
            self.bar.job.start("Cleaning", work, self._show)

    def _show(self, erps: "Erps | None") -> None:
        run = next(iter(erps.study)) if erps else None
        self._correction = run.correction if run else None
        self.signal.show_run(self._recording, self._correction)
        self.trials.show_run(erps)
        self.components.show_run(self._correction)
        self._summary.setText("")
        if erps and run:
            self.bar.banner.say(erps.warnings)
            total = run.log.reasons.total()
            counts = f"Bad channels interpolated: {len(run.correction.bads)}. Components removed: "
            kept = f"{total - run.log.n_rejected} of {total} epochs kept. " if total else ""
            self._summary.setText(f"{kept}{counts}{len(run.correction.removed)}.")

    def _mark(self, edit: Callable[..., None], *arguments: object) -> None:
        if recording := self._recording:
            try:
                edit(recording, *arguments)
            except UserError as error:
                self.bar.banner.say(str(error), "problem")
                return
            self._state.stale = True
            self._show_file(read_file(recording.path), again=True)

    def _decide(self, **changes: object) -> None:
        assert self._recording is not None
        cleaning = self._state.cleaning(self._selection).overruled(self._recording.path, **changes)
        self._summary.setToolTip(self._state.keep(self._selection, cleaning))
        self._show_file(self._recording, again=True)

    def _toggle_channel(self, name: str) -> None:
        if not (recording := self._recording):
            return
        if name not in recording.info.bads and self._correction and name in self._correction.bads:
            good = self._state.cleaning(self._selection).overrides_for(recording.path).good_channels
            self._decide(good_channels=(*good, name))
        else:
            self._mark(marks.mark_channel, name, name not in recording.info.bads)

    def _restore_span(self, sample: int) -> None:
        if not self._recording:
            return
        for one in self._recording.events:
            if one.label == markers.BAD_SPAN and one.sample <= sample <= one.sample + one.n_samples:
                self._mark(marks.restore, one.label, one.sample)
                return

    def _toggle_trial(self, sample: int) -> None:
        events = self._recording.events if self._recording else ()
        if any((one.label, one.sample) == (markers.BAD_TRIAL, sample) for one in events):
            self._mark(marks.restore, markers.BAD_TRIAL, sample)
        else:
            self._mark(marks.mark_trial, sample)

    def _overrule(self, index: int, remove: bool) -> None:
        if (correction := self._correction) and self._recording:
            earlier = self._state.cleaning(self._selection).overrides_for(self._recording.path).components
            others = [one for one in earlier if correction.index_of(one) not in (index, None)]
            own = [] if remove == correction.components[index].ocular else [correction.choice(index, remove)]
            self._decide(components=(*others, *own))
