"""Landmarks, corrections and cleaned epochs, kept in the user's cache folder so that input folders may be read-only.

A key covers all that went into an entry, so nothing is ever stale. Any entry may vanish, and is then made again.
"""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from erpstudio import __version__
from erpstudio.atomic import replacing
from erpstudio.folders import user_folder
from erpstudio.processing.signal import Array, Recording

MAX_BYTES, _MAX_FREE_DISK_SHARE = 10e9, 0.25
"""The cache keeps within both. They are judgements, which trade disk space against cleaning the same files again."""
_REVISION = 2
"""Raise it with any change to what the search for duplicates, cleaning or epoching computes."""


def key_of(recording: Recording, *settings: object) -> str:
    """Name an entry. A second of samples stands for the options that the file was read with."""
    path = recording.path.resolve()
    parts = [one for one in path.parent.iterdir() if one.stem == path.stem]  # a header and its samples
    states = sorted((one.name, one.stat().st_size, one.stat().st_mtime_ns) for one in parts if one.exists())
    events = [(one.sample, one.label, one.n_samples, one.details.get("modality")) for one in recording.events]
    text = repr((__version__, _REVISION, path, states, recording.info, recording.n_samples, events, settings))
    middle = recording.read(recording.n_samples // 2, recording.n_samples // 2 + round(recording.info.sfreq))
    return hashlib.sha256(text.encode("utf-8", "backslashreplace") + middle.tobytes()).hexdigest()[:32]


def _path(key: str, suffix: str) -> Path:
    return user_folder("cache") / "erp" / f"{key}{suffix}"


def load(key: str) -> Any:
    """Return a stored JSON value, or None."""
    try:
        return json.loads(_path(key, ".json").read_bytes())
    except (OSError, ValueError):
        return None


def store(key: str, value: object) -> None:
    """Keep a JSON value, if the disk allows."""
    _write(_path(key, ".json"), json.dumps(value).encode())


def load_array(key: str, dtype: DTypeLike, shape: tuple[int, ...]) -> Array | None:
    """Return a stored array, which is read from the disk only as far as it is used; or None."""
    path = _path(key, ".bin")
    try:
        stored = np.memmap(path, dtype, "r", shape=shape)
        path.touch()
    except (OSError, ValueError):
        return None
    return np.asarray(stored)


def store_array(key: str, data: Array) -> None:
    """Keep an array, after making room by dropping the entries that were used longest ago."""
    path = _path(key, ".bin")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        entries = sorted((one.stat().st_mtime, one.stat().st_size, one) for one in path.parent.iterdir())
        used = sum(size for _, size, _ in entries)
        room = min(MAX_BYTES, _MAX_FREE_DISK_SHARE * (shutil.disk_usage(path.parent).free + used)) - data.nbytes
        if room < 0:
            return
        for _, size, oldest in entries:
            if used > room:
                oldest.unlink(missing_ok=True)
                used -= size
    _write(path, np.ascontiguousarray(data).data)


def _write(path: Path, content: bytes | memoryview) -> None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_bytes(content)
