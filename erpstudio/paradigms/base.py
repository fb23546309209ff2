"""All that differs between paradigms. Other code asks this object, and never tests a paradigm's name."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto


class Response(Enum):
    """What is decoded. A method says which of these it suits."""

    RARE_TARGET = auto()
    """An ERP to one rare class. The priors are the classes' frequencies in training."""
    CATEGORY = auto()
    """An ERP that differs between classes. Where no protocol gives their tree, one is built from the data."""
    STEADY_STATE = auto()
    """A response at the frequency of a flicker. It is shown as a spectrum, and can be decided before it ends."""


@dataclass(frozen=True)
class QuickForm:
    """Upper limits for a short demo, in seconds. They are judgements."""

    duration: float
    interval: float
    tmax: float
    n_classes: int = 4


@dataclass(frozen=True, kw_only=True)
class Paradigm:
    """A kind of experiment."""

    name: str
    title: str
    position: int
    """In menus and lists."""
    response: Response
    electrode: str
    latency: float
    """Where, and how many seconds from the marker, the live view starts: a judgement of where the response is plain."""
    quick: QuickForm
    has_imagery: bool = False
    """Whether each stimulus is followed by a frame in which it is imagined."""
    selects: bool = False
    """Whether a trial is a selection among symbols, made of many flashes. A flash then takes its class from the cue
    before it, folds keep a selection whole, and a decision is a symbol."""
    example_classes: tuple[str, ...] = ()
    """For messages. Left out, the protocol's."""

    @property
    def flickers(self) -> bool:
        """Whether its classes are flickering targets."""
        return self.response is Response.STEADY_STATE

    def classes_among(self, names: Collection[str], codes: Collection[str], n_known: int) -> set[str]:
        """Return which markers of another program's files are classes, beyond the `n_known` that the preset names.

        `codes` are those of the `names` that are bare trigger codes.
        """
        return set(names)

    def classes_warning(self, classes: Collection[str]) -> str | None:
        """Say if classes that were taken from the markers are unlikely to be what the user means."""
        return None

    def check_classes(self, classes: Collection[str]) -> None:
        """Refuse classes that no protocol describes and whose names say too little."""

    def flash_groups(self, rows: Sequence[Sequence[str]], scattered: bool) -> dict[str, tuple[str, ...]]:
        """If it `selects`, return the symbols that each flash lights, by its marker."""
        raise NotImplementedError

    def flash_order(self, repetitions: int, shuffled: Callable[[], list[str]]) -> list[str]:
        """If it `selects`, return a selection's flashes. Each call of `shuffled` gives the groups in a new order."""
        raise NotImplementedError

    def frequency_of(self, name: str) -> float | None:
        """Return the flicker frequency that a class's name gives, in Hz."""
        return None

    def phase_of(self, name: str) -> float | None:
        """Return the flicker's phase at the marker that a class's name gives, in radians."""
        return None
