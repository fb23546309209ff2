"""Runs and participants that every analysis leaves out, each with its reason. Their files stay as they are."""

import re
from dataclasses import dataclass
from pathlib import Path

from erpstudio.atomic import write_whole
from erpstudio.errors import UserError
from erpstudio.storage.bids.run import DERIVED, Run
from erpstudio.storage.bids.tsv import one_line
from erpstudio.storage.json_files import json_text, newer_format, read_json

EXCLUSIONS = Path("sourcedata", "exclusions.json")
_FORMAT = 1


@dataclass(frozen=True)
class Exclusions:
    """A study's exclusions."""

    reasons: dict[str, str]
    """By ``sub-CODE``, or by a run's name."""

    @classmethod
    def read(cls, root: Path) -> "Exclusions":
        """Return what a study excludes. A damaged list is refused, or an analysis would take in what it must not."""
        path = root / EXCLUSIONS
        if not path.is_file():
            return cls({})
        stored = read_json(path)
        if isinstance(version := stored.get("format"), int) and version > _FORMAT:
            raise newer_format(path, version, _FORMAT)
        reasons = stored.get("excluded")
        if not isinstance(reasons, dict) or not all(isinstance(text, str) and text for text in reasons.values()):
            raise UserError(f"{path} does not list names with reasons. Mend it, or restore it from a copy.")
        return cls(reasons)

    def text(self) -> str:
        """Return the file's contents."""
        return json_text({"format": _FORMAT, "excluded": dict(sorted(self.reasons.items()))})

    def covering(self, run: Run) -> str:
        """Return the name under which a run is excluded, its participant's or its own; empty if it is not."""
        derived = run.vhdr.is_relative_to(run.root / DERIVED)  # such as the averages that were saved with a run
        own = re.sub(r"(_run-\d+)_.*", r"\1", run.name) if derived else run.name
        return next((name for name in (f"sub-{run.subject}", own) if name in self.reasons), "")

    def reason(self, run: Run) -> str:
        """Return why a run is left out; empty if it is not."""
        return self.reasons.get(self.covering(run), "")

    def notice(self, name: str) -> str:
        """Say that something is left out, and why."""
        what = name if "_" in name else f"Participant {name.removeprefix('sub-')}"
        return f"{what} is excluded from the study, and is left out (reason: {self.reasons[name]})."


def write_exclusions(root: Path, changes: dict[str, str | None]) -> None:
    """Give some names a reason, or with None take them off the list. The caller holds the study's lock."""
    changed = {**Exclusions.read(root).reasons, **changes}
    write_whole(root / EXCLUSIONS, Exclusions({name: one_line(text) for name, text in changed.items() if text}).text())
