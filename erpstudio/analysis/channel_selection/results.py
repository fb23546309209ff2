"""What an electrode study finds, and the smallest cap that follows from it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from erpstudio.analysis.channel_selection.importance import TreeImportance, rank
from erpstudio.decoding.config import DecoderConfig
from erpstudio.metrics.scores import Interval, Score, balanced_accuracy, interval
from erpstudio.processing.channels.montage import regions
from erpstudio.processing.signal import Array
from erpstudio.protocol.tree import ClassTree

KEPT_SHARE = 0.95
"""With no target, a cap must keep this much of the full cap's lead over chance: a judgement."""


@dataclass(frozen=True)
class SubsetScore:
    """The scores with fewer electrodes. On the curve each fold chose its own, and `electrodes` is their consensus."""

    electrodes: tuple[str, ...]
    levels: list[Score]
    """Empty if it could not be scored."""
    missing: tuple[str, ...] = ()
    """A headset's electrodes that the recording lacks."""
    problem: str = ""
    confusions: list[Array] = field(default_factory=list, repr=False)
    """For each level, (n_units, n_classes, n_classes)."""

    @property
    def score(self) -> Score | None:
        """Through the whole tree."""
        return self.levels[-1] if self.levels else None


@dataclass(frozen=True)
class Cap:
    """The fewest electrodes from which on the curve stays at or above a target."""

    electrodes: tuple[str, ...]
    target: float
    level: int
    expected: Interval
    """The balanced accuracy when each participant or run is scored at the count that the others chose."""
    sure_count: int | None
    """From this many electrodes on, the whole interval is at or above the target."""


@dataclass(frozen=True)
class ChannelSelection:
    """One phase's importance, reduction curve and headsets."""

    ch_names: tuple[str, ...]
    tree: ClassTree
    ranking: tuple[str, ...]
    ranked_by: str
    measures: dict[str, TreeImportance]
    by_class: dict[str, Array]
    """Kendall's τ for each class and electrode, where the method has it."""
    curve: list[SubsetScore]
    headsets: dict[str, SubsetScore]
    notes: tuple[str, ...]

    @cached_property
    def regions(self) -> dict[str, str | None]:
        """Each channel's region of the scalp, where it has one."""
        return dict(zip(self.ch_names, regions(self.ch_names), strict=True))

    def top_electrodes(self, count: int = 3) -> dict[str, tuple[str, ...]]:
        """Return each node's most important electrodes, by the first measure that has any."""
        tops: dict[str, tuple[str, ...]] = {}
        for measure in self.measures.values():
            for node, importance in measure.nodes.items():
                if importance.channels is not None:
                    tops.setdefault(node, rank(importance, self.ch_names)[:count])
        return {node: tops[node] for node in self.tree.nodes if node in tops}

    def smallest_cap(self, target: float | None = None, level: int | None = None) -> Cap | None:
        """Return the cap for a balanced accuracy at a level (left out, the whole tree); None if even all fall short.

        A count that reaches the target by chance, below larger ones that do not, is passed over.
        """
        level = min(max(level or self.tree.n_levels, 1), self.tree.n_levels)
        scores = [point.levels[level - 1] for point in self.curve]
        if target is None and not scores[-1].beats_chance:
            return None
        confusions = np.array([point.confusions[level - 1] for point in self.curve])
        whole = confusions.sum(axis=1)

        def choose(values: Array) -> tuple[int, float]:
            goal = scores[-1].chance + KEPT_SHARE * (values[-1] - scores[-1].chance) if target is None else target
            return _first_of_last_streak(values >= goal), goal

        chosen, goal = choose(balanced_accuracy(whole))
        if chosen == len(scores):
            return None
        units = np.arange(confusions.shape[1])
        picks = [min(choose(balanced_accuracy(whole - confusions[:, unit]))[0], len(scores) - 1) for unit in units]
        held_out = confusions[picks if len(units) > 1 else [chosen], units]
        total = held_out.sum(axis=0)
        n_rows = scores[-1].n_effective
        expected = interval(float(balanced_accuracy(total)), balanced_accuracy(total - held_out), n_rows)
        sure = _first_of_last_streak(np.array([one.balanced_accuracy.low >= goal for one in scores]))
        sure_count = len(self.curve[sure].electrodes) if sure < len(scores) else None
        return Cap(self.curve[chosen].electrodes, float(goal), level, expected, sure_count)


def _first_of_last_streak(reached: Array) -> int:
    return int(np.flatnonzero(~reached)[-1]) + 1 if not reached.all() else 0


@dataclass(frozen=True)
class ElectrodeStudy:
    """The results of each phase, for one method."""

    split: str
    description: str
    config: DecoderConfig
    phases: dict[str, ChannelSelection]
    simulated: bool
    warnings: tuple[str, ...]
