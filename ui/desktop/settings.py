"""What the application remembers between launches. No state of this file can stop it from starting."""

import json
import logging
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, Literal, TypeVar

import platformdirs
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from erpstudio.atomic import write_whole
from erpstudio.folders import user_folder

FORMAT = 2
MAX_RECENT = 8  # studies on the start page: a judgement

Checked = TypeVar("Checked", bound=BaseModel)


class Settings(BaseModel):
    """The contents of settings.json. Keys that a later release added are kept as they are."""

    model_config = ConfigDict(extra="allow", ser_json_bytes="base64", val_json_bytes="base64")

    format: int = Field(default=FORMAT, ge=1)
    theme: Literal["light", "dark"] | None = None
    """Left out, the system's."""
    recent_studies: list[Path] = Field(default_factory=list)
    live_layout: bytes | None = None
    last_setup: dict[str, Any] = Field(default_factory=dict)
    """The wizard's answers, which the wizard checks when it opens."""

    def remember_study(self, study: Path) -> None:
        """Put a study first among the recent ones."""
        study = study.absolute()
        self.recent_studies = [study, *(other for other in self.recent_studies if other != study)][:MAX_RECENT]


def studies_folder() -> Path:
    """Return where a study goes that is given only a name. It may not exist yet."""
    home = os.environ.get("ERPSTUDIO_HOME")
    return Path(home, "studies") if home else platformdirs.user_documents_path() / "ERP Studio"


def salvage(kind: type[Checked], stored: Mapping[str, Any]) -> tuple[Checked, list[str]]:
    """Build a model from the sound ones among some JSON values, and name the keys that were not."""
    try:
        return kind.model_validate_json(json.dumps(stored)), []
    except ValidationError as error:
        damaged = sorted({str(problem["loc"][0]) for problem in error.errors() if problem["loc"]}) or list(stored)
    return kind.model_validate_json(json.dumps({key: stored[key] for key in stored if key not in damaged})), damaged


class SettingsFile:
    """The settings on disk, with a second copy that stands in when the first is damaged."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or user_folder("config") / "settings.json"
        self._copy = self.path.with_suffix(".copy.json")
        self.notice = ""
        """What the user should know of how the settings were read."""
        self.settings = self._load()

    def save(self) -> None:
        """Write both copies, each whole or not at all. A failure is logged, and the application goes on."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.settings.format = max(self.settings.format, FORMAT)  # each has only added keys
            text = json.dumps(self.settings.model_dump(mode="json"), indent=1)
            for path in (self.path, self._copy):
                write_whole(path, text)
        except (OSError, ValueError) as error:
            logging.getLogger("erpstudio").warning("Cannot save the settings in %s: %s", self.path, error)

    def _load(self) -> Settings:
        stored, spare = _read_object(self.path), _read_object(self._copy) or {}
        if stored is None and not os.path.lexists(self.path):
            return Settings()
        settings, damaged = salvage(Settings, stored or {})
        if stored is not None and not damaged:
            return settings
        sound = {key: value for key, value in (stored or {}).items() if key not in damaged}
        outcome = "The last good settings are in use." if spare else "What could be read of it is in use."
        self.notice = f"The settings file was damaged. {outcome} {self._set_aside()}".strip()
        self.settings = salvage(Settings, {**spare, **sound})[0]
        self.save()
        return self.settings

    def _set_aside(self) -> str:
        names = (self.path.with_suffix(f".damaged-{number}.json") for number in count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        try:
            self.path.rename(aside)
        except OSError:
            return ""
        return f"The damaged file is kept as {aside}."


def _read_object(path: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads(path.read_bytes())  # from bytes, json takes a byte-order mark and UTF-16 too
    except (OSError, ValueError, RecursionError):
        return None
    return stored if isinstance(stored, dict) else None
