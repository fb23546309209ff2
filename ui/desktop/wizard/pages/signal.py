"""Step 3: each electrode's quality on a head, beside its trace, with impedances and the amplifier test."""

import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from erpstudio.acquisition.trace import Trace, Tracer
from erpstudio.errors import listing
from erpstudio.live.recording.preview import Preview, PreviewState
from erpstudio.progress import Progress
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.plots.sweep import SweepPlot
from ui.desktop.plots.traces import Traces
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.fields import Choice
from ui.desktop.widgets.frames import card, column, row
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.plot_card import plot_card
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import Banner
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.listener import Listener
from ui.desktop.wizard.pages.base import Page

if TYPE_CHECKING:
    from erpstudio.diagnostics.doctor import Check

BAD = "marked bad"
_KEY = {"good": "good", "noisy": "#e69a00", "mains": "#c878f8", "flat": "alarm", "railed": "#7a1030", BAD: "border"}
_CURES = {
    "noisy": "Add gel; ask for a relaxed jaw",
    "mains": "Add gel; move power cables away",
    "flat": "Check its plug, and for bridged gel",
    "railed": "No contact: part the hair, add gel",
}
_SCALES = {50.0: "50 µV", 100.0: "100 µV", 200.0: "200 µV", 500.0: "500 µV"}
_SILENCE_TIMEOUT = 30.0  # seconds without a sample; a judgement: time enough to connect over Bluetooth
_SWEEP_SECONDS = 5.0  # all the EEG that the preview keeps


def _await_test(tracer: Tracer, progress: Progress) -> "tuple[Trace, list[Check], tuple[str, ...]]":
    from erpstudio.diagnostics.amplifier_check import amplifier_checks, analyse_trace, finished_trace

    seconds, last_sample = 0.0, time.monotonic()
    while seconds < tracer.length and time.monotonic() < last_sample + _SILENCE_TIMEOUT:
        progress("Testing the amplifier, in seconds", int(seconds), round(tracer.length))
        time.sleep(0.1)
        if tracer.seconds != seconds:
            seconds, last_sample = tracer.seconds, time.monotonic()
    report = analyse_trace(trace := finished_trace(tracer))
    return trace, amplifier_checks(trace, report), report.warnings


class AmplifierTools(QWidget):
    """Both open the amplifier afresh, through the listener that holds it."""

    def __init__(self, draft: Draft, listener: Listener) -> None:
        super().__init__()
        self._draft, self._listener, self.bar = draft, listener, JobBar()
        self._trace: Trace | None = None
        measure = partial(listener.retry, measure_impedances=True)
        self._measure = button("Measure impedances", measure, "The EEG stops for a few seconds")
        self._test = button("Test the amplifier", self._start, "Its true rate, jitter, losses and unit, in 30 s")
        self._save = button("Save the test…", self._ask_where, "For a bug report. It holds timing, and no EEG")
        self.setLayout(column(self.bar, row(self._measure, self._test, self._save, None)))
        self.bar.job.running_changed.connect(self._show_buttons)
        listener.state_changed.connect(self._show_buttons)
        self._show_buttons()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # another amplifier may be chosen
            self.bar.job.cancel()
            self.bar.banner.clear()
            self._trace = None
            self._show_buttons()

    def _show_buttons(self) -> None:
        state = self._listener.state
        free = bool(state.info) and not (state.error or self.bar.job.running)
        self._measure.setVisible(state.can_measure_impedances)
        self._measure.setEnabled(free)
        self._test.setVisible(not self._draft.is_replay)
        self._test.setEnabled(free)
        self._save.setVisible(self._trace is not None)

    def _start(self) -> None:
        self._trace, tracer = None, Tracer()
        self._listener.retry(tracer=tracer)
        self.bar.job.start("Testing the amplifier", partial(_await_test, tracer), self._show_test)

    def _show_test(self, found: "tuple[Trace, list[Check], tuple[str, ...]]") -> None:
        self._trace, checks, warnings = found
        shown = self._listener.without_socket_warning(warnings)
        lines = [f"{one.name}: {one.finding}" + ("" if one.ok else f" {one.cure}") for one in checks]
        self.bar.banner.say(
            ["\n".join(lines), *shown], "notice" if shown or not all(one.ok for one in checks) else "info"
        )
        self._show_buttons()

    def _ask_where(self) -> None:
        choose(self, "Save the amplifier test", "save", self._write, Path.home() / "amplifier-test.json", "*.json")

    def _write(self, path: Path) -> None:
        from erpstudio.diagnostics.amplifier_check import save_trace

        if self._trace:
            save_trace(self._trace, path)


