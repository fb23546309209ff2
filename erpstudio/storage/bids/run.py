"""One run of a study, and the names of its files."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from erpstudio import __version__
from erpstudio.atomic import writing_in
from erpstudio.storage.json_files import newer_format, read_json, write_json

if TYPE_CHECKING:
    from erpstudio.protocol.definition import Protocol

STUDY_FORMAT = 1
OWN_KEY = "ERPStudio"
"""In a run's eeg.json: what BIDS has no field for."""
IMPORTED = Path("derivatives", "imported")
"""Where a study keeps other programs' epochs and averages, which BIDS does not count as raw data."""
DERIVED = Path("derivatives", "erpstudio")
CLEANING = DERIVED / "cleaning.json"
"""The settings of the ERP analysis. Its ``overrides`` name recordings."""
BIDS_VERSION = "1.10.0"
GENERATED_BY = [{"Name": "ERP Studio", "Version": __version__}]


def entity(path: Path, key: str) -> str:
    """Return the value of ``sub``, ``task`` or another BIDS entity in a file's name; empty if it has none."""
    match = re.search(rf"(?:^|_){key}-([^\W_]+)", path.name)
    return match[1] if match else ""


def check_format(version: object, path: Path) -> None:
    """Refuse what a later release stored."""
    if not isinstance(version, int) or version > STUDY_FORMAT:
        raise newer_format(path, version, STUDY_FORMAT, "study format")


@dataclass(frozen=True)
class Run:
    """One recording in a study."""

    root: Path
    vhdr: Path
    """The file to open. In another program's study it may be an EDF, BDF or EEGLAB file."""

    @classmethod
    def at(cls, path: Path) -> "Run":
        """Return a file as a run of the study that its place implies, even if it lies among the derivatives."""
        path = Path(os.path.abspath(path))  # noqa: PTH100, since `resolve` would follow a link out of the study
        above = path.parents
        depth = 3 if len(above) > 3 and above[1].name.startswith("ses-") else 2
        top = above[min(depth, len(above) - 1)]
        return cls(top.parents[1] if top.parts[-2:] in (IMPORTED.parts, DERIVED.parts) else top, path)

    @property
    def subject(self) -> str:
        """The participant's code."""
        return entity(self.vhdr, "sub")

    @property
    def session(self) -> str:
        """The session's name; empty if the run is in none."""
        return entity(self.vhdr, "ses")

    @property
    def task(self) -> str:
        """The task's name."""
        return entity(self.vhdr, "task")

    @property
    def number(self) -> int:
        """Counted from 1 for each participant, session and task."""
        text = entity(self.vhdr, "run")
        return int(text) if text.isdecimal() else 1

    @property
    def name(self) -> str:
        """What the names of all its files begin with."""
        return self.vhdr.stem.removesuffix("_eeg")

    def sidecar(self, suffix: str) -> Path:
        """Return the file beside the signal that ends in, say, ``events.tsv``."""
        return self.vhdr.with_name(f"{self.name}_{suffix}")

    def sourcedata(self, suffix: str, make: bool = True) -> Path:
        """Return its file under sourcedata/. Unless `make` is false, the folder is made."""
        return self._under(self.root / "sourcedata", suffix, make)

    def derivative(self, suffix: str) -> Path:
        """Return its file under derivatives/erpstudio/, after making the folder."""
        return self._under(derivatives_folder(self.root), suffix, make=True)

    def metadata(self) -> dict[str, Any]:
        """Return its ``run.json``: status, signal, seed, length and more. Empty for another program's run."""
        path = self.sourcedata("run.json", make=False)
        if metadata := read_json(path):
            check_format(metadata.get("format"), path)
        return metadata

    def n_scheduled(self) -> int:
        """Return the number of trials in its schedule; 0 if it had none."""
        return len(read_json(self.sourcedata("schedule.json", make=False)).get("trials", ()))

    def protocol(self) -> "Protocol | None":
        """Return the protocol that it was recorded with, if it had one."""
        from erpstudio.protocol.loading import load_protocol

        path = self.sourcedata("protocol.toml", make=False)
        return load_protocol(path) if path.exists() else None

    def _under(self, top: Path, suffix: str, make: bool) -> Path:
        folder = top / self.vhdr.parent.relative_to(self.root)
        if make:
            with writing_in(self.root):
                folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{self.name}_{suffix}"


def derivatives_folder(root: Path, imported: bool = False) -> Path:
    """Return where a study keeps averages, models, predictions and reports, or else what was imported ready cut."""
    folder = root / (IMPORTED if imported else DERIVED)
    if not (description := folder / "dataset_description.json").exists():
        about = {"Name": folder.name, "BIDSVersion": BIDS_VERSION, "DatasetType": "derivative"}
        with writing_in(root):
            folder.mkdir(parents=True, exist_ok=True)
            write_json(description, {**about, "GeneratedBy": GENERATED_BY})
    return folder
