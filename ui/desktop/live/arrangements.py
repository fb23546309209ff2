"""Where the panels go at first, and remembering where the experimenter has put them."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from pydantic import ValidationError
from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QMainWindow

from erpstudio.protocol.strict import Strict
from ui.desktop.live.docks import Dock
from ui.desktop.live.model import LiveModel
from ui.desktop.plots.tree import MAX_LISTED

Row = Mapping[tuple[str, ...], int]
"""Stacks of panels from left to right, each with its top panel first, and their shares of the width."""

_SIGNAL, _AVERAGES = ("eeg", "spectrum", "log"), ("averages", "head", "trials")
_TOP: Row = {_SIGNAL: 38, _AVERAGES: 47, ("voltage",): 15}
_FLICKER_TOP: Row = {_SIGNAL: 38, ("flicker", *_AVERAGES, "voltage"): 62}
_SPELLER_TOP: Row = {_SIGNAL: 45, ("grid", "flicker", *_AVERAGES, "voltage"): 55}
_SPELLER: Row = {("prediction",): 30, ("learning", "confusion"): 45, ("importance",): 25}
_SELECTION_TOP: Row = {_SIGNAL: 30, ("selection",): 36, (*_AVERAGES, "voltage"): 34}
_DEEP: Row = {("prediction",): 23, ("tree", "confusion", "learning"): 56, ("importance",): 21}
_SHALLOW: Row = {("prediction",): 24, ("tree", "confusion"): 27, ("learning",): 27, ("importance",): 22}
_DECODER_PANELS = frozenset(name for stack in _DEEP for name in stack)
_TRIAL_PANELS = frozenset({"averages", "voltage"})


@dataclass(frozen=True)
class Arrangement:
    """Rows of panels. Each kind of experiment has its own, and its own remembered layout."""

    name: str
    rows: tuple[Row, ...]

    @classmethod
    def of(cls, model: LiveModel) -> "Arrangement":
        """Give the tree the room that it needs, and leave out what this run will never fill."""
        name, top = ("flicker", _FLICKER_TOP) if model.is_flicker else ("erp", _TOP)
        if model.spells:
            name, top = "flicker-speller", _SPELLER_TOP
        if model.protocol.traits.selects and model.decodes:
            return cls("selection", (_SELECTION_TOP, _SPELLER))
        if not model.decodes:
            rest = {stack: share for stack, share in top.items() if stack != _SIGNAL}
            return cls(f"{name}-record", ({_SIGNAL: 1}, rest))
        if model.spells:
            return cls(name, (top, _SPELLER))
        small = len(model.protocol.class_tree.nodes) == 1 and len(model.classes) <= MAX_LISTED
        return cls(f"{name}-small", (top, _SHALLOW)) if small else cls(f"{name}-large", (top, _DEEP))

    @property
    def panels(self) -> list[str]:
        """The names of all its panels."""
        return [name for row in self.rows for stack in row for name in stack]

    def empty_panels(self, model: LiveModel) -> list[list[str]]:
        """Return those with nothing to show yet: until the first prediction, and until the first trial."""
        stacks = [stack for row in self.rows for stack in row]
        awaited = ((_DECODER_PANELS, model.has_predicted), (_TRIAL_PANELS, model.has_trials))
        groups = [
            [name for stack in stacks if stack[0] in tops for name in stack]
            for tops, has_come in awaited
            if not has_come
        ]
        return [group for group in groups if group]

    def apply(self, window: QMainWindow, docks: Mapping[str, Dock]) -> None:
        """Put every dock in its place."""
        for dock in docks.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        firsts = [[docks[stack[0]] for stack in row] for row in self.rows]
        for row in firsts:
            window.addDockWidget(Qt.DockWidgetArea.TopDockWidgetArea, row[0], Qt.Orientation.Vertical)
        for row in firsts:
            for left, right in pairwise(row):
                window.splitDockWidget(left, right, Qt.Orientation.Horizontal)
        for stack in (stack for row in self.rows for stack in row):
            for name in stack[1:]:
                window.tabifyDockWidget(docks[stack[0]], docks[name])
        for dock in docks.values():
            dock.show()
        for shares, tops in zip(self.rows, firsts, strict=True):
            widths = [window.width() * share // sum(shares.values()) for share in shares.values()]
            window.resizeDocks(tops, widths, Qt.Orientation.Horizontal)
            for dock in tops:
                dock.raise_()
        window.resizeDocks([row[0] for row in firsts], [window.height() // 2] * 2, Qt.Orientation.Vertical)


class Layouts(Strict):
    """Qt's own description of the docks, in base 64, for each arrangement."""

    format: Literal[1] = 1
    states: dict[str, str]

    @classmethod
    def read(cls, data: bytes | None) -> "Layouts":
        """Return what was stored. Anything unreadable is no layout, since the first one always serves."""
        try:
            return cls.model_validate_json(data or b"")
        except ValidationError:
            return cls(states={})

    def restore(self, name: str, window: QMainWindow) -> bool:
        """Put the docks back, if a layout of that name was stored."""
        return name in self.states and window.restoreState(QByteArray.fromBase64(self.states[name].encode()))

    def serialise(self, name: str, window: QMainWindow) -> bytes:
        """Return all layouts for storing, with the window's present one under a name."""
        state = base64.b64encode(window.saveState().data()).decode()
        return Layouts(states={**self.states, name: state}).model_dump_json().encode()
