"""Everything that the live view shows: what the session has told, and what the experimenter has selected."""

from collections import defaultdict
from dataclasses import replace
from enum import Enum, auto
from itertools import cycle

from erpstudio.live import events
from erpstudio.live.config import DecodingConfig, SessionConfig
from erpstudio.metrics.scores import Score
from erpstudio.processing.evoked import Average
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Event
from erpstudio.protocol import markers
from erpstudio.protocol.class_colours import class_colours
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.tree import ClassTree
from ui.desktop.live.alerts import Alerts, LogEntry
from ui.desktop.live.electrodes import Electrodes, Site
from ui.desktop.live.results import LiveResults
from ui.desktop.plots.traces import Flag, Traces

OTHER_COLOUR = "#8590a2"
"""Of a trial that has no class of this protocol."""
MAX_CURVES = 14  # a judgement: the first 14 class colours can be told apart
MAX_LEGIBLE_CURVES = 6
"""A judgement: more classes than this make a tangle, so a tree of them is drawn by its branches."""
_BRANCH_COLOURS = ("text", "#d6409f", OTHER_COLOUR)
"""None is a class's colour."""


class Topic(Enum):
    """A part of the model that panels follow."""

    START = auto()
    STATUS = auto()
    TEXT = auto()
    ELECTRODES = auto()
    LOG = auto()
    SPECTRUM = auto()
    AVERAGES = auto()
    PREDICTION = auto()
    SPELLING = auto()
    SCORE = auto()
    MODEL = auto()
    SELECTION = auto()
    CURSOR = auto()


