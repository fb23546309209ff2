"""The electrode-reduction explorer: how few electrodes will do, which ones, and what a headset would give."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSlider, QTabWidget

from erpstudio.errors import counted, listing
from erpstudio.progress import Progress
from erpstudio.storage.electrode_sets import save_set
from ui.desktop import theme
from ui.desktop.phrases import score_interval
from ui.desktop.plots.chart import Chart
from ui.desktop.plots.curves import Curve, Mark
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.study.importance_view import ImportanceView
from ui.desktop.study.selection import DataSelection
from ui.desktop.study.tab import CHOOSE_DATA, Tab
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.decoder_fields import SET_FILES
from ui.desktop.widgets.fields import Choice
from ui.desktop.widgets.frames import card, column, holder, row
from ui.desktop.widgets.plot_card import plot_card
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import paragraph, set_tip

if TYPE_CHECKING:
    from erpstudio.analysis.channel_selection.results import Cap, ChannelSelection, ElectrodeStudy, SubsetScore

_KEY = {"in the cap": "accent", "left out": "raised"}
_STEPS = (
    CHOOSE_DATA,
    ("Press Explore", "The method is scored on smaller and smaller caps. This is slower than one comparison."),
    ("Choose a cap", "Move along the curve of scores, or click a headset. The next recording can decode from it."),
)


def _study(selection: DataSelection, progress: Progress) -> "ElectrodeStudy":
    from erpstudio.analysis.channel_selection.study import study_electrodes

    return study_electrodes(
        selection.request(), selection.split, scheduler=selection.cluster or None, progress=progress
    )


class ElectrodesTab(Tab):
    """The slider stops only at the counts that were scored, so no figure is interpolated."""

    chosen = Signal(object)
    """A saved set, for the next recording."""

    def __init__(self, selection: DataSelection) -> None:
        super().__init__(selection)
        self.result: ElectrodeStudy | None = None
        self.cap: tuple[str, ...] = ()
        self._smallest: Cap | None = None
        self.phase, self.level = Choice(), Choice()
        self.phase.currentIndexChanged.connect(self._show_phase)
        self.level.currentIndexChanged.connect(self._show_level)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Number of electrodes")
        self.slider.valueChanged.connect(self._show_count)
        self.count, self.score = theme.label(role="heading"), paragraph(role="")
        self.count.setMinimumWidth(135)
        self.head = HeadMap("Cap")
        self.curve = Chart("Reduction curve", "Electrodes", "Score (%)", legend=False, whole_x=True)
        self.curve.picked.connect(self._pick)
        self.headsets = TextTable("Headsets", ("Headset", "Recorded", "Score"), "Each headset's score will show here")
        self.headsets.clicked.connect(lambda index: self._show_headset(index.row()))
        self.use = button("Use for the next recording", self._use, "Save this cap in the study, and decode from it")
        export = button("Save as…", self._ask_where, "This cap, as a file")
        controls = card(
            "", row(self.count, (self.slider, 1), self.phase, self.level), row((self.score, 1), export, self.use, gap=6)
        )
        self.importance, views = ImportanceView(), QTabWidget(documentMode=True)
        beside = column((plot_card("Balanced accuracy", self.curve), 1), (card("", self.headsets), 1))
        cap = column(controls, (row((plot_card("Cap", self.head), 1), (beside, 1)), 1))
        for title, layout in (("How few will do", cap), ("What the decoder relies on", column(self.importance))):
            views.addTab(holder(layout), title)
            layout.setContentsMargins(0, 8, 0, 0)
        self.go = self.action("Explore", lambda: self.start("Exploring", _study, self._show), "Score smaller caps")
        rows = [*self.data_rows(), *self.method_rows(), *self.validation_rows()]
        self.lay_out(rows, [self.go], column(views), "Which electrodes matter, and how few will do.", _STEPS)

    @property
    def _channel_selection(self) -> "ChannelSelection":
        assert self.result is not None
        return self.result.phases[self.phase.value]

    def _show(self, result: "ElectrodeStudy") -> None:
        self.result = result
        self.add_to_caption(f"Method {result.config.method_name}. {result.description}")
        self.bar.banner.say([*(note for own in result.phases.values() for note in own.notes), *result.warnings])
        self.phase.set_options({phase: phase for phase in result.phases})
        self.phase.setVisible(len(result.phases) > 1)
        self._show_phase()

    def _show_phase(self) -> None:
        channel_selection = self._channel_selection
        deepest = channel_selection.tree.n_levels
        self.level.set_options({n: "Whole tree" if n == deepest else f"Level {n}" for n in range(deepest, 0, -1)})
        self.level.setVisible(deepest > 1)
        self.importance.show_phase(channel_selection)
        self._show_level()

    def _show_level(self) -> None:
        from erpstudio.analysis.export.display import cap_sentence

        channel_selection, level = self._channel_selection, self.level.value
        counts = [len(point.electrodes) for point in channel_selection.curve]
        scores = [point.levels[level - 1].balanced_accuracy for point in channel_selection.curve]
        value, low, high = 100 * np.array([(one.value, one.low, one.high) for one in scores]).T
        curve = Curve("score", np.array(counts), value, "", low, high, points=True)
        self.curve.set_curves(
            [curve], y_range=(max(min(low.min(), self._marks()[0].value) - 10, 0), min(high.max() + 5, 102))
        )
        self.headsets.show_rows([self._headset_row(name, subset) for name, subset in self._sorted_headsets()])
        self._smallest = smallest = channel_selection.smallest_cap(level=level)
        set_tip(self.slider, cap_sentence(channel_selection, smallest))
        self.slider.setMaximum(len(counts) - 1)
        self.slider.setValue(counts.index(len(smallest.electrodes)) if smallest else len(counts) - 1)
        self._show_count()

    def _sorted_headsets(self) -> "list[tuple[str, SubsetScore]]":
        """Return the headsets, first those whose electrodes were most fully recorded."""
        headsets = self._channel_selection.headsets.items()
        return sorted(headsets, key=lambda one: len(one[1].missing) / (len(one[1].electrodes) + len(one[1].missing)))

    def _headset_row(self, name: str, subset: "SubsetScore") -> list[Cell]:
        recorded = f"{len(subset.electrodes)} of {len(subset.electrodes) + len(subset.missing)}"
        score = score_interval(subset.levels[self.level.value - 1].balanced_accuracy) if subset.levels else "–"
        return [name, (recorded, "warning" if subset.missing else ""), score]

    def _marks(self) -> list[Mark]:
        return [Mark(100 * self._channel_selection.curve[-1].levels[self.level.value - 1].chance, "chance")]

    def _pick(self, count: float) -> None:
        self.slider.setValue(
            int(np.argmin([abs(len(point.electrodes) - count) for point in self._channel_selection.curve]))
        )

    def _show_count(self) -> None:
        if self.slider.value() < len(self._channel_selection.curve):
            self.headsets.clearSelection()
            point = self._channel_selection.curve[self.slider.value()]
            smallest, note = self._smallest, " A peak in the curve is partly luck."
            if smallest and len(smallest.electrodes) == len(point.electrodes):
                note = f" This is the fewest that keep the score: expect {score_interval(smallest.expected)}."
            self._show_cap(point, note)
            self.curve.set_marks([*self._marks(), Mark(len(point.electrodes), axis="x", strong=True)])

    def _show_headset(self, index: int) -> None:
        name, subset = self._sorted_headsets()[index]
        self._show_cap(
            subset, f" {name}: {listing(subset.missing, 5)} not recorded." if subset.missing else f" {name}."
        )
        self.curve.set_marks(self._marks())

    def _show_cap(self, point: "SubsetScore", note: str) -> None:
        self.cap, names = point.electrodes, self._channel_selection.ch_names
        self.count.setText(counted(len(self.cap), "electrode"))
        self.use.setEnabled(bool(self.cap))
        self.head.set_states(names, ["in the cap" if name in self.cap else "left out" for name in names], _KEY)
        if not point.levels:
            self.score.setText(f"It cannot be scored.{note} {point.problem}")
            return
        score = point.levels[self.level.value - 1]
        standing = "" if score.beats_chance else ", not clearly above chance"
        self.score.setText(f"Scored {score_interval(score.balanced_accuracy)}{standing}.{note}")

    def _save(self, path: Path) -> None:
        assert self.result is not None
        save_set(path, self.cap, self.result.simulated)

    def _use(self) -> None:
        self._save(path := self.selection.free_path(f"{len(self.cap)}-electrodes", ".json"))
        self.chosen.emit(path)
        self.bar.banner.say(f"Saved as {path.name}. The next recording will decode from these electrodes.", "info")

    def _ask_where(self) -> None:
        start = self.selection.free_path(f"{len(self.cap)}-electrodes", ".json")
        choose(self, "Save the electrodes", "save", self._save, start, SET_FILES)
