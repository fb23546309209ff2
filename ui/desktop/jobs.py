"""Long work on a thread of its own, so that the window stays alive."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from erpstudio.errors import Cancelled
from erpstudio.progress import Progress
from ui.desktop.error_log import explain

Work = Callable[[Progress], Any]
"""Runs off the window's thread, so it must not touch a widget."""

_POLL_MS = 40  # a judgement, between a prompt result and idle work
_threads: list[threading.Thread] = []


class _Task:
    """One piece of work and how far it has come. It holds nothing of Qt's, so it may outlive its page."""

    def __init__(self, work: Work, what: str) -> None:
        self.step = (what, 0, 0)
        self.cancelled = False
        self.result: Any = None
        self.error: str | None = None
        self.thread = threading.Thread(target=self._run, args=[work], name=what, daemon=True)

    def _progress(self, what: str, done: int, total: int) -> None:
        if self.cancelled:
            raise Cancelled
        self.step = (what, done, total)

    def _run(self, work: Work) -> None:
        try:
            with suppress(Cancelled):
                self.result = work(self._progress)
        except Exception as error:  # noqa: BLE001 - the top of a thread
            self.error = explain(error)


class Job(QObject):
    """Runs one piece of work at a time. Starting another cancels the one before, whose result is dropped."""

    progressed = Signal(str, int, int)
    failed = Signal(str)
    running_changed = Signal(bool)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._task: _Task | None = None
        self._then: Callable[[Any], object] = lambda result: None
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    @property
    def running(self) -> bool:
        """Whether a result is awaited."""
        return self._task is not None

    def start(self, what: str, work: Work, then: Callable[[Any], object]) -> None:
        """Do `work`, and pass its result to `then` on the window's thread."""
        self.cancel()
        self._task, self._then = _Task(work, what), then
        _threads[:] = [*filter(threading.Thread.is_alive, _threads), self._task.thread]
        self._task.thread.start()
        self._timer.start()
        self.progressed.emit(*self._task.step)
        self.running_changed.emit(True)

    def cancel(self) -> None:
        """Stop waiting at once; the work ends when it next reports progress."""
        if self._task:
            self._task.cancelled = True
            self._end()

    def _end(self) -> None:
        self._task = None
        self._timer.stop()
        self.running_changed.emit(False)

    def _poll(self) -> None:
        if not (task := self._task):
            return
        if task.thread.is_alive():
            self.progressed.emit(*task.step)
            return
        self._end()
        if task.error is None:
            self._then(task.result)
        else:
            self.failed.emit(task.error)


def cancel_jobs(owner: QObject) -> None:
    """Cancel every job of a page or window."""
    for job in owner.findChildren(Job):
        job.cancel()


def wait_for_jobs() -> None:
    """Wait until the cancelled jobs have ended.

    Python stops a thread that outlives it wherever that is: in the middle of a file, or in C++ code, which aborts.
    """
    for thread in _threads:
        thread.join()
