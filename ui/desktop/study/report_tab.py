"""Writing a report, and finding the study's earlier ones."""

from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox

from erpstudio.progress import Progress
from erpstudio.storage.bids.run import DERIVED
from ui.desktop.study.erp.state import ErpState, erp_request_of
from ui.desktop.study.selection import DataSelection
from ui.desktop.study.tab import CHOOSE_DATA, Tab
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import reveal
from ui.desktop.widgets.frames import card, column, row
from ui.desktop.widgets.table import TextTable

if TYPE_CHECKING:
    from erpstudio.analysis.report import WrittenReport

_STEPS = (
    CHOOSE_DATA,
    ("Look at the Averages tab", "The report takes its cleaning, conditions and measurement from there."),
    ("Press Write a report", "It is kept in the study and listed here, to open in the browser."),
)


def _write(
    electrodes: bool, script: bool, state: ErpState, selection: DataSelection, progress: Progress
) -> "WrittenReport":
    from erpstudio.analysis.report import write_report

    request, out = erp_request_of(selection, decoding=True), selection.free_path("report", ".html")
    where: dict[str, Any] = {"split": selection.split, "scheduler": selection.cluster or None}
    erps = replace(state.choices(selection), script=script)
    return write_report(request, out, electrodes=electrodes, erps=erps, progress=progress, **where)


class ReportTab(Tab):
    """A new report never replaces an earlier one."""

    def __init__(self, selection: DataSelection, state: ErpState) -> None:
        super().__init__(selection)
        self._state, self.script = state, QCheckBox("An MNE script")
        self.script.setToolTip("It is saved among the tables, and gives the same ERPs with MNE alone")
        self.reports: list[Path] = []
        self.table = TextTable("Reports", ("Report", "Written"))
        self.table.activated.connect(self._open)
        self.electrodes = QCheckBox("Which electrodes matter")
        self.electrodes.setChecked(True)
        self.electrodes.setToolTip("This is the slowest part")
        opener = button("Open in the browser", self._open, "The selected report")
        self.go = self.action("Write a report", self._start, "On this data")
        rows = [*self.data_rows(), *self.method_rows(), *self.validation_rows(), ("Include", self.electrodes)]
        rows.append(("", self.script))
        results = column(card("", (self.table, 1), row(None, opener)))
        purpose = (
            "One HTML file with data quality, the ERPs as the Averages tab has them, scores and a methods paragraph."
        )
        self.lay_out(rows, [self.go], results, purpose, _STEPS)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._list()

    def _start(self) -> None:
        work = partial(_write, self.electrodes.isChecked(), self.script.isChecked(), replace(self._state))
        self.start("Writing the report", work, lambda _: self._list())

    def _list(self) -> None:
        files = (self.selection.study.root / DERIVED).rglob("*report*.html")
        written = {path: datetime.fromtimestamp(path.stat().st_mtime).astimezone() for path in files}
        self.reports = sorted(written, key=written.__getitem__, reverse=True)
        self.table.show_rows([[path.name, f"{written[path]:%Y-%m-%d %H:%M}"] for path in self.reports])
        self.table.selectRow(0)
        self.show_results(bool(self.reports))

    def _open(self) -> None:
        reveal(self.reports[next(iter(self.table.chosen), 0)])
