"""Which trials make up each wave."""

import math
import operator
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from erpstudio.analysis.erp.averaging.trial_table import CORRECT, number_in
from erpstudio.errors import UserError, listing
from erpstudio.protocol.text import form_advice

_TEST = re.compile(r"\s*(.+?)\s*(!=|<=|>=|=|<|>)\s*(.+?)\s*")
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Criterion:
    """A test of one column, such as ``response=left,right`` or ``response_time<0.8``. An empty cell fails any."""

    column: str
    relation: str
    values: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Criterion":
        """Read a test."""
        match = _TEST.fullmatch(text)
        if not match or (match[2] in _ORDER and math.isnan(number_in(match[3]))):
            raise UserError(f"For `where`, write a test such as response=left or response_time<0.8, not {text!r}.")
        values = (match[3],) if match[2] in _ORDER else tuple(value.strip() for value in match[3].split(","))
        return cls(match[1], match[2], values)

    def __call__(self, columns: Mapping[str, str]) -> bool:
        if (cell := columns.get(self.column)) is None:
            return False
        if self.relation in _ORDER:
            return bool(_ORDER[self.relation](number_in(cell), number_in(self.values[0])))
        same = any(cell == value or number_in(cell) == number_in(value) for value in self.values)
        return same == (self.relation == "=")


@dataclass(frozen=True)
class Conditions:
    """Left as it is, each class is one wave."""

    join: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """New classes, in which every trial of the old ones weighs the same."""
    difference: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Waves that are the first of two classes minus the second."""
    where: Sequence[str] = ()
    correct: bool = False
    by: str = ""
    """A column whose values split each class, as in ``target/left``."""
    lock: Literal["stimulus", "response"] = "stimulus"
    responses: Sequence[str] = ()
    """Markers that are responses, where no column gives the response time."""
    phase: str = ""
    """Empty, the protocol's first."""

    def __post_init__(self) -> None:
        if self.lock not in ("stimulus", "response"):
            raise UserError(f"`lock` cannot be {self.lock!r}. Choose stimulus or response.")

    @property
    def criteria(self) -> list[Criterion]:
        """What a trial must meet."""
        criteria = [Criterion.parse(text) for text in self.where]
        if self.correct:
            criteria.append(Criterion(CORRECT, "=", ("yes",)))
        return criteria

    def check_columns(self, known: Collection[str]) -> None:
        """Refuse a column that no trial has."""
        if self.correct and CORRECT not in known:
            raise UserError("These files do not say which trials were correct. Add a column called correct.")
        used = [*(one.column for one in self.criteria), self.by]
        if unknown := [name for name in used if name and name not in known]:
            raise UserError(f"No trial has a value of {listing(unknown)}. The columns are: {listing(known, 30)}.")

    def check_classes(self, known: Collection[str]) -> None:
        """Refuse to join classes that do not exist, or to give two waves one name."""
        require_classes([name for members in self.join.values() for name in members], known)
        taken = [name for name in self.join if name in known]
        taken += [name for name in self.difference if name in known or name in self.join]
        if taken:
            raise UserError(f"{listing(taken)} is a class already. Give the new wave another name.")
        if odd := [name for name, pair in self.difference.items() if len(set(pair)) != 2 or len(pair) != 2]:
            raise UserError(f"The `difference` {listing(odd)} needs two classes, of which the second is subtracted.")

    def classes_of(self, label: str, columns: Mapping[str, str]) -> dict[str, str]:
        """Return the classes that a selected trial belongs to, each with its name before `by` split it."""
        names = [label, *(name for name, members in self.join.items() if label in members)]
        if not self.by:
            return {name: name for name in names}
        return {f"{name}/{columns[self.by]}": name for name in names} if self.by in columns else {}


def require_classes(wanted: Collection[str], known: Collection[str]) -> None:
    """Name the classes that are not among those known."""
    if unknown := [name for name in wanted if name not in known]:
        advice = form_advice(unknown, known)
        raise UserError(f"There is no class {listing(unknown)}. The classes are: {listing(known, 30)}.{advice}")
