"""Where ERP Studio keeps what belongs to the user rather than to a study."""

import os
from pathlib import Path
from typing import Literal

import platformdirs


def user_folder(kind: Literal["config", "cache", "log"]) -> Path:
    """Return the platform's folder, or one inside ``ERPSTUDIO_HOME`` if that is set. It may not exist yet."""
    if home := os.environ.get("ERPSTUDIO_HOME"):
        return Path(home, kind)
    return getattr(platformdirs, f"user_{kind}_path")("erpstudio", appauthor=False)
