"""The changes that rewrite one file: a participant's details, and what is excluded."""

import re
from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from erpstudio.errors import UserError, listing
from erpstudio.storage.bids.changes.exclusions import Exclusions, write_exclusions
from erpstudio.storage.bids.changes.renaming import known_session
from erpstudio.storage.bids.locks import changing
from erpstudio.storage.bids.participant import MAX_LABEL, Participant, full_word
from erpstudio.storage.bids.session_table import sessions_table
from erpstudio.storage.bids.sessions import first_session, store_age
from erpstudio.storage.bids.sidecars import column_key, write_participant
from erpstudio.storage.bids.study import Study
from erpstudio.storage.bids.tsv import MISSING, one_line

_ALLOWED = {
    "age": "a number of years from 0 to 130, such as 24 or 0.5",
    "sex": "female, male or other",
    "handedness": "left, right or ambidextrous",
    "consent": "yes or no",
    "photosensitive": "yes or no",
}
_RESERVED = ("participant_id", "hed", "strain_rrid", "hand")
"""BIDS or mne-bids reads these columns by rules of its own."""


def set_details(study: Study, code: str, texts: Mapping[str, str]) -> None:
    """Set a participant's cells of participants.tsv, by column. A new column is added, and no text empties a cell."""
    cells = checked_cells(texts)
    code = study.known_code(code)
    with changing(study.root):
        study.known_code(code)
        write_participant(study.root, code, cells)
        if "age" in cells and sessions_table(study.root, code).exists():
            store_age(study, code, first_session(study.all_runs(), code) or "", cells["age"])


def set_age(study: Study, code: str, session: str, text: str) -> None:
    """Set a participant's age at one of their sessions. No text empties it."""
    cells, code = checked_cells({"age": text}), study.known_code(code)
    with changing(study.root):
        store_age(study, code, known_session(study, code, session), cells["age"])


def checked_cells(texts: Mapping[str, str]) -> dict[str, object]:
    """Return typed text as the values of participants.tsv, and refuse what would not be valid there."""
    cells: dict[str, object] = {}
    for typed, raw in texts.items():
        column, text = column_key(typed.strip()), one_line(raw)
        if column.casefold() in _RESERVED or not re.fullmatch(rf"[^\W\d_][\w -]{{0,{MAX_LABEL - 1}}}", column):
            raise UserError(
                f"A column cannot be called {typed[:60]!r}. Use up to {MAX_LABEL} letters, digits and underscores, "
                f"as in years_of_training, and none of {listing(_RESERVED)}."
            )
        if text in ("", MISSING):
            cells[column] = None
        elif column in _ALLOWED:
            try:
                checked = Participant.model_validate({"code": "", column: full_word(column, text)})
            except ValidationError as error:
                raise UserError(f"{text[:60]!r} will not do for {column}. Give {_ALLOWED[column]}.") from error
            cells[column] = checked.cells()[column]
        else:
            cells[column] = text
    return cells


def exclude(study: Study, names: Sequence[str], reason: str) -> list[str]:
    """Leave participants or runs out of every analysis, and return their full names. Each is a code or a run's name."""
    if not one_line(reason):
        raise UserError("An exclusion needs a `reason`, which every analysis will repeat.")
    found = [_full_name(study, name) for name in names]
    with changing(study.root, found):
        write_exclusions(study.root, {_full_name(study, name): reason for name in found})
    return found


def include(study: Study, names: Sequence[str]) -> list[str]:
    """Undo the exclusion of participants or runs, and return their full names."""
    listed = Exclusions.read(study.root).reasons
    found = [name if name in listed else _full_name(study, name) for name in names]
    for name in found:
        if name not in listed:
            owner = name.partition("_")[0]
            hint = f"Its participant is, so include {owner}." if owner in listed else f"These are: {listing(listed)}."
            raise UserError(f"{name} is not excluded. {hint}")
    with changing(study.root):
        write_exclusions(study.root, dict.fromkeys(found))
    return found


def _full_name(study: Study, name: str) -> str:
    """Return ``sub-CODE`` for a code, and a run's name for that or for the name of its file."""
    name = re.split(r"[\\/]", name.strip())[-1]
    if "_" not in name:
        return f"sub-{study.known_code(name)}"
    runs = study.all_runs()
    if run := next((run for run in runs if name in (run.name, run.vhdr.name)), None):
        return run.name
    near = [run.name for run in runs if name.startswith(f"sub-{run.subject}_")] or [run.name for run in runs]
    raise UserError(f"{study.root} has no run called {name[:120]}. It has {listing(near, 6)}.")
