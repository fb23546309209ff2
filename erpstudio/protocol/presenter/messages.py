"""What the application and the presenter's process tell each other, as lines of JSON on its standard streams.

The application sends one `PresenterRequest` and then `Command`s; the presenter sends `Report`s.
The end of either stream means that the other side has gone.
"""

from pathlib import Path
from typing import Literal

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.schedule import Schedule
from erpstudio.protocol.strict import Strict

ActivityKind = Literal["warning", "instructions", "eyes", "practice", "trials", "free", "break", "questions"]


class PresenterRequest(Strict):
    """What a presenter is started for: a protocol with its schedule, or else flashes, or else a probe."""

    options: PresenterOptions
    stream_name: str = ""
    protocol: Protocol | None = None
    schedule: Schedule | None = None
    first_trial: int = 0
    flashes: int = 0
    clicks: bool = False
    """The timing test plays clicks in place of flashes."""
    demonstrate: bool = False
    """A probe also shows a test picture and plays a tone."""


class Command(Strict):
    """One instruction to a running presenter."""

    do: Literal["begin", "pause", "resume", "repeat", "feedback", "calibrated"]
    name: str = ""
    command: str | None = None
    trial: int | None = None
    text: str = ""
    """In a speller: the selection that has been decided, and all that is typed."""
    frame_log: Path | None = None


class Activity(Strict):
    """One part of a session, and how far it has come."""

    kind: ActivityKind
    number: int = 0
    """Of the movement, practice trial, run or question, counted from 1. In a break, of the run just ended."""
    total: int = 0
    seconds_left: int = 0
    """Of a break."""
    keys: tuple[str, ...] = ()
    """The presenter waits until the participant presses one of these."""


class PresenterStatus(Strict):
    """Where the presenter is."""

    state: Literal["loading", "ready", "running", "paused", "done", "dead"] = "loading"
    trials_done: int = 0
    """How far it is through the schedule, and so the index at which to resume. It goes back when a run is repeated."""
    dropped_frames: int = 0
    hit_rate: float | None = None
    """The share of trials that asked for a key and got the right one."""
    false_alarms: int = 0
    refresh_rate: float | None = None
    timing_verified: bool = False
    """Whether flips wait for the screen's refresh."""
    renderer: str = ""
    sound: Literal["ptb", "sounddevice"] | None = None
    keyboards: tuple[str, ...] = ()
    """Those that a probe found and can tell apart."""
    listened_to: bool = False
    """Whether a program has subscribed to the markers; watched until the session begins."""
    spelled: str = ""
    activity: Activity | None = None
    error: str | None = None
    """Why it ended early: a failure if it is dead, and the stop key if it is done."""


class Report(Strict):
    """The presenter's new status, and anything new that the experimenter should know."""

    status: PresenterStatus
    warning: str | None = None
