"""The panels of the running averages: at one site, all over the head, and as a voltage map."""

import math

import numpy as np

from erpstudio.processing.contrasts import Wave, measurement_error, voltages_at
from ui.desktop.live.model import MAX_CURVES, MAX_LEGIBLE_CURVES, LiveModel, Topic
from ui.desktop.live.panels.base import Panel, PanelChoice, SiteChoice
from ui.desktop.live.results import LiveResults
from ui.desktop.plots.averages import AveragesPlot, wave
from ui.desktop.plots.chart import fit_range
from ui.desktop.plots.curves import Curve
from ui.desktop.plots.head_averages import HeadAverages
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.plots.legend import Legend
from ui.desktop.plots.painting import CENTRE, RIGHT
from ui.desktop.widgets.frames import row
from ui.desktop.widgets.text import OneLine

_TOPICS = frozenset({Topic.START, Topic.AVERAGES, Topic.SELECTION})


def _waiting(results: LiveResults) -> str:
    if results.averages and not results.kept:
        return "Every trial so far was rejected. The Trials tab says why."
    return "Waiting for a kept trial of these classes" if results.kept else "Waiting for the first trial"


class BranchChoice(PanelChoice):
    """Chooses which classes' averages are drawn."""

    def __init__(self, model: LiveModel) -> None:
        tree = model.protocol.class_tree
        options: dict[tuple[str | None, bool], str] = {}
        if model.pooled:
            for node in tree.nodes:
                branches = tree.children(node)
                options[node, True] = " vs ".join(branches) if len(branches) == 2 else f"Branches of {node}"
        for node in tree.nodes:
            if len(tree.leaves_under(node)) <= MAX_CURVES:
                options[node, False] = "All classes" if node == tree.top else f"All {node}"
        options |= {(None, False): "Latest class"} | {(name, False): name for name in tree.leaves}
        super().__init__("Classes drawn", lambda chosen: model.select_branch(*chosen), options)
        self._model = model

    def refresh(self) -> None:
        """Show the model's choice."""
        self.select((self._model.branch, self._model.pooled))


class AveragesPanel(Panel):
    """Each phase's averages side by side, on one scale."""

    title = "Averages"
    tip = "Each class's average with a band of one standard error. Click or drag to move the time cursor."
    topics = _TOPICS | {Topic.CURSOR}

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.site, self.branch = SiteChoice(model), BranchChoice(model)
        self.difference = PanelChoice("Difference waves", model.subtract)
        self.counts, self._legend = OneLine(role="muted", align=RIGHT), Legend()
        self._y_range: tuple[float, float] | None = None
        self.controls = [self.counts]
        alone = len(model.phases) == 1
        self.charts = {phase: AveragesPlot("Averages" if alone else f"Averages, {phase}") for phase in model.phases}
        for phase, chart in self.charts.items():
            chart.set_labels("Time (ms)" if alone else f"{phase.capitalize()}: time (ms)", "µV ± SEM")
            chart.share_legend(self._legend)
            chart.cursor_moved.connect(lambda time, phase=phase: self._move_cursor(phase, time))
        self.body.addLayout(row(self.site, self.branch, self.difference, None, gap=5, margins=(10, 3, 12, 2)))
        self.body.addWidget(self._legend)
        self.body.addLayout(row(*((chart, 1) for chart in self.charts.values()), gap=0), 1)

    def refresh(self) -> None:
        model = self.model
        self.site.refresh()
        self.branch.refresh()
        names = [*(name for name in model.shown_names if name not in model.classes), *model.classes]
        self.difference.set_options({None: "No difference"} | {name: f"Minus {name}" for name in names})
        self.difference.select(model.subtracted)
        curves = {phase: self._curves(model.results[phase]) for phase in model.phases}
        everything = [curve for own in curves.values() for curve in own]
        self._y_range = fit_range(everything, [0], self._y_range) if everything else None
        self._legend.set_entries(list({c.name: (c.name, c.colour, c.dashed) for c in everything}.values()))
        foremost = (
            (model.latest_class or "") if len(model.shown_names) > MAX_LEGIBLE_CURVES and not model.subtracted else ""
        )
        self._legend.set_foremost(foremost)
        for phase, chart in self.charts.items():
            chart.subject = model.site.name
            chart.set_foremost(foremost)
            chart.set_waiting(_waiting(model.results[phase]))
            chart.set_waves(curves[phase], self._y_range)
            chart.set_cursor(model.cursor if phase == model.phase else None)
        self.counts.setText(self._counts())

    def _curves(self, results: LiveResults) -> list[Curve]:
        """A lone difference wave joins its two classes; several replace theirs."""
        model, colours, baseline = self.model, self.model.shown_colours, self.model.subtracted
        waves = {
            name: Wave.pooled(averages, model.site.rows)
            for name in model.shown_names
            if (averages := model.kept_under(name, results))
        }
        curves = [wave(name, one.times, one.mean, one.sem, colours[name]) for name, one in waves.items()]
        if not (averages := model.kept_under(baseline, results)):
            return curves
        subtracted = Wave.pooled(averages, model.site.rows)
        others = {name: one.minus(subtracted) for name, one in waves.items() if name != baseline}
        if len(model.shown_names) <= 2 and baseline in waves:
            for name, one in others.items():
                curves.append(wave(f"{name} − {baseline}", one.times, one.mean, None, dashed=True))
            return curves
        differences = []
        for name, one in others.items():
            # A branch shares trials with a class of its own, so their errors do not add.
            sem = None if baseline in model.protocol.class_tree.leaves_under(name) else one.sem
            differences.append(wave(f"{name} − {baseline}", one.times, one.mean, sem, colours[name]))
        return differences

    def _counts(self) -> str:
        model = self.model
        averages = [one for results in model.results.values() for one in results.averages.values()]
        if not averages:
            return ""
        if model.electrodes.is_reaveraging:
            return "Averaging the run again…"
        kept, rejected = sum(one.n_kept for one in averages), sum(sum(one.rejections.values()) for one in averages)
        error = float(np.max([measurement_error(one, model.site.rows) for one in averages]))
        worst = f" · SME ≤ {math.ceil(error * 1e7) / 10:g} µV" if math.isfinite(error) else ""
        return f"{kept} kept · {rejected} rejected{worst}"

    def _move_cursor(self, phase: str, time: float) -> None:
        if phase != self.model.phase:
            self.model.select_phase(phase)
        self.model.move_cursor(time)


