"""Below the waves: the measures with their test, the trials kept, behaviour, decoding over time, and the methods."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QLabel, QTabWidget, QWidget

from erpstudio.analysis.erp.measuring.kinds import BEHAVIOUR
from erpstudio.errors import UserError
from erpstudio.progress import Progress
from ui.desktop import theme
from ui.desktop.jobs import Job
from ui.desktop.plots.chart import Chart
from ui.desktop.plots.curves import Curve, Mark
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.fields import Choice
from ui.desktop.widgets.frames import card, column, holder, make_shrinkable, row, scrolling
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.table import TextTable
from ui.desktop.widgets.text import for_page, paragraph

if TYPE_CHECKING:
    from erpstudio.analysis.erp.averaging.erps import Erps
    from erpstudio.analysis.erp.measuring.measures import Measurement
    from erpstudio.analysis.erp.statistics.analysis import Results
    from erpstudio.analysis.erp.statistics.clusters import ClusterTest
    from erpstudio.analysis.erp.statistics.contrast import Groups

_MAX_LEVELS = 4  # a judgement: a column of participants.tsv with more values is not offered as groups
_HINT = "Choose a component, or drag a window on the waves."
_Outcome = tuple[list[dict[str, Any]], "Results | str"]
"""The table of measures, and the test or why there is none."""


def _selectable(text: str = "", role: str = "") -> QLabel:
    label = paragraph(text, role)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def _on_panel(widget: QWidget) -> QWidget:
    theme.set_role(widget, "panel")
    return widget


def _page(text: QLabel) -> QWidget:
    return scrolling(_on_panel(holder(column(text, None), 8)))


def _fill(table: TextTable, records: Sequence[dict[str, Any]], columns: Sequence[str]) -> None:
    from erpstudio.analysis.export.display import show

    shown = show(records, columns)
    table.show_rows(shown.rows, shown.headings)


def _measure(erps: "Erps", measurement: "Measurement | None", asked: dict[str, Any], progress: Progress) -> _Outcome:
    from erpstudio.analysis.erp.measuring.measures import measure_erps
    from erpstudio.analysis.erp.statistics.analysis import run_tests

    records = measure_erps(erps, measurement, bootstrap=False, progress=progress) if measurement else []
    if not (measurement or asked["measure"] in BEHAVIOUR):
        return records, _HINT
    try:
        return records, run_tests(erps, measurement=measurement, **asked)
    except UserError as error:
        return records, str(error)


class ResultsPanel(QWidget):
    """The t test follows every change at once. The slower tests wait for their buttons."""

    changed = Signal()
    """The contrast has changed, or the cluster test has ended."""

    def __init__(self, bar: JobBar) -> None:
        super().__init__()
        self._bar, self._job = bar, Job(self)
        self._erps: Erps | None = None
        self.clusters: ClusterTest | None = None
        self.first, self.second, self.groups = Choice(), Choice(), Choice()
        tips = ("The class to test", "The class to subtract from it", "Compare two groups of participants.tsv")
        for choice, tip in zip((self.first, self.second, self.groups), tips, strict=True):
            choice.setToolTip(tip)
            choice.setAccessibleName(tip)
            choice.currentIndexChanged.connect(self._change_contrast)
        self.verdict, self.caution = _selectable(_HINT), paragraph(role="warning")
        self.caution.hide()
        self.measures, self.kept = TextTable("Measures", (), _HINT), TextTable("Trials kept")
        self.kept.waiting = "Stored averages do not say how many trials were lost"
        self.behaviour = TextTable("Behaviour", (), "These files hold no responses")
        self.decoding = Chart("Decoding over time", "Time (ms)", "AUC", "Press Decode over time", legend=False)
        make_shrinkable(self.decoding, 80)
        self.cluster_text, self.decoding_text = _selectable("Press Cluster test."), _selectable()
        self.methods = _selectable()
        self._cluster_page = _page(self.cluster_text)
        self._decoding_page = _on_panel(holder(row((self.decoding, 3), (_page(self.decoding_text), 2))))
        self.pages = QTabWidget()
        pages = {
            "Measures": self.measures,
            "Trials kept": self.kept,
            "Behaviour": self.behaviour,
            "Clusters": self._cluster_page,
            "Decoding": self._decoding_page,
            "Methods": _page(self.methods),
        }
        for title, page in pages.items():
            self.pages.addTab(page, title)
        make_shrinkable(self.pages, 110)
        tests = (
            button("Cluster test", partial(self._run, "clusters"), "Over all electrodes and times; needs no window"),
            button("Decode over time", partial(self._run, "decode"), "How well each moment tells the two apart"),
        )
        contrast = (theme.label("Test", "strong"), (self.first, 2), theme.label("minus", "muted"), (self.second, 2))
        head = row(*contrast, (self.groups, 2), *tests, gap=6)
        self.setLayout(column(card("", head, self.verdict, self.caution, (self.pages, 1))))
        self._job.failed.connect(self._show_failure)

    @property
    def classes(self) -> list[str]:
        """The one or two that are tested."""
        return [name for name in (self.first.value, self.second.value) if name]

    @property
    def tested_groups(self) -> "Groups | None":
        """The participants of the two groups that are compared, if any are."""
        from erpstudio.analysis.erp.statistics.contrast import groups_of

        return groups_of(self._erps, self.groups.value) if self._erps and self.groups.value else None

    def set_erps(self, erps: "Erps") -> None:
        """Show new averages. Call `measure` next."""
        from erpstudio.analysis.erp.measuring.behaviour import behaviour_records
        from erpstudio.analysis.erp.statistics.contrast import participant_columns
        from erpstudio.analysis.export import display

        before, self._erps, waves = self.classes, erps, {name: name for name in erps.waves}
        self.first.set_options(waves)
        self.second.set_options(waves | {"": "nothing"})
        if not (before and set(before) <= set(waves)):
            order = sorted(erps.waves, key=lambda name: name != "target")  # the rare class comes first
            for choice, name in zip((self.first, self.second), (*order, ""), strict=False):
                with QSignalBlocker(choice):
                    choice.select(name)
        groups = {"": "In everyone"}
        for name, values in participant_columns(erps).items():
            levels = sorted(set(values.values()))
            pairs = [
                (a, b) for a in levels for b in levels if a < b and len(levels) <= min(_MAX_LEVELS, len(values) / 2)
            ]
            groups |= {f"{name}={a},{b}": f"{name}: {a} against {b}" for a, b in pairs}
        self.groups.set_options(groups)
        self.groups.setVisible(len(groups) > 1)
        _fill(self.kept, list(erps.kept_records()) if erps.counts_trials else [], display.KEPT_COLUMNS)
        _fill(self.behaviour, behaviour_records(erps), display.BEHAVIOUR_COLUMNS)
        self._forget_tests()

    def measure(self, measurement: "Measurement | None", measure: str, caution: str) -> None:
        """Fill the table and run the t test."""
        if erps := self._erps:
            asked = {"classes": self.classes, "measure": measure, "groups": self.groups.value}
            show = partial(self._show, erps, measurement, caution)
            self._job.start("Measuring", partial(_measure, erps, measurement, asked), show)

    def _forget_tests(self) -> None:
        self.clusters = None
        self.cluster_text.setText("Press Cluster test.")
        self.decoding.set_curves([])
        self.decoding_text.clear()

    def _change_contrast(self) -> None:
        self._forget_tests()
        self.changed.emit()

    def _show(self, erps: "Erps", measurement: "Measurement | None", caution: str, outcome: _Outcome) -> None:
        from erpstudio.analysis.erp.output.methods import erp_methods, measurement_methods
        from erpstudio.analysis.export.display import MEASURE_COLUMNS

        records, test = outcome
        _fill(self.measures, records, MEASURE_COLUMNS)
        comparison = None if isinstance(test, str) else test.comparison
        self.verdict.setText(comparison.sentence if comparison else for_page(self, str(test)))
        cautions = list(comparison.warnings) if comparison else []
        if comparison and comparison.measurement and caution:
            cautions.insert(0, caution)
        self.caution.setText(" ".join(cautions))
        self.caution.setVisible(bool(cautions))
        text = erp_methods([erps])
        if measurement and records:
            text.append(measurement_methods(erps, measurement))
        self.methods.setText(" ".join(text + ([self.clusters.method] if self.clusters else [])))

    def _show_failure(self, message: str) -> None:
        self.measures.show_rows([])
        self.caution.hide()
        self.verdict.setText(for_page(self, message))

    def _run(self, test: str) -> None:
        from erpstudio.analysis.erp.statistics.analysis import run_tests

        if erps := self._erps:
            asked: dict[str, Any] = {"classes": self.classes, "groups": self.groups.value, test: True}

            def show(results: "Results") -> None:
                if (erps, asked["classes"], asked["groups"]) == (self._erps, self.classes, self.groups.value):
                    self._show_slow(results)

            self._bar.job.start("Testing", lambda progress: run_tests(erps, **asked, progress=progress), show)

    def _show_slow(self, results: "Results") -> None:
        self._bar.banner.say(results.erps.warnings)
        if clusters := results.clusters:
            self.clusters = clusters
            drawn = (
                "A bar under the waves shows when their electrode is in a significant cluster."
                if clusters.significant
                else ""
            )
            self.cluster_text.setText(" ".join([clusters.sentence, *clusters.warnings, drawn]))
            self.pages.setCurrentWidget(self._cluster_page)
            self.changed.emit()
        if decoding := results.decoding:
            curve = Curve("AUC", 1e3 * decoding.times, decoding.curves.mean(axis=0), "accent")
            self.decoding.set_curves([curve], [Mark(0.5, "chance"), Mark(0, axis="x")])
            self.decoding_text.setText(decoding.sentence)
            self.pages.setCurrentWidget(self._decoding_page)
