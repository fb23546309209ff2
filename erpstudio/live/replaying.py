"""Finding the recordings that a ``replay:`` source plays."""

from collections.abc import Sequence
from dataclasses import replace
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
    recordings: dict[tuple[str, int], Recording] = {}
    for entry in find_inputs([path]):
        contents = read_file(entry.path, ReadOptions(unit=unit))
        if not isinstance(contents, Recording):
            raise UserError(
                f"{entry.path} holds epochs or averages, which cannot be replayed. Give a continuous recording."
            )
        first = recordings.setdefault(key := (fingerprints_of([contents])[0], contents.n_samples), contents)
        if first is not contents:  # its trials would be scored after they had been learned
            warning = f"{entry.path.name} holds the same EEG as {first.path.name}, and is left out."
            recordings[key] = replace(first, warnings=(*first.warnings, warning))
    return list(recordings.values())


def fingerprints_of(replayed: Sequence[Recording]) -> tuple[str, ...]:
    """Identify what is replayed, so that no model is scored on EEG that it has learned."""
    if not replayed:
        return ()  # without loading the filters
    from erpstudio.analysis.cutting import fingerprint

    return tuple(map(fingerprint, replayed))
