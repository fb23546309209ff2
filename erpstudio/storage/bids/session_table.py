"""A participant's sessions.tsv, which holds their age at each visit. Whoever writes holds the study's lock."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from erpstudio.atomic import write_whole
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.tsv import tsv_text
from erpstudio.storage.json_files import read_json, write_json
from erpstudio.storage.text import read_records

_ID, _AGE = "session_id", "age_at_session"
_ABOUT_AGE = {"Description": "Age of the participant at this session", "Units": "year"}


def sessions_table(root: Path, code: str) -> Path:
    """Return the table's path. It exists only once there is something to put in it."""
    return root / f"sub-{code}" / f"sub-{code}_sessions.tsv"


def _rows(table: Path) -> dict[str, dict[str, str]]:
    rows = read_records(table, (_ID,), ("age", _AGE)) if table.exists() else []
    return {row[_ID].removeprefix("ses-"): row for row in rows}


def _age_column(rows: Mapping[str, Mapping[str, str]]) -> str:
    """Another program's table may have a plain ``age``."""
    return "age" if any("age" in row for row in rows.values()) else _AGE


def listed_ages(root: Path, code: str) -> dict[str, float]:
    """Return the ages in the table, by session. A cell that is no age is left out."""
    rows, ages = _rows(sessions_table(root, code)), {}
    for session, row in rows.items():
        with suppress(ValidationError):
            if (age := Participant.model_validate({"code": code, "age": row.get(_age_column(rows))}).age) is not None:
                ages[session] = age
    return ages


def sessions_text(table: Path, ages: Mapping[str, object], added: str = "", dropped: str = "") -> str:
    """Return the table with these ages, and a row for each session that has a folder. Other columns stay."""
    old = _rows(table)
    rows: dict[str, dict[str, object]] = {name: dict(row) for name, row in old.items() if name != dropped}
    for name in (*(folder.name.removeprefix("ses-") for folder in sorted(table.parent.glob("ses-*/"))), added, *ages):
        if name and name != dropped:
            rows.setdefault(name, {_ID: f"ses-{name}"})
    for name, age in ages.items():
        rows[name][_age_column(old)] = age
    return tsv_text([_ID], rows.values())


def describe_ages(root: Path, table_text: str) -> None:
    """Describe our column in sessions.json, before a table that has it is written."""
    if _AGE in table_text and _AGE not in (described := read_json(root / "sessions.json")):
        write_json(root / "sessions.json", {**described, _AGE: _ABOUT_AGE})


def write_ages(root: Path, code: str, ages: Mapping[str, object]) -> None:
    """Set the age at some sessions; None empties one."""
    table = sessions_table(root, code)
    describe_ages(root, text := sessions_text(table, ages))
    table.parent.mkdir(exist_ok=True)
    write_whole(table, text)


def list_session(root: Path, code: str, session: str) -> None:
    """Give a session its row, if there is a table."""
    if (table := sessions_table(root, code)).exists() and session not in _rows(table):
        write_whole(table, sessions_text(table, {}, session))


def unlist_session(root: Path, code: str, session: str) -> None:
    """Take out the row of a session that has no folder any more."""
    table = sessions_table(root, code)
    if not (table.parent / f"ses-{session}").exists() and session in _rows(table):
        write_whole(table, sessions_text(table, {}, dropped=session))
