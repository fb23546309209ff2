"""The typed protocol: everything that defines an experiment."""

import re
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from erpstudio.errors import listing
from erpstudio.paradigms import PARADIGMS, Paradigm
from erpstudio.paradigms.ssvep import REST
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import Preprocessing
from erpstudio.protocol.presentation import (
    MAX_PER_BLOCK,
    MAX_TRIALS,
    PRIMED_STARTERS,
    STARTERS,
    Colour,
    Key,
    Medium,
    Modality,
    Presentation,
    StimulusSet,
)
from erpstudio.protocol.speller import NONTARGET, TARGET, Keyboard, SpellerSpec
from erpstudio.protocol.strict import Strict
from erpstudio.protocol.tree import MAX_CLASSES, ClassTree

if TYPE_CHECKING:
    ParadigmName = str
else:
    ParadigmName = Literal[tuple(PARADIGMS)]

FREQUENCY_TOLERANCE = 0.05  # Hz: what rounding a frequency to one decimal can change
_Offset = Annotated[float, Field(ge=-60, le=60)]


class ClassSpec(StimulusSet):
    """One class of trial."""

    modality: Medium | None = None
    """Left out, the starter set's, or else pictures."""
    per_block: int = Field(default=1, ge=1, le=MAX_PER_BLOCK)
    key: Key | None = None
    """The right response. Left out, the right response is none."""
    frequency: float | None = Field(default=None, gt=0)
    """Of its flicker, in Hz."""
    phase: float = 0.0
    """Of its flicker's sine at the marker, in radians."""
    position: tuple[_Offset, _Offset] | None = None
    """Of its flickering square, in degrees right of and above the centre. Left out, its place in the grid."""
    label: str | None = Field(default=None, max_length=40)
    """Written on its square, and shown as feedback."""
    command: str | None = None
    """What other programs are sent when this class is decided. Left out, the class's name."""
    colour: Colour | None = None
    """In plots. Left out, the next of the palette's, in the order of the classes' names."""