class HeadAveragesPanel(Panel):
    """The averages at every electrode."""

    title = "On the head"
    tip = "The averages at every electrode. Click one to enlarge it in Averages."
    topics = _TOPICS

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.head, self._legend, self._branch = HeadAverages(), Legend(), BranchChoice(model)
        self.head.clicked.connect(model.select_electrode)
        self.body.addWidget(self._legend)
        self.body.addWidget(self.head)
        self.controls = [self._branch]

    def refresh(self) -> None:
        model, kept = self.model, self.model.shown.kept
        self._branch.refresh()
        rows, colours = model.electrodes.rows, model.shown_colours
        means = {
            name: np.mean([one.mean[rows] for one in averages], axis=0)
            for name in model.shown_names
            if rows and (averages := model.kept_under(name, model.shown))
        }
        times = next((average.times for average in kept.values()), np.zeros(0))
        self._legend.set_entries([(name, colours[name], False) for name in means])
        self.head.set_waiting(_waiting(model.shown))
        caption = model.phase.capitalize() if len(model.phases) > 1 else "Each"
        self.head.set_means(model.electrodes.averaged, times, means, colours, caption)


class VoltagePanel(Panel):
    """What the averages show at the cursor, over the whole head."""

    title = "Voltage"
    tip = "The voltage at the time cursor of Averages. Click an electrode to see its averages."
    topics = AveragesPanel.topics

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.map, self.subject = HeadMap("Voltage map"), OneLine(align=CENTRE)
        self.map.clicked.connect(model.select_electrode)
        self.body.addWidget(self.subject)
        self.body.addWidget(self.map)

    def refresh(self) -> None:
        model = self.model
        subtracted = model.subtracted if model.kept_under(model.subtracted, model.shown) else None
        shown = [name for name in model.shown_names if model.kept_under(name, model.shown)]
        names = [name for name in shown if name != subtracted]
        if not names:
            names, subtracted = shown, None
        if not names:
            self.subject.setText("")
            self.map.set_waiting(_waiting(model.shown))
            self.map.clear()
            self.map.prepare(model.electrodes.averaged)
            return
        averages = [one for name in names for one in model.kept_under(name, model.shown)]
        voltages = voltages_at(averages, model.cursor)
        subject = names[0] if len(names) == 1 else f"mean of {len(averages)} classes"
        if subtracted:
            voltages -= voltages_at(model.kept_under(subtracted, model.shown), model.cursor)
            subject = f"{subject} − {subtracted}"
        self.map.subject = subject
        self.subject.setText(subject)
        caption = model.in_phase(f"µV at {model.cursor * 1e3:.0f} ms")
        self.map.set_values(model.electrodes.averaged, voltages[model.electrodes.rows] * 1e6, caption, signed=True)
        self.map.set_ringed([model.ch_names[index] for index in model.site.rows])
