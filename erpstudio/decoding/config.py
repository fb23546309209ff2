"""How to fit a decoder. Training, validation and the live loop all follow one config."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from erpstudio.decoding.base import Decoder, Origin, Task
from erpstudio.decoding.choices import DecoderChoices
from erpstudio.decoding.registry import Decimator, Method, get_method
from erpstudio.decoding.tree_building import build_tree
from erpstudio.errors import UserError, listing
from erpstudio.paradigms import Paradigm, Response
from erpstudio.processing.evoked import average_trials
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import INTACT, Trials
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.preprocessing import MAX_TMAX, MIN_TMIN, Preprocessing
from erpstudio.protocol.speller import Keyboard
from erpstudio.protocol.tree import ClassTree

OWN_AVERAGES = 4
"""How many averages of disjoint trials each class gives when a method for averages has only one participant.
A judgement: more averages are each noisier."""


def origin_of(trials: Trials, eyes: Array | None = None, focus: str | None = None) -> Origin:
    """Tell a decoder where each row came from."""
    conditions = None
    if trials.averaged:  # each row is numbered by the first row of its name, so the names themselves tell nothing
        _, firsts, numbers = np.unique(trials.labels, return_index=True, return_inverse=True)
        conditions = firsts[numbers]
    return Origin(trials.subjects, trials.runs, trials.n_averaged, trials.averaged, eyes, focus, conditions)


@dataclass(frozen=True)
class DecoderConfig:
    """A method with its options, the processing that it needs, and what the protocol knows of the classes."""

    method_name: str
    paradigm: Paradigm
    processing: Preprocessing
    tree: ClassTree
    frequencies: Mapping[str, float] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    line_freq: float | None = None
    always: tuple[str, ...] = ()
    """Classes to decode even with no trial of them, where the method needs no calibration."""
    averages: bool = False
    """Whether the user chose to classify averages, where the method could take single trials."""
    flicker_phases: Mapping[str, float] = field(default_factory=dict)
    """In radians, where the protocol states or shows them. Any other class's is read from its name."""
    keyboard: Keyboard | None = None
    """Of a speller, for the model to keep."""

    @classmethod
    def of(cls, protocol: Protocol, choices: DecoderChoices = DecoderChoices()) -> Self:
        """Follow a protocol, apart from what the user chose."""
        chosen, window = get_method(choices.method or protocol.method, protocol.traits), choices.window
        processing = protocol.processing
        if window:
            if not (MIN_TMIN <= window[0] < window[1] and 0 < window[1] <= MAX_TMAX):
                raise UserError("The window must be two rising times in seconds from the marker, such as 0 0.8.")
            processing = processing.with_window(*window)
        frequencies = {name: spec.frequency for name, spec in protocol.classes.items() if spec.frequency}
        phases = {name: spec.phase for name, spec in protocol.classes.items() if spec.phase or protocol.presentation}
        processing = chosen.prepare(processing, protocol.traits)
        return cls(
            chosen.name,
            protocol.traits,
            processing,
            protocol.class_tree,
            frequencies,
            dict(choices.options),
            averages=choices.averages,
            flicker_phases=phases,
            keyboard=protocol.keyboard,
        )

    @property
    def method(self) -> Method:
        """The registered method."""
        return get_method(self.method_name)

    @property
    def unit(self) -> Literal["trial", "average"]:
        """What is learned from and classified."""
        return "average" if self.averages else self.method.unit

    @property
    def decimator(self) -> Decimator | None:
        """The method's own decimation, if it can be done while files are read."""
        return None if self.paradigm.flickers else self.method.decimator

    @property
    def tolerated(self) -> list[str]:
        """The values of `rejected` that a trial may have and still be learned from."""
        return list(INTACT) if self.method.robust else [""]

    def learnable(self, trials: Trials) -> Trials:
        """Return what the method learns from: the usable trials, or averages of them."""
        if self.unit == "average":
            return average_trials(trials, 1 if len(set(trials.subjects)) > 1 else OWN_AVERAGES)
        usable = np.isin(trials.rejected, self.tolerated)
        return trials if usable.all() else trials.take(usable)

    def task(self, trials: Trials, phase: str) -> Task:
        """Describe the decoding of the classes that these trials hold."""
        classes = sorted({*map(str, trials.labels), *self.always})
        if len(classes) < 2:
            raise UserError(
                f"Training needs two or more classes, but the usable trials hold {listing(classes)}. Add recordings "
                "of another class, map more markers with `events`, or raise reject_uv if trials were rejected."
            )
        if set(classes) <= set(self.tree.leaves):
            tree = self.tree.pruned(classes)
        elif self.paradigm.response is not Response.CATEGORY:
            tree = ClassTree.flat(classes)
        else:
            tree = build_tree(trials.data, trials.labels)
        frequencies = {name: self.frequencies.get(name) or self.paradigm.frequency_of(name) for name in classes}
        phases = {name: self.flicker_phases.get(name, self.paradigm.phase_of(name)) for name in classes}
        return Task(
            paradigm=self.paradigm.name,
            tree=tree,
            ch_names=trials.ch_names,
            sfreq=trials.sfreq,
            tmin=trials.tmin,
            phase=phase,
            window=self.processing.epochs[phase].window,
            frequencies={name: hz for name, hz in frequencies.items() if hz and self.paradigm.flickers},
            flicker_phases={name: angle for name, angle in phases.items() if angle and self.paradigm.flickers},
            line_freq=self.line_freq,
        )

    def check_options(self, ch_names: tuple[str, ...], sfreq: float) -> None:
        """Refuse unknown options now, rather than at the first fit."""
        self.build(Task(paradigm=self.paradigm.name, tree=self.tree, ch_names=ch_names, sfreq=sfreq, tmin=0.0))

    def build(self, task: Task) -> Decoder:
        """Return an unfitted decoder, refusing options that it does not have."""
        decoder = self.method.build(task)
        known = [name for name in inspect.signature(type(decoder)).parameters if name != "task"]
        if unknown := [name for name in self.options if name not in known]:
            raise UserError(
                f"The method {self.method_name} has no option {listing(unknown)}. It has {listing(known, 30)}."
            )
        return decoder.set_params(**self.options)

    def fit(self, trials: Trials, phase: str, eyes: Array | None = None, focus: str | None = None) -> Decoder:
        """Fit a decoder to one phase's trials."""
        learnable = self.learnable(trials)
        decoder = self.build(self.task(learnable, phase))
        return decoder.fit(learnable.data, learnable.labels, origin_of(learnable, eyes, focus))
