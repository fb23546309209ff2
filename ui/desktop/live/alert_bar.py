"""Alarms and warnings, across the top of the live view."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from erpstudio.live.events import Notice
from ui.desktop import theme
from ui.desktop.live.alerts import Alerts
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.frames import clear_layout, column, row
from ui.desktop.widgets.text import paragraph

_MAX_CHARACTERS = 400  # of a notice: a judgement. The log has the rest


class AlertBar(QWidget):
    """A row for each of the most pressing notices, with the button that deals with it."""

    restart_asked = Signal(str)
    """``presenter`` or ``trainer``."""

    def __init__(self, alerts: Alerts) -> None:
        super().__init__()
        self._alerts = alerts
        self.rows: dict[Notice, QFrame] = {}
        self._column = column(gap=4)
        self.setLayout(self._column)
        self.hide()

    def refresh(self) -> None:
        """Show what is pressing now."""
        shown = self._alerts.shown
        if shown == list(self.rows):
            return
        for notice in shown:
            if notice.level == "alarm" and notice not in self.rows:
                QApplication.alert(self.window())
                if notice.fault:  # the stimuli have stopped, so a sound spoils no trial
                    QApplication.beep()
        clear_layout(self._column)
        self.rows = {notice: self._add_row(notice) for notice in shown}
        self.setVisible(bool(shown))

    def _add_row(self, notice: Notice) -> QFrame:
        frame, alarm = QFrame(), notice.level == "alarm"
        frame.setProperty("role", "alarm" if alarm else "notice")
        text = " ".join(notice.text.split())
        label = paragraph(text if len(text) <= _MAX_CHARACTERS else f"{text[:_MAX_CHARACTERS]}…", role="")
        sign, margins = theme.label("▲", "" if alarm else "warning"), (12, 10, 6, 10) if alarm else (12, 3, 6, 3)
        frame.setLayout(layout := row(sign, (label, 1), gap=6, margins=margins))
        if notice.fault != "signal":
            action = f"Restart the {notice.fault}" if notice.fault else "Dismiss"
            layout.addWidget(button(action, lambda: self._restart_or_dismiss(notice)))
        self._column.addWidget(frame)
        return frame

    def _restart_or_dismiss(self, notice: Notice) -> None:
        if notice.fault:
            self.restart_asked.emit(notice.fault)
        else:
            self._alerts.dismiss(notice)
            self.refresh()
