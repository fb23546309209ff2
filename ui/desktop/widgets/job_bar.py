"""A job's progress with its Cancel button, and why it failed."""

from PySide6.QtWidgets import QProgressBar, QWidget

from ui.desktop.jobs import Job
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.frames import column, holder, row
from ui.desktop.widgets.text import Banner, OneLine


class JobBar(QWidget):
    """Owns a job, and takes no room while that has nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self.job = Job(self)
        self.banner = Banner(closable=True)
        self._what, self._bar = OneLine(role="muted"), QProgressBar()
        self.cancel = button("Cancel", self.job.cancel, "Stop this work")
        self._running = holder(row((column(self._what, self._bar, gap=4), 1), self.cancel))
        self._running.hide()
        self.setLayout(column(self._running, self.banner))
        self.job.progressed.connect(self._show_progress)
        self.job.running_changed.connect(self._show_running)
        self.job.failed.connect(self._show_failure)

    def _show_progress(self, what: str, done: int, total: int) -> None:
        self._what.setText(f"{what}: {done} of {total}" if total > 1 else f"{what}…")
        self._bar.setRange(0, total if total > 1 else 0)
        self._bar.setValue(done)

    def _show_running(self, running: bool) -> None:
        self._running.setVisible(running)
        if running:
            self.banner.clear()

    def _show_failure(self, message: str) -> None:
        self.banner.say(message, "problem")
