"""Errors that nobody expected: each is logged and shown, and the application goes on."""

import logging
import sys
import threading
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Signal

from erpstudio.errors import UserError
from erpstudio.folders import user_folder

log = logging.getLogger("erpstudio")


def log_path() -> Path:
    """Return the file that errors are written to."""
    return user_folder("log") / "desktop.log"


def explain(error: BaseException) -> str:
    """Return an error's message for the user. One that is not the user's mistake is logged with its traceback."""
    if isinstance(error, UserError):
        return str(error)
    log.error("Unexpected error", exc_info=error)
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    return f"Something unexpected went wrong ({type(error).__name__}: {error!s:.300}). Help > Show the log has more."


class ErrorHook(QObject):
    """Until it is closed, turns any thread's uncaught exception into a line in the log and a signal."""

    raised = Signal(str)

    def __init__(self) -> None:
        """Take over Python's hooks, and start the log."""
        super().__init__()
        self._before = sys.excepthook, threading.excepthook
        self._seen: set[tuple[type, str, int]] = set()
        self._handler: logging.Handler
        try:
            log_path().parent.mkdir(parents=True, exist_ok=True)
            self._handler = RotatingFileHandler(log_path(), maxBytes=2_000_000, backupCount=2, encoding="utf-8")
        except OSError:
            self._handler = logging.StreamHandler() if sys.stderr else logging.NullHandler()
        self._handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(threadName)s: %(message)s"))
        log.addHandler(self._handler)
        sys.excepthook = self._report
        threading.excepthook = lambda raised: self._report(raised.exc_type, raised.exc_value, raised.exc_traceback)

    def close(self) -> None:
        """Give the hooks back."""
        sys.excepthook, threading.excepthook = self._before
        log.removeHandler(self._handler)
        self._handler.close()

    def _report(self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None) -> None:
        """Report a fault of the program once: in drawing code it would come back with every frame."""
        while trace and trace.tb_next:
            trace = trace.tb_next
        place = (kind, trace.tb_frame.f_code.co_filename, trace.tb_lineno) if trace else (kind, str(error), 0)
        if error is not None and (isinstance(error, UserError) or place not in self._seen):
            self._seen.add(place)
            self.raised.emit(explain(error))
