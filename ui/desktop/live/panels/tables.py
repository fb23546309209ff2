"""The panels that are lists: trial counts, and the log."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QHeaderView, QPlainTextEdit, QTableWidget, QTableWidgetItem

from erpstudio.processing.contrasts import measurement_error, trials_for
from erpstudio.processing.evoked import Average
from erpstudio.processing.trials import AT_EDGE, SPANS_GAP, TOO_LARGE
from ui.desktop import theme
from ui.desktop.live.alerts import LogEntry
from ui.desktop.live.model import LiveModel, Topic
from ui.desktop.live.panels.base import Panel, SiteChoice
from ui.desktop.live.wording import clock
from ui.desktop.widgets.text import plain_tip

_TARGET_SME = 1e-6  # volts: a judgement
_MIN_TRIALS = 5  # kept, before the trials needed are estimated: a judgement
_REASONS = {TOO_LARGE: "too large", SPANS_GAP: "interrupted", AT_EDGE: "before the start"}
_COLUMNS = {
    "Class": "",
    "Kept": "Trials in the average",
    "Rejected": "Trials left out of the average. They are still recorded.",
    "SME": "The standardised measurement error: how far the mean amplitude from 300 to 500 ms is likely to be off.\n"
    "There are enough trials when it is well below the effect that you look for.",
    "For 1 µV": "The kept trials that would bring the SME down to 1 µV",
    "Reasons": "Why trials were rejected, and the electrodes most often at fault",
}


class TrialsPanel(Panel):
    """A row for each class and phase."""

    title = "Trials"
    tip = "Kept and rejected trials with the reasons, and whether there are enough."
    topics = frozenset({Topic.START, Topic.AVERAGES, Topic.SELECTION})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self._keys = [(phase, name) for name in model.classes for phase in model.phases]
        self._site, self._drawn = SiteChoice(model), dict[int, object]()
        self.table = table = QTableWidget(len(self._keys), len(_COLUMNS))
        table.setProperty("role", "bare")
        table.setAccessibleName("Trials")
        table.setIconSize(QSize(11, 11))
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 8)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        table.horizontalHeader().setDefaultSectionSize(table.fontMetrics().horizontalAdvance("Rejected") + 18)
        table.horizontalHeader().setSectionResizeMode(len(_COLUMNS) - 1, QHeaderView.ResizeMode.Stretch)
        for column, (text, tip) in enumerate(_COLUMNS.items()):
            table.setHorizontalHeaderItem(column, header := QTableWidgetItem(text))
            header.setToolTip(tip)
        for row, (phase, name) in enumerate(self._keys):
            table.setItem(row, 0, item := QTableWidgetItem(name if len(model.phases) == 1 else f"{name}, {phase}"))
            item.setIcon(theme.icon("circle", model.colours[name]))
        table.resizeColumnToContents(0)
        self.body.addWidget(table)
        self.controls = [self._site]

    def refresh(self) -> None:
        self._site.refresh()
        for row, (phase, name) in enumerate(self._keys):
            texts = self._texts(self.model.results[phase].averages.get(name))
            if self._drawn.get(row) != texts:
                self._drawn[row] = texts
                for column, text in enumerate(texts, 1):
                    self.table.setItem(row, column, item := QTableWidgetItem(text))
                item.setToolTip(plain_tip(texts[-1]))

    def _texts(self, average: Average | None) -> Sequence[str]:
        if average is None:
            return "0", "0", "–", "–", ""
        rows = self.model.site.rows
        error = measurement_error(average, rows)
        needed = trials_for(average, rows, _TARGET_SME) if average.n_kept >= _MIN_TRIALS else None
        reasons = [f"{count} {_REASONS.get(reason, reason)}" for reason, count in average.rejections.items()]
        worst = sorted(average.culprits, key=lambda name: -average.culprits[name])[:3]
        return (
            str(average.n_kept),
            str(sum(average.rejections.values())),
            f"{error * 1e6:.1f} µV" if math.isfinite(error) else "–",
            "–" if needed is None else "reached" if needed <= average.n_kept else f"≈ {needed}",
            ", ".join(reasons) + (f"; most at {', '.join(worst)}" if worst else ""),
        )


class LogPanel(Panel):
    """Notices and notes, oldest first."""

    title = "Log"
    tip = "Every notice and note of this run."
    topics = frozenset({Topic.LOG})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.text = QPlainTextEdit(readOnly=True, maximumBlockCount=model.alerts.log.maxlen or 0)
        self.text.setProperty("role", "bare")
        self.text.setAccessibleName("Log")
        self.text.setPlaceholderText("Warnings and your notes will appear here")
        self.text.document().setDocumentMargin(9)
        self.body.addWidget(self.text)
        self._n_written = 0
        theme.follow(self._rewrite)

    def refresh(self) -> None:
        alerts = self.model.alerts
        if alerts.n_logged > self._n_written:
            for entry in list(alerts.log)[self._n_written - alerts.n_logged :]:
                self._write(entry)
            self._n_written = alerts.n_logged
            self.text.moveCursor(QTextCursor.MoveOperation.End)

    def _write(self, entry: LogEntry) -> None:
        look, cursor = theme.current(), QTextCursor(self.text.document())
        colour = {"alarm": look.danger, "warning": look.warning, "note": look.accent}.get(entry.level, look.muted)
        cursor.movePosition(QTextCursor.MoveOperation.End)
        if not self.text.document().isEmpty():
            cursor.insertBlock()
        for text, ink in ((f"{clock(entry.seconds)}  {entry.level.capitalize()}  ", colour), (entry.text, look.text)):
            style = QTextCharFormat()
            style.setForeground(QColor(ink))
            cursor.insertText(text, style)

    def _rewrite(self) -> None:
        self.text.clear()
        self._n_written = 0
        self.refresh()