class LiveModel:
    """Fed with events on one thread. It remembers which topics have changed until it is asked."""

    def __init__(self, setup: SessionConfig) -> None:
        if setup.protocol is None:
            raise ValueError("The live view needs a set-up with a protocol")
        self.setup, self.protocol = setup, setup.protocol
        self.phases = self.protocol.processing.phases
        self.classes = self.protocol.class_tree.leaves
        self.colours = class_colours(self.protocol.classes)
        self.symbols = {name: self.protocol.classes[name].label or name for name in self.classes} if self.spells else {}
        """What the participant sees on each square of a speller."""
        self.status = events.Status("starting")
        self.started: events.Started | None = None
        self.finished: events.Finished | None = None
        self.traces = Traces((), 1.0)
        self.electrodes = Electrodes()
        self.spelling: events.Spelling | None = None
        self.spectrum: events.Spectrum | None = None
        self.results: dict[str, LiveResults] = defaultdict(LiveResults)
        self.alerts = Alerts()
        self.latest_class: str | None = None

        self.site, self._wanted_site = Site("", ()), self.protocol.traits.electrode
        self.phase = self.phases[0]
        self._has_branches = len(self.classes) > MAX_LEGIBLE_CURVES and len(self.protocol.class_tree.nodes) > 1
        fits = self._has_branches or len(self.classes) <= MAX_CURVES
        self.branch: str | None = self.protocol.class_tree.top if fits else None
        """The node or class whose averages are drawn; None for the latest trial's class."""
        self.pooled = self._has_branches
        """Whether each of that node's branches is one curve."""
        self._follows_trials = self._has_branches
        """Until the experimenter chooses, that node is the first whose branches have trials to compare."""
        self.subtracted: str | None = self.classes[0] if len(self.classes) == 2 and not self.is_flicker else None
        """The class or branch that difference waves subtract."""
        self.cursor = self._within_epoch(self.protocol.traits.latency)
        self._node: str | None = None
        self._labeller = Labeller(self.phases, self.classes, self.protocol.events)
        self._changed: set[Topic] = set()

    def with_protocol(self, protocol: Protocol) -> "LiveModel":
        """Return the model of the same run once its markers have other classes. It has no decoder."""
        model = LiveModel(self.setup.changed(protocol=protocol, decoding=DecodingConfig(mode="off")))
        model.started, model.status, model.traces, model.alerts = self.started, self.status, self.traces, self.alerts
        model._wanted_site = self._wanted_site
        model._set_electrodes(self.electrodes)
        model._changed |= set(Topic)
        for notice in self.alerts.active:
            if notice.level == "warning":  # such as that no marker names a class; the log keeps them
                self.alerts.dismiss(notice)
        return model

    @property
    def is_flicker(self) -> bool:
        """Whether the classes are flicker frequencies."""
        return self.protocol.traits.flickers

    @property
    def spells(self) -> bool:
        """Whether the participant spells by looking at flickering squares."""
        return self.is_flicker and self.protocol.presentation is not None and self.protocol.presentation.spell

    @property
    def has_trials(self) -> bool:
        """Whether any trial has been averaged, rejected or predicted."""
        return self.has_predicted or any(results.averages for results in self.results.values())

    @property
    def has_predicted(self) -> bool:
        """Whether the decoder has said anything yet."""
        return any(results.predicted or results.decided for results in self.results.values())

    @property
    def decodes(self) -> bool:
        """Whether predictions will come."""
        return self.setup.decoding.mode != "off"

    @property
    def ch_names(self) -> tuple[str, ...]:
        """The rows of the traces, the spectrum and the averages."""
        return self.traces.ch_names

    @property
    def badge(self) -> str:
        """SIMULATED or REPLAY, where the EEG is not of a person in the chair."""
        kind = self.started.info.kind if self.started else self.setup.source.source.partition(":")[0]
        return kind.upper() if kind in ("simulated", "replay") else ""

    @property
    def shown(self) -> LiveResults:
        """The selected phase's results."""
        return self.results[self.phase]

    @property
    def shown_names(self) -> tuple[str, ...]:
        """The classes or branches whose averages are drawn."""
        tree = self.protocol.class_tree
        if self.branch is None:
            return (self.latest_class,) if self.latest_class else ()
        return tree.children(self.branch) if self.pooled else tree.leaves_under(self.branch)

    @property
    def shown_colours(self) -> dict[str, str]:
        """The colours of the classes, and of the branches that are drawn."""
        branches = [name for name in self.shown_names if name not in self.colours]
        return self.colours | dict(zip(branches, cycle(_BRANCH_COLOURS)))

    def kept_under(self, name: str | None, results: LiveResults) -> list[Average]:
        """Return the averages with a kept trial among a branch's classes, or a class's own."""
        kept = results.kept
        return [kept[leaf] for leaf in self.protocol.class_tree.leaves_under(name) if leaf in kept] if name else []

    @property
    def tree(self) -> ClassTree:
        """The protocol's tree, unless the model decides by one that is not a part of it."""
        own, retrained = self.protocol.class_tree, self.shown.retrained
        if retrained is None or retrained.tree.root == own.root:
            return own
        leaves = set(retrained.tree.leaves)
        return own if leaves <= set(own.leaves) and own.pruned(leaves).root == retrained.tree.root else retrained.tree

    @property
    def node(self) -> str:
        """The selected node: at first, the model's first decision."""
        tree, retrained = self.tree, self.shown.retrained
        return self._node if self._node in tree.nodes else (retrained.tree if retrained else tree).top

    @property
    def node_scores(self) -> dict[str, Score]:
        """The scores of `tree`'s nodes. One for another decision of the same name is left out."""
        own, tree, scored = self.protocol.class_tree, self.tree, self.shown.scored
        scores = scored.nodes if scored else {}
        return {node: score for node, score in scores.items() if own.children(node) in ((), tree.children(node))}

    def in_phase(self, text: str) -> str:
        """Add the selected phase to a caption, where there is more than one."""
        return f"{text}, {self.phase}" if len(self.phases) > 1 else text

    def take_changes(self) -> set[Topic]:
        """Return the topics that have changed since the last call."""
        changed, self._changed = self._changed, set()
        return changed

    def select_site(self, site: Site) -> None:
        """Show averages and spectra for another electrode or region."""
        self.site, self._wanted_site = site, site.name
        self._changed.add(Topic.SELECTION)

    def select_electrode(self, name: str) -> None:
        """Select an electrode by name, if it is among those averaged."""
        if name in self.electrodes.averaged:
            self.select_site(self.electrodes.site(name))

    def select_phase(self, phase: str) -> None:
        """Show another phase's decoder and maps."""
        self.phase = phase
        self.cursor = self._within_epoch(self.cursor)
        self._changed.add(Topic.SELECTION)

    def select_node(self, node: str) -> None:
        """Show a node's electrode map, and the averages of its branches or classes."""
        self._node = node
        own = self.protocol.class_tree
        if node in own.nodes and (self._has_branches or len(own.leaves_under(node)) <= MAX_CURVES):
            self.select_branch(node, self._has_branches)
        self._changed.add(Topic.SELECTION)

    def select_branch(self, branch: str | None, pooled: bool = False) -> None:
        """Draw other classes' averages or, if `pooled`, those of a node's branches."""
        self.branch, self.pooled, self._follows_trials = branch, pooled, False
        if self.subtracted not in (*self.classes, *self.shown_names):
            self.subtracted = None
        self._changed.add(Topic.SELECTION)

    def subtract(self, name: str | None) -> None:
        """Draw difference waves against a class, or none."""
        self.subtracted = name
        self._changed.add(Topic.SELECTION)

    def move_cursor(self, time: float) -> None:
        """Map the voltage at another time."""
        self.cursor = time
        self._changed.add(Topic.CURSOR)

    def apply(self, event: events.LiveEvent) -> None:
        """Take the session's next event."""
        match event:
            case events.Samples():
                self.traces.append(event.data, event.first_sample)
                for marker in event.events:
                    self._mark(marker)
            case events.Started():
                self.started, self.traces = event, Traces(event.ch_names, event.info.sfreq)
                bads = event.info.bads
                self._set_electrodes(Electrodes(event.ch_names, event.references, bads, bads))
                self._changed.add(Topic.START)
            case events.Status():
                if event.spelled != self.status.spelled:
                    self._changed.add(Topic.TEXT)
                self.status = event
                self.alerts.follow(event)
                self._changed.add(Topic.STATUS)
            case events.Notice():
                self.alerts.add(event)
                self._changed.add(Topic.LOG)
            case events.Spectrum():
                self.spectrum = event
                self._changed.add(Topic.SPECTRUM)
                if event.dead != self.electrodes.dead:
                    self._set_electrodes(replace(self.electrodes, dead=event.dead))
            case events.BadsChanged():
                self._set_electrodes(replace(self.electrodes, bads=event.bads))
            case events.Reaveraged():
                for (phase, name), average in event.averages.items():
                    self.results[phase].averages[name] = average
                self._set_electrodes(replace(self.electrodes, bads_of_averages=event.bads, references=event.references))
            case events.Spelling():
                self.spelling = event
                self._changed.add(Topic.SPELLING)
            case events.Finished():
                self.finished = event
                self._changed.add(Topic.STATUS)
            case events.Averaged():
                self.results[event.phase].averages[event.label] = event.average
                if event.average.n_kept:
                    self.latest_class = event.label
                    self._follow_trials()
                self._changed.add(Topic.AVERAGES)
            case events.Predicted():
                self.results[event.phase].predicted = event
                self._changed.add(Topic.PREDICTION)
            case events.Decided():
                self.results[event.phase].decided = event
                self._changed.add(Topic.PREDICTION)
            case events.Scored():
                self.results[event.phase].add_score(event)
                self._changed.add(Topic.SCORE)
            case events.Retrained():
                self.results[event.phase].retrained = event
                self._changed.add(Topic.MODEL)

    def _within_epoch(self, time: float) -> float:
        epoch = self.protocol.processing.epochs[self.phase]
        return min(max(time, epoch.tmin), epoch.tmax)

    def _set_electrodes(self, electrodes: Electrodes) -> None:
        self.electrodes, self.site = electrodes, electrodes.nearest_site(self._wanted_site)
        self._changed |= {Topic.ELECTRODES, Topic.SELECTION}

    def _follow_trials(self) -> None:
        if self._follows_trials and self.subtracted is None:
            seen = {name for results in self.results.values() for name in results.kept} & set(self.classes)
            if len(seen) > 1:
                self.branch = self.protocol.class_tree.pruned(seen).top

    def _mark(self, marker: Event) -> None:
        if marker.label == markers.OUTCOME:
            return
        trial, text = self._labeller(marker.label), marker.label
        colour = "" if markers.is_housekeeping(text) else OTHER_COLOUR
        if trial and trial[0] != markers.EYES:
            phase, name = trial
            text = self.symbols.get(name, name) if phase == self.phases[0] else f"{phase}/{name}"
            colour = self.colours.get(name, OTHER_COLOUR)
        elif marker.label == markers.NOTE:
            text = str(marker.details.get("text", text))
            self.alerts.write(LogEntry(marker.sample / self.traces.sfreq, "note", text))
            self._changed.add(Topic.LOG)
        self.traces.flag(Flag(marker.sample, text, colour, marker.n_samples if markers.is_bad_span(text) else 0))
