"""The typed protocol: everything that defines an experiment."""

from typing import Literal, Self

from pydantic import Field, model_validator

from erpstudio.errors import listing
from erpstudio.protocol.preprocessing import Preprocessing
from erpstudio.protocol.strict import Strict
from erpstudio.protocol.tree import MAX_CLASSES, ClassTree

Paradigm = Literal["oddball", "categories", "imagery", "ssvep"]
PARADIGMS: tuple[Paradigm, ...] = ("oddball", "categories", "imagery", "ssvep")


class ClassSpec(Strict):
    """One class of trial."""

    frequency: float | None = Field(default=None, gt=0)
    """Of its flicker, in Hz."""
    phase: float = 0.0
    """Of its flicker's sine at the marker, in radians."""
    command: str | None = None
    """What other programs are sent when this class is decided. Left out, the class's name."""


class Protocol(Strict):
    """An experiment: its classes, how they are shown, and how the EEG is processed and decoded."""

    format: Literal[1] = 1
    name: str
    paradigm: Paradigm
    method: str = "auto"
    classes: dict[str, ClassSpec] = Field(min_length=2, max_length=MAX_CLASSES)
    tree: ClassTree | None = None
    events: dict[str, str] = Field(default_factory=dict)
    """Another program's markers or trigger codes, each mapped to a class."""
    processing: Preprocessing

    @model_validator(mode="after")
    def _check_tree(self) -> Self:
        if self.tree and (odd := set(self.tree.leaves) ^ set(self.classes)):
            raise ValueError(
                f"the tree's leaves and the classes must be the same, but differ in {listing(sorted(odd))}"
            )
        return self

    @property
    def class_tree(self) -> ClassTree:
        """The protocol's tree, or one node over all its classes."""
        return self.tree or ClassTree.flat(self.classes)
