"""The application's end of the presenter, which runs PsychoPy in a process of its own."""

import contextlib
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pydantic import ValidationError

from erpstudio.errors import UserError
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.messages import Command, PresenterRequest, PresenterStatus, Report
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.schedule import Schedule

_CLOSE_TIMEOUT = 5.0
"""Seconds that a presenter gets to close before it is killed: a judgement."""
_ENDED = ("done", "dead")


class PresenterJob:
    """A presenter's process doing one job. Every method may be called from any thread."""

    def __init__(self, job: PresenterRequest) -> None:
        self._job = job
        self._status = PresenterStatus(trials_done=job.first_trial)
        self._warnings: list[str] = []
        self._changed = threading.Condition()
        self._outbox: queue.SimpleQueue[PresenterRequest | Command | None] = queue.SimpleQueue()
        self._outbox.put(job)
        self._stopped = False
        self._closing = threading.Event()
        self._reader: threading.Thread | None = None
        self.pid: int | None = None

    @property
    def status(self) -> PresenterStatus:
        """The latest status. A presenter that was told to stop is done; one that ended otherwise is dead."""
        return self._status

    def start(self) -> None:
        """Launch it, and wait until the stimuli are loaded and the marker stream exists."""
        if sys.platform.startswith("linux") and not os.environ.get("DISPLAY"):
            self._end("There is no screen to show stimuli on. Run this on a desktop, or under xvfb-run.")
        with self._changed:
            if self._status.state == "loading":
                self._launch()
        self.wait_for(lambda status: status.state != "loading")
        if self._status.error or self._stopped:
            raise UserError(self._status.error or "The presenter was stopped while it was loading.")

    def begin(self, frame_log: Path | None = None) -> None:
        """Start the session, appending every flip to `frame_log`. It waits a moment for a subscriber to its markers."""
        self._outbox.put(Command(do="begin", frame_log=frame_log))

    def stop(self) -> None:
        """Close the window. This returns at once; `join` waits for the process."""
        with self._changed:
            self._stopped = True
            self._closing.set()
            if self._reader is None:
                self._end(None)

    def join(self, timeout: float = 2 * _CLOSE_TIMEOUT) -> None:
        """Wait for the process to end."""
        if self._reader:
            self._reader.join(timeout)

    def wait_for(self, wanted: Callable[[PresenterStatus], bool], timeout: float | None = None) -> bool:
        """Wait until the status is as wanted, and tell whether it is. The presenter's end also ends the wait."""
        with self._changed:
            self._changed.wait_for(lambda: wanted(self._status) or self._status.state in _ENDED, timeout)
            return wanted(self._status)

    def take_warnings(self) -> list[str]:
        """Return, once each, what the experimenter should know."""
        with self._changed:
            warnings, self._warnings = self._warnings, []
        return warnings

    def _launch(self) -> None:
        # -P: a lab's working folder may well hold a folder named stimuli.
        words = ["--presenter"] if getattr(sys, "frozen", False) else ["-P", "-m", "stimuli"]
        try:
            log = tempfile.TemporaryFile()  # noqa: SIM115 (the reader closes it)
            process = subprocess.Popen(
                [sys.executable, *words],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the application, which then stops the presenter
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            self._end(f"The presenter could not be started: {error.strerror}.")
            return
        self.pid = process.pid
        self._reader = threading.Thread(target=self._read, args=(process, log), name="presenter reports", daemon=True)
        self._reader.start()
        threading.Thread(target=self._write, args=(process,), name="presenter commands", daemon=True).start()
        threading.Thread(target=self._close, args=(process,), name="closing the presenter", daemon=True).start()

    def _write(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin
        with contextlib.suppress(OSError), process.stdin:  # the reader reports a presenter that has gone
            for message in iter(self._outbox.get, None):
                process.stdin.write(message.model_dump_json().encode() + b"\n")
                process.stdin.flush()

    def _close(self, process: "subprocess.Popen[bytes]") -> None:
        """This has its own thread, because writing to a frozen presenter never returns."""
        self._closing.wait()
        self._outbox.put(None)
        try:
            process.wait(_CLOSE_TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()

    def _read(self, process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
        assert process.stdout
        with log, process.stdout:
            for line in process.stdout:
                try:
                    report = Report.model_validate_json(line)
                except ValidationError:  # cut short by a crash, or printed by Python's own start-up
                    continue
                with self._changed:
                    self._status = report.status
                    if report.warning:
                        self._warnings.append(report.warning)
                    self._changed.notify_all()
            self._closing.set()
            code = process.wait()
            log.seek(max(log.seek(0, os.SEEK_END) - 2000, 0))
            lines = log.read().decode(errors="replace").strip().splitlines()
        last_words = f" Its last words: {lines[-1].strip()}" if lines and code > 0 else ""
        self._end(None if self._stopped else f"The presenter ended unexpectedly, with status {code}.{last_words}")

    def _end(self, error: str | None) -> None:
        with self._changed:
            if self._status.state not in _ENDED:
                self._status = self._status.model_copy(update={"state": "dead" if error else "done", "error": error})
            self._changed.notify_all()


class PresenterProcess(PresenterJob):
    """Shows a schedule, and sends its markers on the LSL stream `stream_name`."""

    def __init__(
        self,
        protocol: Protocol,
        schedule: Schedule,
        options: PresenterOptions,
        stream_name: str,
        first_trial: int = 0,
    ) -> None:
        super().__init__(
            PresenterRequest(
                options=options,
                stream_name=stream_name,
                protocol=protocol,
                schedule=schedule,
                first_trial=first_trial,
            )
        )

    def pause(self) -> None:
        """Pause after this trial. Flicker ends at once, and its trial is shown again."""
        self._outbox.put(Command(do="pause"))

    def resume(self) -> None:
        """Go on after a pause."""
        self._outbox.put(Command(do="resume"))

    def repeat_run(self) -> None:
        """Go back to the first trial of this run, or in a break to that of the run just ended."""
        self._outbox.put(Command(do="repeat"))

    def feedback(self, name: str, command: str | None = None) -> None:
        """Show a decision in free use, and end a flickering trial. During calibration this does nothing."""
        self._outbox.put(Command(do="feedback", name=name, command=command))

    def end_selection(self, trial: int | None, symbol: str | None, text: str) -> None:
        """Show what a speller's free selection typed, if anything, and the whole text."""
        self._outbox.put(Command(do="feedback", name=symbol or "", trial=trial, text=text))

    def end_calibration(self) -> None:
        """Say that the decoder has learned enough. A speller may then skip the rest of its copy-spelling."""
        self._outbox.put(Command(do="calibrated"))


@dataclass(frozen=True)
class Equipment:
    """What the participant's screen and sound can do."""

    refresh_rate: float
    vsync: bool
    renderer: str
    sound: str | None
    """``ptb``, which is precise; ``sounddevice``; or None without a device."""
    warnings: tuple[str, ...]
    keyboards: tuple[str, ...] = ()


def probe_equipment(options: PresenterOptions, demonstrate: bool = False) -> Equipment:
    """Open the window, the sound device and the trigger ports, and measure them; raise `UserError` if one fails.

    With `demonstrate`, also show a test picture and play a tone.
    """
    probe = PresenterJob(PresenterRequest(options=options, demonstrate=demonstrate))
    try:
        probe.start()
    finally:
        probe.stop()
        probe.join()
    found = probe.status
    assert found.refresh_rate
    warnings = tuple(probe.take_warnings())
    return Equipment(found.refresh_rate, found.timing_verified, found.renderer, found.sound, warnings, found.keyboards)
