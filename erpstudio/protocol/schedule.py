"""The order and timing of a session's trials, drawn from a seed."""

import itertools
import random
from collections.abc import Iterator, Sequence
from typing import Literal, TypeVar

from erpstudio.errors import UserError
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import Modality, Presentation, StimulusSet
from erpstudio.protocol.presenter.stimulus_files import available_files, stim_file
from erpstudio.protocol.strict import Strict

LEAD_IN = 1.0
"""Seconds of fixation before the first trial of a run, and after a pause. A judgement."""
EYE_MOVEMENTS = ("blink", "left", "right", "up", "down")
EYE_SECONDS = (1.0, 0.6)
"""How long the eyes are away, and how long they rest at the centre. A judgement."""

_T = TypeVar("_T")


class Item(Strict):
    """One stimulus."""

    shows: str
    """Its class, or ``catch``; in a speller, the symbol."""
    modality: Modality
    stimulus: str | None = None
    """Its file, as markers name it. Flicker has none."""

    def source(self, protocol: Protocol) -> StimulusSet:
        """Return the set that it belongs to."""
        if self.shows == markers.CATCH and protocol.presentation and self.modality != "flicker":
            return protocol.presentation.catch[self.modality]
        return protocol.classes[self.shows]


class ScheduledTrial(Item):
    """One trial. In free use only a simulated participant attends to the class in `shows`."""

    label: str
    """Its marker: a class, ``catch`` or ``free``; in copy-spelling, the cue."""
    run: int
    """Counted from 1; practice is run 0."""
    gap: float = 0.0
    """Before the imagery frame, or after the prime."""
    interval: float
    seconds: float
    """From its start to the start of the next."""
    flashes: tuple[str, ...] = ()
    """The markers of a selection's flashes. `interval` follows each."""

    @property
    def is_free(self) -> bool:
        """Whether the participant chooses what to attend to."""
        return self.label == markers.FREE


class Question(Item):
    """One item of the recognition questionnaire."""

    old: bool


class Schedule(Strict):
    """Everything that will be shown, in order."""

    format: Literal[1, 2] = 2
    seed: int
    trials: tuple[ScheduledTrial, ...]
    practice: tuple[ScheduledTrial, ...] = ()
    questions: tuple[Question, ...] = ()
    eye_movements: tuple[str, ...] = ()
    break_seconds: float = 0.0

    @property
    def n_trials(self) -> int:
        """The number of trials, without practice."""
        return len(self.trials)

    @property
    def seconds(self) -> float:
        """The length of the session with the shortest breaks, without time for reading and questions."""
        practice = sum(trial.seconds for trial in self.practice)
        return len(self.eye_movements) * sum(EYE_SECONDS) + practice + self.seconds_from(0)

    def seconds_from(self, trial_index: int) -> float:
        """Return the time that the trials from this one on will take."""
        left = self.trials[trial_index:]
        n_runs = len({trial.run for trial in left})
        return sum(trial.seconds for trial in left) + n_runs * LEAD_IN + max(n_runs - 1, 0) * self.break_seconds

    def first_of_run(self, trial_index: int) -> int:
        """Return the index of the first trial in this trial's run."""
        return next(i for i, trial in enumerate(self.trials) if trial.run == self.trials[trial_index].run)


def presentation_of(protocol: Protocol) -> Presentation:
    """Return a protocol's presentation, or say that it has none."""
    if protocol.presentation is None:
        raise UserError(
            f"The protocol {protocol.name!r} has no [presentation], so it shows nothing. "
            "Record it with another program's markers, or add that table."
        )
    return protocol.presentation


def make_schedule(protocol: Protocol, seed: int) -> Schedule:
    """Draw a schedule. Every block holds every class, so slow drift cannot stand in for one."""
    randomiser = _Randomiser(protocol, seed)
    return randomiser.selections() if protocol.traits.selects else randomiser.schedule()


