"""Generated stand-ins for a study's stimuli. Each file is made when it is first needed, and then cached."""

import shutil
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from erpstudio.atomic import replacing
from erpstudio.errors import UserError
from erpstudio.folders import user_folder
from stimuli.starter import erp_core, movies, pictures, sounds

_VERSION = "starter-3"
"""Change it with any generator, so that no cache mixes old and new files."""
_MAKERS: dict[str, Callable[[int, np.random.Generator], bytes]] = (
    pictures.MAKERS | sounds.MAKERS | movies.MAKERS | erp_core.MAKERS
)


def starter_file(name: str, file: str) -> Path:
    """Return the path of one file of a starter set, such as ``07.png`` of ``animals``."""
    cache = user_folder("cache") / _VERSION
    path = cache / name / file
    if not (path.is_file() and path.stat().st_size):
        index = int(path.stem)
        data = _MAKERS[name](index, np.random.default_rng([zlib.crc32(name.encode()), index]))
        for outdated in set(cache.parent.glob("starter-*")) - {cache}:
            shutil.rmtree(outdated, ignore_errors=True)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:  # another presenter may be making the same file
                draft.write_bytes(data)
        except OSError as error:
            raise UserError(
                f"Cannot write the starter stimuli to {path.parent}: {error.strerror}. "
                "Free some space, or set ERPSTUDIO_HOME to a folder that can be written."
            ) from error
    return path
