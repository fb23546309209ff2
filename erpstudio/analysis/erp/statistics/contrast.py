"""What is tested against what: two classes, one wave against zero, or two groups of participants."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from erpstudio.analysis.erp.averaging.conditions import require_classes
from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.cleaning.settings import study_root
from erpstudio.errors import UserError, listing, split_names
from erpstudio.processing.signal import Array
from erpstudio.storage.bids.sidecars import participant_rows
from erpstudio.storage.bids.tsv import MISSING

Groups = Mapping[str, Sequence[str]]
"""Two groups, each with its participants."""


def participant_columns(erps: Erps) -> dict[str, dict[str, str]]:
    """Return each column of participants.tsv, as the value of each participant who has one."""
    columns: dict[str, dict[str, str]] = {}
    for root in dict.fromkeys(study_root(run.file.path) for run in erps.study):
        for row in participant_rows(root):
            code = row.pop("participant_id").removeprefix("sub-")
            for name, value in row.items():
                if code in erps.participants and value not in ("", MISSING):
                    columns.setdefault(name, {})[code] = value
    return columns


def groups_of(erps: Erps, groups: str) -> Groups:
    """Read a column of participants.tsv that has two values, or ``column=first,second``."""
    column, _, chosen = groups.partition("=")
    known = participant_columns(erps)
    if column not in known:
        raise UserError(f"participants.tsv has no column {column} for these people. It has {listing(known)}.")
    values = sorted(set(known[column].values()))
    names = split_names(chosen) if chosen else values
    if len(set(names)) != 2 or len(names) != 2 or not set(names) <= set(values):
        raise UserError(f"{column} has the values {listing(values)}. Give `groups` two, as in {column}=A,B.")
    return {one: [who for who, own in known[column].items() if own == one] for one in names}


@dataclass(frozen=True)
class Contrast:
    """One class, or the first of two minus the second; and perhaps one group's minus another's."""

    classes: tuple[str, ...]
    groups: Groups | None = None

    @classmethod
    def of(cls, erps: Erps, classes: Sequence[str], groups: str = "") -> Self:
        """`groups` is as for `groups_of`."""
        erps.require_any()
        if not 1 <= len(set(classes)) == len(classes) <= 2:
            raise UserError(f"Give `classes` one class, or two different ones, from {listing(erps.waves, 30)}.")
        require_classes(classes, erps.waves)
        return cls(tuple(classes), groups_of(erps, groups) if groups else None)

    @property
    def title(self) -> str:
        """Such as "face minus car"."""
        within = " minus ".join(self.classes)
        return f"{within}, {' minus '.join(self.groups)}" if self.groups else within

    def samples(self, erps: Erps, value: Callable[[str, str], Array | float | None]) -> tuple[list[Array], list[str]]:
        """Return the one sample or the two groups' samples of participants' values, and who had to be left out."""
        found = {}
        for who in erps.participants:
            own = [one for one in (value(who, name) for name in self.classes) if one is not None]
            if len(own) == len(self.classes):
                found[who] = own[0] - own[1] if len(own) == 2 else own[0]
        groups = list(self.groups.values()) if self.groups else [erps.participants]
        samples = [np.array([found[who] for who in group if who in found], dtype=float) for group in groups]
        return samples, [who for group in groups for who in group if who not in found]

    def trial_classes(self, erps: Erps) -> list[str]:
        """Return the one or two classes whose trials are the samples of a lone participant."""
        names = [own for name in self.classes for _, own in erps.terms(name)]
        if len(names) > 2:
            raise UserError("With one participant, compare two classes and not difference waves.")
        require_disjoint(erps, names)
        return names


def require_disjoint(erps: Erps, names: Sequence[str]) -> None:
    """Refuse classes that share trials, as a joined class does with its members."""
    if erps.share_trials(names):
        raise UserError(f"{' and '.join(names)} share trials. Compare classes that do not.")