class _Randomiser:
    """Uses only `random.random`, the one method whose sequence Python promises to keep."""

    def __init__(self, protocol: Protocol, seed: int) -> None:
        self._protocol, self._presentation, self._seed = protocol, presentation_of(protocol), seed
        self._random = random.Random(seed).random
        self._unused: list[list[Item]] = []
        self._by_class = {
            name: self._stimuli(name, protocol.modality_of(name), spec, self._presentation.blocks * spec.per_block)
            for name, spec in protocol.classes.items()
        }

    def schedule(self) -> Schedule:
        presentation, names = self._presentation, list(self._protocol.classes)
        if isinstance(presentation.runs, int):
            groups = [self._runs(names, presentation.runs)]
        else:
            of = self._protocol.modality_of
            by_medium = presentation.runs.items()
            groups = [self._runs([name for name in names if of(name) == medium], n) for medium, n in by_medium]
        # Spread each modality's runs evenly over the session.
        places = [((i + self._uniform(0.25, 0.75)) / len(runs), run) for runs in groups for i, run in enumerate(runs)]
        runs = [run for _, run in sorted(places, key=lambda place: place[0])]
        trials = [self._trial(item, number) for number, run in enumerate(runs, 1) for item in run]
        seen = list(dict.fromkeys(item for run in runs for item in run))
        free = self._sample(seen, presentation.free_trials, names)
        trials += [self._trial(item, len(runs) + 1, free=True) for item in free]
        practice = self._sample(seen, presentation.practice_trials, [*names, markers.CATCH])
        return Schedule(
            seed=self._seed,
            trials=tuple(trials),
            practice=tuple(self._trial(item, 0) for item in practice),
            questions=self._questions(seen),
            eye_movements=EYE_MOVEMENTS * presentation.eye_movements,
            break_seconds=presentation.break_seconds,
        )

    def selections(self) -> Schedule:
        """Draw a speller's copy-spelling, and then its free spelling, in which a simulated participant copies too."""
        presentation, speller = self._presentation, self._protocol.speller
        assert speller

        def symbols(count: int) -> Iterator[str]:
            text = speller.copy_text
            return itertools.islice(itertools.cycle(text) if text else self._shuffled_cycle(speller.symbols), count)

        n_cued, n_runs = presentation.blocks, presentation.runs
        assert isinstance(n_runs, int)
        n_runs = min(n_runs, n_cued)
        trials = [self._selection(symbol, 1 + i * n_runs // n_cued) for i, symbol in enumerate(symbols(n_cued))]
        trials += [self._selection(symbol, n_runs + 1, free=True) for symbol in symbols(presentation.free_trials)]
        return Schedule(
            seed=self._seed,
            trials=tuple(trials),
            practice=tuple(self._selection(symbol, 0) for symbol in symbols(presentation.practice_trials)),
            eye_movements=EYE_MOVEMENTS * presentation.eye_movements,
            break_seconds=presentation.break_seconds,
        )

    def _selection(self, symbol: str, run: int, free: bool = False) -> ScheduledTrial:
        protocol, presentation = self._protocol, self._presentation
        keyboard = protocol.keyboard
        assert protocol.speller and keyboard
        repetitions = keyboard.repetitions if free else protocol.speller.copy_repetitions or keyboard.repetitions
        flashes = protocol.traits.flash_order(repetitions, lambda: self._shuffled(list(keyboard.groups)))
        interval, epoch = presentation.interval[0], protocol.processing.first_epoch
        seconds = presentation.cue + len(flashes) * (presentation.duration + interval) + epoch.tmax
        return ScheduledTrial(
            shows=symbol,
            modality="flicker",
            label=markers.FREE if free else markers.CUE + symbol,
            run=run,
            interval=interval,
            seconds=round(seconds + (presentation.feedback if free else 0.0), 4),
            flashes=tuple(flashes),
        )

    def _uniform(self, low: float, high: float) -> float:
        return round(low + (high - low) * self._random(), 4)

    def _shuffled(self, values: Sequence[_T]) -> list[_T]:
        return sorted(values, key=lambda _: self._random())

    def _shuffled_cycle(self, values: Sequence[_T]) -> Iterator[_T]:
        while values:
            yield from self._shuffled(values)

    def _stimuli(self, name: str, modality: Modality, source: StimulusSet, n_trials: int) -> Iterator[Item]:
        """Yield a set's items, each once before any comes again."""
        if modality == "flicker":
            return itertools.repeat(Item(shows=name, modality=modality))
        files = available_files(source, modality, f"{name!r}")
        if source.folder and not source.items:
            files = self._shuffled(files)
        items = [Item(shows=name, modality=modality, stimulus=stim_file(source, file)) for file in files]
        n_used = min(source.items or len(items), n_trials)
        if name != markers.CATCH:
            self._unused.append(items[n_used:])
        return self._shuffled_cycle(items[:n_used])

    def _ordered(self, block: list[str]) -> list[str]:
        """Shuffle a block. Each rare trial moves together with the standards that must come before it."""
        if not (min_standards := self._presentation.min_standards):
            return self._shuffled(block)
        standard = self._protocol.standard
        units = [[*[standard] * min_standards, name] for name in block if name != standard]
        units += [[standard]] * (len(block) - len(units) * (min_standards + 1))
        return [name for unit in self._shuffled(units) for name in unit]

    def _runs(self, names: list[str], n_runs: int) -> list[list[Item]]:
        block = [name for name in names for _ in range(self._protocol.classes[name].per_block)]
        items = [next(self._by_class[name]) for _ in range(self._presentation.blocks) for name in self._ordered(block)]
        n_runs = min(n_runs, len(items))
        unit = len(block) if self._presentation.blocks >= n_runs else 1
        edges = [len(items) // unit * i // n_runs * unit for i in range(n_runs + 1)]
        runs = [items[start:stop] for start, stop in itertools.pairwise(edges)]
        catches: list[Item] = []
        for medium, spec in self._presentation.catch.items():
            if any(item.modality == medium for item in items):
                catches += itertools.islice(self._stimuli(markers.CATCH, medium, spec, spec.count), spec.count)
        catches = self._shuffled(catches)
        for i, run in enumerate(runs):
            own = catches[i::n_runs]
            # Each follows a different trial, so that none opens a run and no two are neighbours.
            slots = sorted(itertools.islice(self._shuffled_cycle(range(1, len(run) + 1)), len(own)), reverse=True)
            for slot, item in zip(slots, own, strict=True):
                run.insert(slot, item)
        return runs

    def _sample(self, seen: list[Item], count: int, names: list[str]) -> list[Item]:
        """Draw items that the session shows anyway, from each class in turn."""
        by_class = {name: [item for item in seen if item.shows == name] for name in names}
        cycles = {name: self._shuffled_cycle(items) for name, items in by_class.items() if items}
        return [next(cycles[name]) for name in itertools.islice(self._shuffled_cycle(list(cycles)), count)]

    def _trial(self, item: Item, run: int, free: bool = False) -> ScheduledTrial:
        presentation = self._presentation
        interval, gap, seconds = self._uniform(*presentation.interval), 0.0, presentation.duration
        if presentation.imagery and free:
            seconds = presentation.imagery.duration
        elif presentation.imagery and item.shows != markers.CATCH:
            gap = self._uniform(*presentation.imagery.gap)
            seconds += gap + presentation.imagery.duration
        elif presentation.prime and item.shows != markers.CATCH:
            gap = self._uniform(*presentation.prime.gap)
            seconds += presentation.prime.duration + gap
        cue = presentation.cue if item.modality == "flicker" else 0.0
        seconds += interval + (presentation.feedback if free else cue)
        label = markers.FREE if free else item.shows
        return ScheduledTrial(**dict(item), label=label, run=run, gap=gap, interval=interval, seconds=round(seconds, 4))

    def _questions(self, seen: list[Item]) -> tuple[Question, ...]:
        count = self._presentation.questions
        new = self._shuffled([item for unused in self._unused for item in unused])[: count // 2]
        old = self._shuffled([item for item in seen if item.shows != markers.CATCH])[: count - len(new)]
        return tuple(Question(**dict(item), old=item in old) for item in self._shuffled(new + old))