class SignalPage(Page):
    """A bad electrode is still recorded, but is left out of averages and models."""

    def __init__(self, draft: Draft, listener: Listener) -> None:
        super().__init__(draft)
        self._listener = listener
        self._drawn: Preview | None = None
        self._channels: dict[str, str] = {}
        self.head, self.sweep = HeadMap("Electrode quality", "Listening for a second of EEG…"), SweepPlot()
        self.table = TextTable("Electrodes", waiting="Listening…")
        self._retry = button("Try again", listener.retry)
        self.verdict, self._scale = Banner(self._retry), Choice(_SCALES)
        self.sweep.set_view(_SWEEP_SECONDS, self._scale.value)
        self._scale.setToolTip("Between traces")
        self._scale.currentIndexChanged.connect(lambda: self.sweep.set_view(_SWEEP_SECONDS, self._scale.value))
        self.head.clicked.connect(self.toggle)
        self.sweep.clicked.connect(self.toggle)
        self.table.activated.connect(lambda index: self.toggle(self.table.texts[index.row()][0]))
        traces = plot_card("EEG, 1 to 40 Hz", self.sweep, self._scale)
        right = column((traces, 7), (card("", self.table), 3))
        self.tools = AmplifierTools(draft, listener)
        left = column((plot_card("Quality", self.head), 1), self.tools)
        self.setLayout(column(self.verdict, (row((left, 2), (right, 3)), 1)))
        self._timer = QTimer(self, interval=40)
        self._timer.timeout.connect(self._advance)
        listener.state_changed.connect(self._show_quality)

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def toggle(self, name: str) -> None:
        """Mark an electrode bad, or good again."""
        if name in self._channels:
            self.fields.set("bads", self.draft.bads ^ {self._channels[name]})

    def react(self, path: str) -> None:
        if not path:
            self._drawn = None  # the electrodes may have new names
        self._show_quality()

    def _advance(self) -> None:
        preview = self._listener.preview
        if not (preview and (info := preview.state.info)):
            return
        if preview is not self._drawn:
            self._drawn = preview
            self.sweep.set_traces(Traces([*map(self.draft.electrode, info.eeg_names)], info.sfreq))
        first, data = preview.latest()
        self.sweep.traces.append(data, first)
        self.sweep.advance()

    def _show_quality(self) -> None:
        draft, state = self.draft, self._listener.state
        self._channels = {draft.electrode(channel): channel for channel in state.quality}
        states = {name: BAD if own in draft.bads else state.quality[own].state for name, own in self._channels.items()}
        figures = {name: self._figures(state, own) for name, own in self._channels.items()}
        tips = {name: "\n".join([states[name], *(f"{k}: {v}" for k, v in figures[name].items())]) for name in states}
        self.head.set_states(list(states), list(states.values()), _KEY, tips)
        kind = draft.source_info.kind if draft.source_info else "real"
        for plot in (self.head, self.sweep):
            plot.stamp = "" if kind == "real" else kind.upper()
        poor = [name for name in states if states[name] in _CURES]
        headings = next(iter(figures.values()), {})
        rows: list[list[Cell]] = [
            [name, (states[name], _tone(states[name])), *figures[name].values(), _CURES.get(states[name], "")]
            for name in sorted(states, key=lambda name: (name not in poor, states[name] != BAD))
        ]
        self.table.show_rows(rows, ["Electrode", "State", *headings, "What to try"] if rows else [])
        self._show_verdict(state, poor, sum(one == "good" for one in states.values()))

    @staticmethod
    def _figures(state: PreviewState, channel: str) -> dict[str, str]:
        quality, ohms = state.quality[channel], state.impedances.get(channel)
        figures = {"RMS": f"{quality.rms * 1e6:,.0f} µV", "Mains": f"{quality.mains * 1e6:,.0f} µV"}
        return figures | ({"Impedance": "–" if ohms is None else f"{ohms / 1e3:.0f} kΩ"} if state.impedances else {})

    def _show_verdict(self, state: PreviewState, poor: list[str], n_good: int) -> None:
        label = f"{self.head.stamp}. " if self.head.stamp else ""
        n_lost = state.lost_samples
        lost = f" {n_lost} samples were lost: check the link to the amplifier." if n_lost else ""
        self._retry.setVisible(bool(state.error))
        if state.error or state.silent:
            self.verdict.say(state.error or "The amplifier has stopped sending.", "problem")
        elif state.impedance_problem:
            self.verdict.say(state.impedance_problem)
        elif not state.quality:
            self.verdict.say("Measuring impedances…" if state.measuring_impedances else "Listening…", "info")
        elif poor:
            self.verdict.say(f"{label}{n_good} of {n_good + len(poor)} are good. Look at {listing(poor, 8)}.{lost}")
        else:
            self.verdict.say(f"{label}All {n_good} electrodes in use are good.{lost}", "notice" if lost else "info")


def _tone(state: str) -> str:
    return {"good": "good", BAD: "muted"}.get(state, "warning")
