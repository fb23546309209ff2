"""The panels of the decoder: what it says, how well it does, and what it relies on."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QSizePolicy

from erpstudio.processing.signal import Array
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY
from ui.desktop.live.cards import PredictionCard, ScoreCard
from ui.desktop.live.model import OTHER_COLOUR, LiveModel, Topic
from ui.desktop.live.panels.base import Panel, PanelChoice
from ui.desktop.plots.chart import Chart
from ui.desktop.plots.confusion import ConfusionPlot
from ui.desktop.plots.curves import Curve
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.plots.painting import CENTRE, RIGHT
from ui.desktop.plots.tree import TreePlot, TreeState
from ui.desktop.widgets.frames import scrolling
from ui.desktop.widgets.text import OneLine

_NO_SCORE = "The score begins once two classes have been predicted"
_TOP_ELECTRODES = 3


class PredictionPanel(Panel):
    """The latest prediction and decision, over the running score."""

    title = "Prediction"
    tip = "What the model made of the latest trial, and how often it has been right."
    topics = frozenset({Topic.PREDICTION, Topic.SCORE, Topic.MODEL, Topic.SELECTION})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.card = PredictionCard(model.colours, model.setup.decisions.confidence, model.symbols)
        self.score = ScoreCard((*model.phases, BEFORE_IMAGERY) if model.protocol.has_imagery else model.phases)
        self.score.set_waiting(_NO_SCORE)
        self.body.addWidget(self.card, 3)
        self.body.addWidget(self.score, 2 if len(model.phases) == 1 and len(model.classes) > 2 else 3)
        phases = {phase: phase.capitalize() for phase in model.phases}
        self.phase = PanelChoice("The phase that the decoder's panels and the maps show", model.select_phase, phases)
        self.controls = [self.phase] if len(phases) > 1 else []

    def refresh(self) -> None:
        model, shown = self.model, self.model.shown
        self.phase.select(model.phase)
        learning = "Predictions begin when the model has learned from a few trials of each class"
        self.card.set_waiting("Waiting for the next trial" if shown.retrained else learning)
        self.card.set_latest(shown.predicted, shown.decided)
        scored = {phase: results.scored for phase, results in model.results.items() if results.scored}
        plateau = model.setup.decoding.mode != "model" and all(
            one.plateau for phase, one in scored.items() if phase in model.phases
        )
        self.score.set_scores({phase: one.overall for phase, one in scored.items()}, plateau)


class TreePanel(Panel):
    """The tree, which scrolls if it must."""

    title = "Tree"
    tip = (
        "Each name has its latest probability, as if the classes were equally common.\n"
        "Each node has its running balanced accuracy: green if above chance.\n"
        "The chosen path is lit, and a ring marks what was shown. Click a node for its electrode map."
    )
    topics = PredictionPanel.topics

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.tree, self.caption = TreePlot(model.tree, model.colours), OneLine(role="muted", align=RIGHT)
        self.tree.node_picked.connect(model.select_node)
        self.body.addWidget(scrolling(self.tree))
        self.controls = [self.caption]

    def refresh(self) -> None:
        model, predicted, retrained = self.model, self.model.shown.predicted, self.model.shown.retrained
        state = TreeState(scores=model.node_scores, selected=model.node)
        if predicted:
            shares = predicted.balanced_probabilities
            state = replace(state, probabilities=shares, chosen=predicted.predicted, truth=predicted.label)
        self.tree.set_state(model.tree, state, model.colours)
        if retrained and model.started:
            if model.setup.decoding.mode == "model":
                learned = "saved model"
            elif retrained.n_trials:
                learned = f"learned from {retrained.n_trials} {'averages' if retrained.averaged else 'trials'}"
            else:
                learned = "uncalibrated"
            self.caption.setText(model.in_phase(f"{model.started.method} · {learned}"))


class ConfusionPanel(Panel):
    """Which classes are taken for which."""

    title = "Confusion"
    tip = "How often each true class was predicted as each class."
    topics = frozenset({Topic.SCORE, Topic.SELECTION})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.matrix = ConfusionPlot(waiting=_NO_SCORE)
        self.body.addWidget(self.matrix)

    def refresh(self) -> None:
        scored = self.model.shown.scored
        classes, counts = (scored.classes, scored.confusion) if scored else ((), np.zeros((0, 0)))
        self.matrix.subject = self.model.phase if len(self.model.phases) > 1 else ""
        symbols, colours = self.model.symbols, self.model.colours
        if len(set(symbols.values())) == len(colours):
            classes = tuple(symbols[name] for name in classes)
            colours = {symbols[name]: colour for name, colour in colours.items()}
        self.matrix.set_counts(classes, counts, colours)


class LearningPanel(Panel):
    """The score against the trials that the model had learned from."""

    title = "Learning"
    tip = "The learning curve: the score of the latest predictions, with its 95% interval, as trials are learned."
    topics = ConfusionPanel.topics

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.chart = Chart("Learning curve", "", "", _NO_SCORE, whole_x=True)
        self.body.addWidget(self.chart)

    def refresh(self) -> None:
        points = self.model.shown.learning
        if not points:
            self.chart.set_curves([])
            return
        learns = points[-1].n_trained > points[0].n_trained
        by_x = {point.n_trained if learns else point.n_predicted: point for point in points}
        x = np.array(sorted(by_x))
        points = [by_x[key] for key in x]
        recent, low, high = 100 * np.array([(one.recent.value, one.recent.low, one.recent.high) for one in points]).T
        curves = [
            Curve("chance", x, 100 * np.array([one.chance for one in points]), "muted", dashed=True),
            Curve("all so far", x, 100 * np.array([one.overall.value for one in points]), OTHER_COLOUR),
            Curve("latest trials", x, recent, "accent", low, high),
        ]
        self.chart.set_labels(
            self.model.in_phase("Trials learned" if learns else "Predictions"), "Balanced accuracy (%)"
        )
        self.chart.set_curves(curves, y_range=(0, 102))


class ImportancePanel(Panel):
    """What the selected node relies on, over the head and over time."""

    title = "Electrodes"
    tip = "How much the selected node of the tree relies on each electrode, and on each moment of the epoch."
    topics = frozenset({Topic.MODEL, Topic.SELECTION})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.map, self.subject = HeadMap("Electrode importance"), OneLine(align=CENTRE)
        self.best = OneLine(role="muted", align=RIGHT)
        self.over_time = Chart("Importance over time", "Time (ms)", "%", legend=False)
        self.over_time.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.over_time.hide()
        self.map.clicked.connect(model.select_electrode)
        self.body.addWidget(self.subject)
        self.body.addWidget(self.map, 7)
        self.body.addWidget(self.over_time, 3)
        self.controls = [self.best]

    def refresh(self) -> None:
        model, retrained = self.model, self.model.shown.retrained
        node, children = model.node, model.tree.children(model.node)
        many = f"all {len(children)} classes" if len(model.tree.nodes) == 1 else node
        self.subject.setText(model.in_phase(" vs ".join(children) if len(children) == 2 else many))
        self.map.subject = self.over_time.subject = self.subject.text()
        importance = retrained.importance.get(node) if retrained else None
        if retrained and importance and importance.channels is not None:
            values = _of_peak(importance.channels)
            best = [retrained.ch_names[row] for row in np.argsort(-values)[:_TOP_ELECTRODES]]
            self.map.set_values(retrained.ch_names, values, f"{importance.measure}, % of peak", limit=100)
            self.map.set_ringed(best)
            self.best.setText(f"Top: {', '.join(best)}")
        else:
            self.map.set_waiting(self._why_no_map())
            self.map.clear()
            self.best.setText("")
        if importance and importance.times is not None and importance.over_time is not None:
            values = _of_peak(importance.over_time)
            curve = Curve(importance.measure, importance.times * 1e3, values, "accent", np.zeros(len(values)), values)
            self.over_time.set_curves([curve], y_range=(min(values.min(), 0), 105))
            self.over_time.show()
        else:
            self.over_time.hide()

    def _why_no_map(self) -> str:
        retrained = self.model.shown.retrained
        if retrained is None:
            return "The map appears when the first model is trained"
        if self.model.node not in retrained.tree.nodes:
            return "This node has not learned both of its branches yet"
        return "This model does not rank electrodes"


def _of_peak(values: Array) -> Array:
    known = np.nan_to_num(np.asarray(values, dtype=float))
    return 100 * (known / (np.abs(known).max() or 1))
