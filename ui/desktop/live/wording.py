"""Times, sizes and the course of a session as the live view writes them."""

import math

from erpstudio.live.events import Status

_PARTS = {
    "warning": "Flicker warning",
    "instructions": "Instructions",
    "eyes": "Eye movement {number} of {total}",
    "practice": "Practice trial {number} of {total}",
    "trials": "Run {number} of {total}",
    "free": "Free choice",
    "break": "Break after run {number} of {total}",
    "questions": "Question {number} of {total}",
}


def activity(status: Status) -> tuple[str, bool]:
    """Say what the participant is doing and what the presenter waits for, and tell whether that is a person."""
    now = status.activity
    if status.is_over or (status.presenter == "none" and status.state != "starting"):
        return "", False
    if status.state == "starting":
        return "Getting ready", False
    if status.presenter != "running":
        return ("The stimuli are over", False) if status.presenter == "done" else ("The stimuli have stopped", True)
    if status.state != "recording":
        return f"Paused: waiting for {'you to resume' if status.state == 'paused' else 'the EEG'}", True
    if now is None:
        return "The stimuli begin when the EEG and the decoder are ready", False
    text = _PARTS[now.kind].format(number=now.number, total=now.total)
    if now.keys:
        return f"{text}: waiting for the participant to press {' or '.join(map(str.capitalize, now.keys))}", True
    return (f"{text}: {now.seconds_left} s more" if now.seconds_left > 0 else text), False


def trial_count(status: Status) -> str:
    """Name the trial that is being shown or, between runs, count those that have been."""
    done, total = status.trials_done, status.trials_total
    if not total:
        return ""
    showing = status.state == "recording" and status.presenter == "running" and done < total
    if showing and status.activity and status.activity.kind in ("trials", "free"):
        return f"Trial {done + 1} of {total}"
    return f"{done} of {total} trials done" if done else f"{total} trials to come"


def clock(seconds: float) -> str:
    """Write a time as 4:07 or 1:04:07."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def time_left(seconds: float) -> str:
    """Write an estimate of what remains."""
    return f"{math.ceil(seconds / 60)} min left" if seconds > 90 else f"{math.ceil(seconds)} s left"


def disk_size(n_bytes: int) -> str:
    """Write free space, rounded down."""
    return f"{n_bytes // 10**8 / 10:g} GB" if n_bytes >= 10**9 else f"{n_bytes // 10**6} MB"
