"""A participant's visits: their runs' dates and ends, their order, the age at each, and a name for the next."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

from erpstudio.errors import UserError, listing
from erpstudio.storage.bids.finishing import RECORDING
from erpstudio.storage.bids.locks import lock_run
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.session_table import list_session, listed_ages, sessions_table, write_ages
from erpstudio.storage.bids.sidecars import enrol, read_participants, write_participant
from erpstudio.storage.bids.study import Study
from erpstudio.storage.text import read_records

UNNAMED = "(no session)"
"""What people read for the runs that are in no session. Together they count as one."""


def run_date(run: Run) -> datetime | None:
    """Return when a run began, in local time: from its own record, or else another program's scans.tsv."""
    folder = run.vhdr.parent.parent
    with suppress(UserError, ValueError, TypeError, OSError):  # a date is never worth refusing a run for
        if started := run.metadata().get("started"):
            return datetime.fromisoformat(started).astimezone()
        for table in folder.glob("sub-*_scans.tsv"):
            for row in read_records(table, ("filename",), ("acq_time",)):
                if folder / row["filename"] == run.vhdr:
                    return datetime.fromisoformat(row.get("acq_time", "")).astimezone()
    return None


@dataclass(frozen=True)
class Completion:
    """Whether a run went to its end."""

    completed: bool | None
    """None where that is not known: the run is still going, or was imported."""
    text: str
    trials_left: bool = False


def completion(run: Run) -> Completion:
    """Tell whether a run reached the end of its schedule or, if it had none, whether it ended without a fault."""
    try:
        metadata = run.metadata()
        n_trials = run.n_scheduled()
        if metadata.get("status") == RECORDING:
            if not (lock := lock_run(run)):
                return Completion(None, "being recorded")
            lock.release()
            return Completion(False, "no: interrupted", bool(n_trials))
    except (UserError, OSError):
        return Completion(None, "unknown")
    if not metadata or "imported_from" in metadata:
        return Completion(None, "imported" if metadata or run.vhdr.suffix == ".fif" else "unknown")
    fault = {"recovered": "interrupted", "cut short": "disk full"}.get(metadata.get("status", ""))
    if not (metadata.get("started") or fault):  # a simulated study, which is written whole and has no outcomes
        return Completion(True, "yes")
    if (done := metadata.get("next_trial", 0)) < n_trials:
        return Completion(False, f"no: {fault or 'stopped'} at {done} of {n_trials}", True)
    if fault and not n_trials:
        return Completion(False, f"no: {fault}")
    return Completion(True, f"yes, from trial {metadata['first_trial'] + 1}" if metadata.get("first_trial") else "yes")


def sessions_in_order(runs: Iterable[tuple[str, datetime | None]]) -> list[str]:
    """Order one participant's sessions, from each run's session and date: by date, or else by their names' numbers."""
    dates: dict[str, list[datetime]] = defaultdict(list)
    for session, when in runs:
        dates[session] += [when] if when else []
    starts = {session: min(own) for session, own in dates.items() if own}
    if len(set(starts.values())) == len(dates):
        return sorted(starts, key=starts.__getitem__)
    if len({re.sub(r"\d+", "#", session) for session in dates if session}) > 1:
        raise UserError(
            f"The sessions {listing(session or UNNAMED for session in dates)} have no dates, and their names do not "
            "give their order. Rename them with numbers, such as 01 and 02."
        )
    return sorted(dates, key=lambda session: [int(number) for number in re.findall(r"\d+", session)])


def _order_of(runs: Iterable[Run]) -> list[str]:
    return sessions_in_order((run.session, run_date(run)) for run in runs)


def sessions_of(runs: Iterable[Run], code: str) -> list[str]:
    """Return a participant's sessions, the earliest first, or by name if nothing gives their order."""
    own = [run for run in runs if run.subject == code]
    if len(names := sorted({run.session for run in own})) > 1:
        with suppress(UserError):
            return _order_of(own)
    return names


def first_session(runs: Iterable[Run], code: str) -> str | None:
    """Return the session whose age participants.tsv gives; None if there is none, or nothing gives their order."""
    own = [run for run in runs if run.subject == code]
    if len(names := {run.session for run in own}) == 1 or "" in names:
        return min(names)
    with suppress(UserError):
        return next(iter(_order_of(own)), None)
    return None


def ages_by_session(runs: Sequence[Run], person: Participant) -> dict[str, float | None]:
    """Return someone's age at each of their sessions, the earliest first."""
    ages: dict[str, float] = {}
    if visits := sessions_of(runs, person.code):
        with suppress(UserError):  # an age is never worth refusing a study for
            ages = listed_ages(runs[0].root, person.code)
    first = first_session(runs, person.code)
    return {name: person.age if name == first and not (name and ages) else ages.get(name) for name in visits}


def named_ages(runs: Sequence[Run], person: Participant) -> dict[str, float]:
    """Return the known ages that sessions.tsv can hold."""
    return {name: age for name, age in ages_by_session(runs, person).items() if name and age is not None}


def store_age(study: Study, code: str, session: str, age: object) -> None:
    """Keep the age at a session, which may be a new one. The caller holds the study's lock.

    The first visit's is in participants.tsv. Once a later one has an age, sessions.tsv has them all.
    """
    runs, person = study.all_runs(), read_participants(study.root).get(code) or Participant(code=code)
    is_first = not session or not sessions_of(runs, code) or session == first_session(runs, code)
    if session and (not is_first or sessions_table(study.root, code).exists()):
        write_ages(study.root, code, {**named_ages(runs, person), session: age})
    if is_first and age != person.age:
        write_participant(study.root, code, {"age": age})


def enrol_for_session(study: Study, person: Participant, session: str) -> None:
    """Enrol someone for a run, with their age at its session."""
    if person.age is not None:
        store_age(study, person.code, session, person.age)
    elif session:
        with suppress(UserError):  # a lab's own table that cannot be read must not stop a recording
            list_session(study.root, person.code, session)
    enrol(study.root, person.model_copy(update={"age": None}))


def suggest_session(runs: Sequence[Run], code: str, today: date | None = None) -> str:
    """Return the session for a participant's next run, given all the study's runs; empty if none is needed.

    Someone who was recorded today stays in that session. Otherwise it is what others' next session was called, or
    the next number.
    """
    own, today = [run for run in runs if run.subject == code], today or datetime.now().astimezone().date()
    todays = {when: run.session for run in own if (when := run_date(run)) and when.date() == today}
    if todays:
        return todays[max(todays)]
    taken = {run.session for run in own}
    for other in sorted({run.subject for run in runs if run.session} - {code}):
        with suppress(UserError):
            theirs = _order_of(run for run in runs if run.subject == other)
            if len(theirs) > len(taken) and set(theirs[: len(taken)]) == taken and theirs[len(taken)]:
                return theirs[len(taken)]
    if not own:
        return ""
    numbered = [match for session in taken if (match := re.fullmatch(r"(.*?)(\d+)", session))]
    if last := max(numbered, key=lambda match: int(match[2]), default=None):
        return f"{last[1]}{int(last[2]) + 1:0{len(last[2])}}"
    return f"{len(taken) + 1:02}"
