"""Giving a visit that was recorded under the wrong code to the participant whose it is."""

import re
from pathlib import Path

from erpstudio.errors import UserError
from erpstudio.storage.bids.changes.renaming import (
    LABEL_END,
    LABEL_START,
    Rename,
    check_free,
    copy_renamed,
    known_session,
    participant_parents,
    rename_decisions,
    sessionless_parts,
)
from erpstudio.storage.bids.changes.transaction import Transaction, transaction
from erpstudio.storage.bids.locks import changing
from erpstudio.storage.bids.participant import Participant, check_label
from erpstudio.storage.bids.paths import check_case
from erpstudio.storage.bids.run import entity
from erpstudio.storage.bids.session_table import describe_ages, sessions_table, sessions_text
from erpstudio.storage.bids.sessions import ages_by_session, named_ages
from erpstudio.storage.bids.sidecars import participant_rows, participants_text
from erpstudio.storage.bids.study import Study


def move_session(study: Study, code: str, old: str, to: str, new: str) -> tuple[str, str]:
    """Make a session, or with an empty `old` the runs in none, another participant's session. Return its two names.

    That participant may be new. One who is left with nothing goes from the study's tables.
    """
    code, root = study.known_code(code), study.root
    to, new = check_label(to, "participant code"), check_label(new, "session name")
    if to == code:
        raise UserError(f"These runs are participant {code}'s already. Give another code.")
    with changing(root, [f"sub-{code}", f"sub-{to}"]), transaction(root) as change:
        old = known_session(study, code, old)
        if f"sub-{code}" in study.exclusions().reasons:
            raise UserError(f"Participant {code} is excluded, which these runs would no longer be. Include them first.")
        check_case(root, to, None)
        tops = list(participant_parents(root))
        taken = {entity(path, "ses") for top in tops for path in (top / f"sub-{to}").glob("ses-*")}
        check_free(new, "", taken, f"Participant {to} has a session")

        def rename(text: str) -> str:
            if old:
                return re.sub(
                    f"{LABEL_START}sub-{code}([/_])ses-{re.escape(old)}{LABEL_END}", rf"sub-{to}\1ses-{new}", text
                )
            return re.sub(f"{LABEL_START}sub-{code}(/(?!ses-|sub-)|_(?!ses-))", rf"sub-{to}\1ses-{new}\1", text)

        for top in tops:
            _move_files(change, top / f"sub-{code}", old, top / f"sub-{to}" / f"ses-{new}", rename)
        _move_rows(change, study, (code, old), (to, new))
        rename_decisions(change, root, rename)
    return to, new


def _move_files(change: Transaction, folder: Path, old: str, target: Path, rename: Rename) -> None:
    parts = list((folder / f"ses-{old}").glob("*")) if old else sessionless_parts(folder)
    if not parts:
        return
    staged = change.add(target) if target.parent.exists() else change.add(target.parent) / target.name
    staged.mkdir(parents=True)
    for path in parts:
        copy_renamed(path, staged / rename(path.name), rename)
    leaving = [folder / f"ses-{old}"] if old else parts
    staying = set(folder.iterdir()) - {*leaving, folder / f"{folder.name}_sessions.tsv"}
    for path in leaving if staying else [folder]:
        change.remove(path)


def _move_rows(change: Transaction, study: Study, source: tuple[str, str], target: tuple[str, str]) -> None:
    """The age at the visit goes with it. The other details go too only if they would else be lost to a new code."""
    (code, old), (to, new), root = source, target, study.root
    people, runs = study.enrolled(), study.all_runs()
    ages = ages_by_session(runs, people[code])
    is_emptied = len(ages) == 1 and (f"sub-{code}" in change.removed or not (root / f"sub-{code}").exists())
    if f"sub-{code}" not in change.removed and (table := sessions_table(root, code)).exists():
        change.rewrite(table, sessions_text(table, {}, dropped=old))

    rows: dict[str, dict[str, object]] = {row["participant_id"]: dict(row) for row in participant_rows(root)}
    age_only: dict[str, object] = {} if ages[old] is None else {"age": ages[old]}
    own = rows.pop(f"sub-{code}", {}) if is_emptied else age_only
    rows.setdefault(f"sub-{to}", {**own, "participant_id": f"sub-{to}"})
    change.rewrite(root / "participants.tsv", participants_text(rows.values()))

    table = sessions_table(root, to)
    if table.exists() or (table.parent.exists() and ages[old] is not None):
        known = named_ages(runs, people.get(to) or Participant(code=to))
        describe_ages(root, text := sessions_text(table, {**known, new: ages[old]}))
        change.rewrite(table, text)
