"""The pages of the Review tab: the signal, the single trials, and the eyes' components."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QScrollBar, QWidget

from erpstudio.processing.channels.montage import find_channel
from erpstudio.protocol import markers
from ui.desktop.plots.chart import Chart
from ui.desktop.plots.curves import Curve
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.plots.traces import Flag
from ui.desktop.study.erp.review_plots import SignalPlot, SignalSegment, TrialImage
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.fields import Choice
from ui.desktop.widgets.frames import card, column, make_shrinkable, row
from ui.desktop.widgets.plot_card import plot_card
from ui.desktop.widgets.table import TextTable
from ui.desktop.widgets.text import paragraph

if TYPE_CHECKING:
    from erpstudio.analysis.erp.averaging.erps import Erps
    from erpstudio.analysis.erp.cleaning.correction import Correction
    from erpstudio.processing.signal import Recording

_PAGE_SECONDS, _MAX_LANES = 10, 32  # judgements of what a screen shows legibly


class BrowserPage(QWidget):
    """Ten seconds at a time."""

    def __init__(self) -> None:
        super().__init__()
        self._recording: Recording | None = None
        self._correction: Correction | None = None
        self.plot, self.scale = SignalPlot(), Choice({uv: f"{uv} µV a lane" for uv in (25, 50, 100, 200, 500)})
        self.scale.select(100)
        self.scale.setMinimumWidth(130)
        self.corrected = QCheckBox("Show the correction")
        self.corrected.setToolTip("The corrected EEG, with what was recorded in orange behind it")
        self.time, self.lanes = QScrollBar(Qt.Orientation.Horizontal), QScrollBar(Qt.Orientation.Vertical)
        self.time.setPageStep(_PAGE_SECONDS)
        self.time.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.lanes.setPageStep(_MAX_LANES)
        for changed in (self.time.valueChanged, self.lanes.valueChanged, self.scale.currentIndexChanged):
            changed.connect(self._draw)
        self.corrected.toggled.connect(self._draw)
        hint = paragraph(
            "Click a channel's name to mark it bad, and drag to mark a span. Click either again to restore it. "
            "Shown from 1 to 30 Hz, against the recorded reference."
        )
        make_shrinkable(self.plot, 130)
        head = row((hint, 1), self.corrected, self.scale)
        self.setLayout(column(card("", head, (row((self.plot, 1), self.lanes, gap=2), 1), self.time)))

    def show_run(self, recording: "Recording | None", correction: "Correction | None") -> None:
        """Show a recording, at the same time as before."""
        self._recording, self._correction = recording, correction
        self.corrected.setEnabled(bool(correction))
        if recording:
            self.time.setMaximum(max(int(np.ceil(recording.n_samples / recording.info.sfreq)) - _PAGE_SECONDS, 0))
        self._draw()

    def _draw(self) -> None:
        from erpstudio.analysis.erp.review.browsing import page, shown_channels

        if not (recording := self._recording):
            self.plot.set_page(None)
            return
        names, sfreq = shown_channels(recording), recording.info.sfreq
        self.lanes.setMaximum(max(len(names) - _MAX_LANES, 0))
        self.lanes.setVisible(len(names) > _MAX_LANES)
        start, rows = round(self.time.value() * sfreq), slice(self.lanes.value(), self.lanes.value() + _MAX_LANES)
        stop, before = start + round(_PAGE_SECONDS * sfreq), None
        data = page(recording, start, stop)[rows]
        if self._correction and self.corrected.isChecked():
            before, data = data, page(recording, start, stop, self._correction)[rows]
        flags = [
            Flag(one.sample, one.label, "danger" if markers.is_bad_span(one.label) else "accent", one.n_samples)
            for one in recording.events
            if start <= one.sample + one.n_samples and one.sample < stop and one.label != markers.OUTCOME
        ]
        bads = dict.fromkeys(recording.info.bads, "marked bad") | (self._correction.bads if self._correction else {})
        self.plot.set_page(SignalSegment(data, before, names[rows], bads, start, sfreq, flags, 1e-6 * self.scale.value))


class TrialsPage(QWidget):
    """The cleaned trials of one class at one electrode."""

    trial_clicked = Signal(int)
    """The sample of its marker."""

    def __init__(self) -> None:
        super().__init__()
        self._erps: Erps | None = None
        self._samples: list[int] = []
        self.image, self.phase, self.label, self.channel = TrialImage(), Choice(), Choice(), Choice()
        self.phase.hide()
        for choice, name in ((self.phase, "Epoch"), (self.label, "Class"), (self.channel, "Electrode")):
            choice.setAccessibleName(name)
            choice.setMinimumWidth(130)
            choice.currentIndexChanged.connect(self._draw)
        self.image.clicked.connect(self._click)
        hint = paragraph("Click a trial to mark it bad, and again to restore it. A red bar shows that it is rejected.")
        self.setLayout(column(plot_card("Trials", self.image, self.phase, self.label, self.channel, below=(hint,))))

    def show_run(self, erps: "Erps | None") -> None:
        """Show the one run that some averages are of."""
        self._erps, first = erps, self.channel.value is None
        if erps:
            self.phase.set_options({name: name for name in erps.study.phases})
            self.phase.setVisible(len(erps.study.phases) > 1)
            self.label.set_options({"": "Every class"} | {name: name for name in erps.classes})
            self.channel.set_options({name: name for name in erps.ch_names})
            if first:
                self.channel.setCurrentIndex(find_channel("Pz", erps.ch_names) or 0)
        self._draw()

    def _click(self, index: int) -> None:
        if self._samples:
            self.trial_clicked.emit(self._samples[index])

    def _draw(self) -> None:
        if not (erps := self._erps):
            self.image.set_trials(np.empty((0, 0)), np.empty(0), (), ())
            return
        (run,) = erps.study
        epochs, sfreq = run.phases[self.phase.value], run.file.info.sfreq
        rows = [index for index, label in enumerate(epochs.labels) if self.label.value in ("", label)]
        self._samples = [round(epochs.onsets[index] * sfreq) for index in rows] if run.trials else []
        rejected = [epochs.rejected[index] for index in rows]
        tips = [
            f"Trial {index + 1}, {epochs.labels[index]}{f', rejected ({reason})' if reason else ''}"
            for index, reason in zip(rows, rejected, strict=True)
        ]
        self.image.set_trials(epochs.read(erps.rows([self.channel.value]))[rows, 0], epochs.grid.times, tips, rejected)


def _component_row(correction: "Correction", index: int) -> list[tuple[str, str]]:
    part, removed = correction.components[index], index in correction.removed
    state = ("removed" if removed else "kept") + ("" if removed == part.ocular else " by you")
    largest = correction.ch_names[int(part.pattern.argmax())]
    return [(str(index + 1), ""), (state, "warning" if removed else ""), (largest, "")]


class ComponentsPage(QWidget):
    """What the eye correction removes, and what it leaves."""

    overruled = Signal(int, bool)
    """A component, and whether to remove it."""

    def __init__(self) -> None:
        super().__init__()
        self._correction: Correction | None = None
        self._order: list[int] = []
        self.table = TextTable("Components", ("Component", "State", "Largest at"), "No eye correction was fitted")
        self.table.selectionModel().selectionChanged.connect(self._draw)
        self.head = HeadMap("Scalp pattern", "")
        self.trace = Chart("Time course", "Time (s)", "µV where it is largest", "", legend=False)
        self.toggle = button("Remove it", self._toggle, "Your decision is saved with the study")
        plots = column((plot_card("Scalp pattern", self.head), 1), (plot_card("Its largest 10 s", self.trace), 1))
        self.setLayout(row((card("", (self.table, 1), row(self.toggle, None)), 2), (plots, 3)))
        self._draw()

    def show_run(self, correction: "Correction | None") -> None:
        """List a correction's components, the eyes' first."""
        self._correction = correction
        parts = correction.components if correction else ()
        self._order = sorted(range(len(parts)), key=lambda index: not parts[index].ocular)
        self.table.show_rows([_component_row(correction, index) for index in self._order] if correction else [])
        if not self.table.chosen:
            self.table.selectRow(0)
        self._draw()

    def _chosen(self) -> int | None:
        return next((self._order[index] for index in self.table.chosen if index < len(self._order)), None)

    def _toggle(self) -> None:
        if self._correction and (index := self._chosen()) is not None:
            self.overruled.emit(index, index not in self._correction.removed)

    def _draw(self) -> None:
        correction, index = self._correction, self._chosen()
        self.toggle.setEnabled(index is not None)
        if not correction or index is None:
            self.head.clear()
            self.trace.set_curves([])
            return
        part = correction.components[index]
        self.toggle.setText("Keep it" if index in correction.removed else "Remove it")
        self.head.set_values(correction.ch_names, part.pattern, "Share of the largest", signed=True, limit=1)
        self.trace.set_curves([Curve("component", np.arange(len(part.trace)) / correction.sfreq, 1e6 * part.trace)])
