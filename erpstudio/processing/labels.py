"""Deciding which markers are trials, and of which class."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from erpstudio.processing.signal import Event
from erpstudio.processing.trials import Selection
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.speller import NONTARGET, TARGET, Keyboard
from erpstudio.protocol.text import composed, spelled_as

VAGUE_WORDS = ("stimulus", "stim", "status", "trigger", "marker", "event")
"""They say what kind of thing a marker is, and not which."""
VALUE = "value"
"""The detail that holds the code of a marker which has a name too."""
_BINNED = re.compile(r"B(\d+(?:,\d+)*)\((.+)\)")
"""ERPLAB's name for an event: the bins that it fell in, and its code."""


def trigger_code(marker: str) -> str | None:
    """Return the number in a marker such as ``2``, ``2.0`` or ``Stimulus/S  2``; None if it is not such a code."""
    match = re.fullmatch(r"(?:Stimulus/)?S?\s*(-?\d{1,15})(?:\.0*)?", marker.strip())
    return str(int(match[1])) if match else None


def _aliases(marker: str) -> list[str]:
    """Return what else a user may call a marker, the most exact first."""
    if binned := _BINNED.fullmatch(marker):
        return [binned[2].strip('"'), *(f"B{number}" for number in binned[1].split(","))]
    return [marker.removeprefix("Marker/"), re.sub(r"^s(?=\s*\d+$)", "", marker)]


def _normalised(name: str) -> str:
    return re.sub(r"[\s_-]", "", composed(name).casefold().removeprefix("stimulus/").removeprefix("comment/"))


@dataclass(frozen=True)
class Labeller:
    """Turns a marker into (phase, class), or None if it marks no trial."""

    phases: tuple[str, ...]
    classes: Collection[str] = ()
    """Known classes. A marker that differs from one only in case, spaces, hyphens or Unicode form is that class."""
    events: Mapping[str, str] = field(default_factory=dict)
    """Markers to rename."""
    others: bool = False
    """Whether any other marker that is not housekeeping is a class of its own."""
    ignored: Collection[str] = ()
    """Markers that `others` does not cover."""
    keyboard: Keyboard | None = None
    """Of a speller. A flash's marker alone gives no class, so it is free here; `EventLabeller` knows its cue."""

    @classmethod
    def of(cls, protocol: Protocol, events: Mapping[str, str] | None = None) -> Self:
        """Take a protocol at its word, with any further `events`."""
        renamed = {**protocol.events, **(events or {})}
        return cls(protocol.processing.phases, tuple(protocol.classes), renamed, keyboard=protocol.keyboard)

    def is_known(self, marker: str) -> bool:
        """Tell whether a marker has a meaning: a trial, the start of a selection, or housekeeping."""
        begins = self.keyboard and markers.begins_selection(self.renamed(marker) or marker)
        return bool(self(marker) or begins or markers.is_housekeeping(marker))

    def classes_in(self, found: Collection[str]) -> set[str]:
        """Return the classes of the trials that these markers make."""
        classes = {name for phase, name in filter(None, map(self, found)) if phase != markers.EYES} - {markers.FREE}
        if self.keyboard and any((self.renamed(marker) or marker).startswith(markers.CUE) for marker in found):
            classes |= {NONTARGET, TARGET}
        return classes

    def renamed(self, marker: str) -> str | None:
        """Return what `events` calls a marker."""
        for own in (marker, *_aliases(marker)):
            if (key := spelled_as(own, self.events)) in self.events:
                return self.events[key]
            if code := trigger_code(own):
                for key, name in self.events.items():
                    if trigger_code(key) == code:
                        return name
        return None

    def by_value(self, event: Event) -> Event:
        """Label a marker by its code where `events` names that, and not the marker's own name."""
        value = event.details.get(VALUE)
        if isinstance(value, str) and self.renamed(value) and not self.renamed(event.label):
            if not markers.is_housekeeping(event.label):
                return replace(event, label=value, details={**event.details, "name": event.label})
        return event

    def __call__(self, marker: str) -> tuple[str, str] | None:
        renamed = self.renamed(marker)
        if self.keyboard and self.keyboard.knows(renamed or marker):
            return (self.phases[0], markers.FREE) if (renamed or marker) in self.keyboard.groups else None
        if renamed is None and markers.is_housekeeping(marker):
            phase, _, name = marker.partition("/")
            return (phase, name) if phase == markers.EYES else None
        phase, name = markers.split_phase(renamed or marker, self.phases)
        if name not in self.classes:
            name = next((known for known in self.classes if _normalised(known) == _normalised(name)), name)
        if renamed or name == markers.FREE or name in self.classes:
            return phase, name
        return (phase, name) if self.others and spelled_as(marker, self.ignored) not in self.ignored else None


class EventLabeller:
    """Labels one signal's events in order of time, and carries a speller's cue to the flashes after it."""

    def __init__(self, labeller: Labeller, sfreq: float) -> None:
        self._labeller, self._sfreq = labeller, sfreq
        self._selection: Selection | None = None
        self._backspace: str | None = None

    def name_of(self, event: Event) -> str:
        """Return the marker that a flash is known by, and any other as it is."""
        keyboard, renamed = self._labeller.keyboard, self._labeller.renamed(event.label)
        return renamed if keyboard and renamed and keyboard.knows(renamed) else event.label

    def in_order(self, events: tuple[Event, ...]) -> Iterable[Event]:
        """Put the start of a selection before a flash on the same sample."""
        if not self._labeller.keyboard:
            return events
        return sorted(events, key=lambda event: (event.sample, not markers.begins_selection(self.name_of(event))))

    def __call__(self, event: Event) -> tuple[str, str, Selection | None] | None:
        """Return the next event's phase, class and selection, or None if it marks no trial."""
        keyboard, selection = self._labeller.keyboard, self._selection
        if not (labelled := self._labeller(event.label)):
            if keyboard:
                self._follow(keyboard, self.name_of(event), event)
            return None
        phase, label = labelled
        if keyboard and (flash := self.name_of(event)) in keyboard.groups:
            if not selection:
                return None
            return phase, keyboard.class_of(flash, selection.cue) if selection.cue else label, selection
        if selection and phase != markers.EYES:  # some programs mark each flash a second time, with its class
            return None
        return phase, label, None

    def _follow(self, keyboard: Keyboard, marker: str, event: Event) -> None:
        onset, trial = event.sample / self._sfreq, event.details.get("trial")
        trial = trial if isinstance(trial, int) else None
        if marker.startswith(markers.BACKSPACE):
            self._backspace = marker.removeprefix(markers.BACKSPACE)
        elif marker == markers.FREE:
            self._selection = Selection(onset, None, self._backspace, trial)
        elif marker.startswith(markers.CUE):
            self._selection = Selection(onset, keyboard.symbol_for(marker.removeprefix(markers.CUE)), None, trial)
