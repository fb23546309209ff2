"""Finding the recordings that a ``replay:`` source plays."""

from typing import Literal

from erpstudio.errors import UserError
from erpstudio.processing.signal import Recording
from erpstudio.storage.inputs import find_inputs
from erpstudio.storage.reading import ReadOptions, read_file

PREFIX = "replay:"


def replayed_recordings(source: str, unit: Literal["V", "mV", "uV", "nV"] | None = None) -> list[Recording]:
    """Open what a source names; any other kind of source has none."""
    if not source.startswith(PREFIX):
        return []
    if not (path := source.removeprefix(PREFIX)):
        raise UserError("Say what to replay, as in replay:recording.vhdr.")
    recordings = []
    for entry in find_inputs([path]):
        contents = read_file(entry.path, ReadOptions(unit=unit))
        if not isinstance(contents, Recording):
            raise UserError(
                f"{entry.path} holds epochs or averages, which cannot be replayed. Give a continuous recording."
            )
        recordings.append(contents)
    return recordings
