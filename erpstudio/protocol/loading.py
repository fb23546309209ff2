"""Reading protocols from TOML."""

import tomllib
from importlib.resources import files
from pathlib import Path

from erpstudio.protocol.definition import Protocol


def load_preset(name: str) -> Protocol:
    """Return a protocol that ships with ERP Studio. Each paradigm has a preset of its own name."""
    return Protocol.model_validate(tomllib.loads((files(__package__) / "presets" / f"{name}.toml").read_text("utf-8")))


def load_protocol(path: Path | str) -> Protocol:
    """Return the protocol in a file, or the preset of that name."""
    if not Path(path).exists():
        return load_preset(str(path))
    return Protocol.model_validate(tomllib.loads(Path(path).read_text("utf-8")))
