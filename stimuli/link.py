"""The presenter's end of the pipes to the application."""

import contextlib
import os
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from erpstudio.protocol.presenter.messages import Command, PresenterRequest, PresenterStatus, Report

_EXIT_TIMEOUT = 1.0
"""Seconds for the main thread to blank the screen and close its files, once the application has gone. A judgement."""


class Stopped(Exception):
    """The application asked the presenter to stop, or died."""


class StopKey(Exception):
    """Somebody at the presenter's window ended the session; the message says how."""


class Link:
    """Receives the job and the commands, and sends reports."""

    def __init__(self) -> None:
        # Libraries print, and on Windows some inspect standard input as they load. Give them other streams.
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self.job = PresenterRequest.model_validate_json(self._input.readline())
        self.status = PresenterStatus(trials_done=self.job.first_trial)
        self.begun = self.paused = self.repeat = self.calibrated = self.stopping = False
        self.frame_log: Path | None = None
        self.decisions: deque[Command] = deque(maxlen=16)
        self.typed = ""
        """A speller's text, as of the latest decision: even one that came during a pause."""
        self._warned: set[str] = set()
        threading.Thread(target=self._listen, name="commands", daemon=True).start()

    def report(self, **changes: Any) -> None:
        """Change the status, and tell the application."""
        self.status = self.status.model_copy(update=changes)
        self._send(Report(status=self.status))

    def warn(self, text: str) -> None:
        """Tell the experimenter something, once."""
        if text not in self._warned:
            self._warned.add(text)
            self._send(Report(status=self.status, warning=text))

    def _send(self, report: Report) -> None:
        with contextlib.suppress(OSError):  # the listener sees that the application has gone
            self._output.write(b"\n" + report.model_dump_json().encode() + b"\n")
            self._output.flush()

    def _listen(self) -> None:
        try:
            for line in self._input:
                command = Command.model_validate_json(line)
                if command.do == "begin":
                    self.frame_log, self.begun = command.frame_log, True
                elif command.do == "repeat":
                    self.repeat = True
                elif command.do == "calibrated":
                    self.calibrated = True
                elif command.do == "feedback":
                    self.typed = command.text
                    self.decisions.append(command)
                else:
                    self.paused = command.do == "pause"
        finally:
            self.stopping = True
            time.sleep(_EXIT_TIMEOUT if self.status.state != "loading" else 0)
            os._exit(0)