class Protocol(Strict):
    """An experiment: its classes, how they are shown, and how the EEG is processed and decoded."""

    format: Literal[1, 2] = 1
    name: str = Field(min_length=1)
    paradigm: ParadigmName
    method: str = "auto"
    classes: dict[str, ClassSpec] = Field(min_length=2, max_length=MAX_CLASSES)
    tree: ClassTree | None = None
    events: dict[str, str] = Field(default_factory=dict)
    """Another program's markers or trigger codes, each mapped to a class."""
    speller: SpellerSpec | None = None
    processing: Preprocessing
    presentation: Presentation | None = None
    """Left out, another program shows the stimuli."""

    @field_validator("classes")
    @classmethod
    def _check_names(cls, classes: dict[str, ClassSpec]) -> dict[str, ClassSpec]:
        for name in classes:
            if not name.strip() or name != name.strip() or len(name) > 200 or re.search(r"[\x00-\x1f]", name):
                raise ValueError(f"a name is 1 to 200 characters on one line, with no space around it, unlike {name!r}")
            if name == markers.FREE or markers.is_housekeeping(name):
                raise ValueError(f"{name!r} would be taken for one of ERP Studio's own markers, so choose another name")
        counts = Counter(name.casefold() for name in classes)
        if duplicates := [name for name in classes if counts[name.casefold()] > 1]:
            raise ValueError(f"{listing(duplicates)} differ only in letter case, so rename one")
        return classes

    @model_validator(mode="after")
    def _check_tree(self) -> Self:
        if self.tree and (invalid := set(self.tree.leaves) ^ set(self.classes)):
            raise ValueError(
                f"the tree's leaves and the classes must be the same, but differ in {listing(sorted(invalid))}"
            )
        phases = self.processing.phases
        if invalid := {name for name in self.classes if markers.split_phase(name, phases)[1] != name}:
            raise ValueError(f"a class's name must not begin with an epoch's, unlike {listing(sorted(invalid))}")
        if invalid := {phase for phase in phases[1:] if "/" in phase or markers.is_housekeeping(f"{phase}/")}:
            raise ValueError(
                f"processing.epochs: {listing(sorted(invalid))} cannot name an epoch, so choose another name"
            )
        return self

    @model_validator(mode="after")
    def _check_speller(self) -> Self:
        if bool(self.speller) != self.traits.selects:
            spellers = listing(name for name, paradigm in PARADIGMS.items() if paradigm.selects)
            raise ValueError(f"a [speller] table is needed in the {spellers} paradigm, and allowed in no other")
        if self.speller and (set(self.classes) != {NONTARGET, TARGET} or len(self.processing.phases) > 1):
            raise ValueError(f"a speller has the classes {NONTARGET} and {TARGET}, and one table in processing.epochs")
        if self.speller and self.presentation and len(set(self.presentation.interval)) > 1:
            raise ValueError("presentation.interval is the time between a speller's flashes, and must be one number")
        return self

    @model_validator(mode="after")
    def _check_presentation(self) -> Self:
        if not (presentation := self.presentation):
            return self
        for name in self.classes:
            self._check_stimuli(name)
        if bool(presentation.imagery) != self.traits.has_imagery:
            raise ValueError("presentation.imagery is needed in the imagery paradigm, and allowed in no other")
        if presentation.imagery and len(self.processing.phases) != 2:
            raise ValueError("processing.epochs needs two tables: the first for perception, the second for imagery")
        modalities = {self.modality_of(name) for name in self.classes}
        if presentation.prime:
            self._check_primes(presentation)
        if isinstance(presentation.runs, dict) and set(presentation.runs) != modalities:
            wanted = "" if self.flickers else f", or a table of {listing(sorted(modalities))}"
            raise ValueError(f"presentation.runs must be a number{wanted}")
        if unused := set(presentation.catch) - modalities:
            raise ValueError(f"presentation.catch has {listing(sorted(unused))}, but no class is of that modality")
        if self.flickers and presentation.questions:
            raise ValueError("presentation.questions must be 0 with flicker, where there is nothing to recognise")
        if presentation.min_standards:
            self._check_standards(presentation.min_standards, presentation)
        n_catch = sum(spec.count for spec in presentation.catch.values())
        total = presentation.blocks * self.block_size + presentation.free_trials + n_catch
        if total > MAX_TRIALS:
            raise ValueError(f"presentation.blocks gives {total} trials, and the limit is {MAX_TRIALS}")
        return self

    def _check_standards(self, min_standards: int, presentation: Presentation) -> None:
        if self.flickers or isinstance(presentation.runs, dict):
            raise ValueError("presentation.min_standards is allowed only without flicker, and where runs is a number")
        n_standards = self.classes[self.standard].per_block
        if (needed := min_standards * (self.block_size - n_standards)) > n_standards:
            raise ValueError(
                f"presentation.min_standards needs {needed} trials of {self.standard!r} in each block, which has "
                f"{n_standards}"
            )

    def _check_primes(self, presentation: Presentation) -> None:
        if presentation.imagery or any(self.modality_of(name) != "picture" for name in self.classes):
            raise ValueError("presentation.prime is allowed only where every class is of pictures, without imagery")
        for name, spec in self.classes.items():
            if not spec.folder and spec.starter not in PRIMED_STARTERS:
                raise ValueError(f"classes.{name} needs primes: give it a folder, or one of {listing(PRIMED_STARTERS)}")

    def _check_stimuli(self, name: str) -> None:
        spec = self.classes[name]
        if self.traits.flickers:
            if (spec.frequency is None) != (name == REST):
                raise ValueError(f"classes.{name}.frequency: every class needs one, except that 'rest' has none")
            # Stored protocols may hold a name with a phase that fits no flicker, so `check_flicker` only warns of it.
            named = self.traits.frequency_of(name) if self.traits.phase_of(name) is None else None
            if named and spec.frequency and abs(named - spec.frequency) > FREQUENCY_TOLERANCE:
                raise ValueError(f"classes.{name}.frequency is {spec.frequency:g}, so name it {spec.frequency:g}Hz")
        elif spec.frequency:
            raise ValueError(f"classes.{name}.frequency is allowed only in the ssvep paradigm")
        elif not (spec.folder or self.traits.selects):
            if not spec.starter:
                raise ValueError(f"classes.{name} needs a folder, or a starter set: {listing(STARTERS, len(STARTERS))}")
            if spec.modality not in (None, STARTERS[spec.starter]):
                raise ValueError(f"classes.{name}.modality must be {STARTERS[spec.starter]}, as its starter set is")

    @property
    def traits(self) -> Paradigm:
        """All that depends on its paradigm."""
        return PARADIGMS[self.paradigm]

    @property
    def keyboard(self) -> Keyboard | None:
        """A speller's symbols, and which of them each flash lights."""
        if not (speller := self.speller):
            return None
        groups = self.traits.flash_groups(speller.rows, speller.scattered)
        return Keyboard(symbols=speller.symbols, groups=groups, repetitions=speller.repetitions)

    @property
    def class_tree(self) -> ClassTree:
        """The protocol's tree, or one node over all its classes."""
        return self.tree or ClassTree.flat(self.classes)

    @property
    def flickers(self) -> bool:
        """Whether presenting it shows flicker, which a speller's flashes are too."""
        return self.presentation is not None and (self.traits.flickers or self.traits.selects)

    @property
    def has_imagery(self) -> bool:
        """Whether its trials have an imagery epoch, whose score needs a control."""
        return self.traits.has_imagery and len(self.processing.phases) > 1

    @property
    def block_size(self) -> int:
        """The number of trials in a block. A speller's block is one selection."""
        return 1 if self.traits.selects else sum(spec.per_block for spec in self.classes.values())

    @property
    def standard(self) -> str:
        """The commonest class, or the first of several."""
        return max(self.classes, key=lambda name: self.classes[name].per_block)

    def modality_of(self, name: str) -> Modality:
        """Return how a class is presented."""
        spec = self.classes[name]
        if self.traits.flickers or self.traits.selects:
            return "flicker"
        return spec.modality or STARTERS.get(spec.starter or "", "picture")
