"""Which notices the experimenter must see now, and the log of all of them."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

from erpstudio.live.events import Notice, Status
from ui.desktop.phrases import name_fields

WARNING_SECONDS = 20.0
"""How long a warning stays in view: a judgement. An alarm stays until it is over or dismissed."""
_MAX_LOG_ENTRIES, _MAX_SHOWN = 1000, 2  # judgements: they bound memory, and the room taken from the panels
_FAULTS = {
    "signal": Notice("alarm", "No EEG is arriving. Check the amplifier.", "signal"),
    "presenter": Notice("alarm", "The presenter has died. The recording goes on.", "presenter"),
    "trainer": Notice("warning", "The trainer has died. The recording goes on, with the last model.", "trainer"),
}


@dataclass(frozen=True)
class LogEntry:
    """A line of the log."""

    seconds: float
    level: Literal["info", "note", "warning", "alarm"]
    text: str


class Alerts:
    """A fault cannot be dismissed: it is shown for as long as the session's status reports it."""

    def __init__(self) -> None:
        self.log: deque[LogEntry] = deque(maxlen=_MAX_LOG_ENTRIES)
        self.n_logged = 0
        self._seconds = 0.0
        self._fault_notices: dict[str, Notice] = {}
        self._faults: list[str] = []
        self._waiting: dict[Notice, float] = {}

    @property
    def active(self) -> list[Notice]:
        """Alarms before warnings; within each, faults and then the newest."""
        faults = [self._fault_notices.get(fault, _FAULTS[fault]) for fault in self._faults]
        return sorted([*faults, *reversed(self._waiting)], key=lambda notice: notice.level != "alarm")

    @property
    def shown(self) -> list[Notice]:
        """Faults always show; the rest wait their turn."""
        return [notice for index, notice in enumerate(self.active) if notice.fault or index < _MAX_SHOWN]

    def add(self, notice: Notice) -> None:
        """Take a notice. The live view has no fields for it to name."""
        notice = replace(notice, text=name_fields(notice.text))
        self.write(LogEntry(self._seconds, notice.level, notice.text))
        if notice.fault:
            self._fault_notices[notice.fault] = notice
        elif notice.level != "info":
            self._waiting[notice] = self._seconds

    def write(self, entry: LogEntry) -> None:
        """Add to the log alone."""
        self.log.append(entry)
        self.n_logged += 1

    def follow(self, status: Status) -> None:
        """Begin and end faults, and retire the warnings that have been in view for long enough."""
        shown = self.shown
        present = (status.state == "no signal", status.presenter == "dead", status.trainer == "dead")
        faults = [fault for fault, now in zip(_FAULTS, present, strict=True) if now and not status.is_over]
        for fault in set(self._faults) - set(faults):
            self._fault_notices.pop(fault, None)
        self._seconds, self._faults = status.seconds, faults
        self._waiting = {
            notice: since if notice in shown else status.seconds
            for notice, since in self._waiting.items()
            if notice.level == "alarm" or notice not in shown or status.seconds - since < WARNING_SECONDS
        }

    def dismiss(self, notice: Notice) -> None:
        """Stop showing a notice that has been read."""
        self._waiting.pop(notice, None)
