"""Turning the plain values that the Python interface takes into the library's own."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from erpstudio.analysis.dataset.loading import Request
from erpstudio.paradigms import get_paradigm
from erpstudio.protocol.loading import load_preset, load_protocol
from erpstudio.protocol.preprocessing import as_reference
from erpstudio.storage.readers.options import read_options

PathName = str | PathLike[str]
Inputs = PathName | Iterable[PathName]


def request_of(
    inputs: Inputs,
    paradigm: str | None,
    protocol: PathName | None = None,
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
    window: tuple[float, float] | None = None,
    events: Mapping[str, str] | None = None,
    electrodes: Sequence[str] | None = None,
    averages: bool = False,
    rereference: str | Sequence[str] | None = None,
    **reading: Any,
) -> Request:
    paths = paths_in(inputs)
    chosen = load_protocol(Path(protocol)) if protocol else load_preset(get_paradigm(paradigm).name)
    if reference := as_reference(rereference):
        chosen = chosen.changed(processing=chosen.processing.changed(reference=reference))
    return Request(
        inputs=paths,
        protocol=chosen,
        own_protocol=bool(protocol),
        method=method,
        options=options or {},
        window=window,
        events=events_in(events),
        electrodes=electrodes,
        averages=averages,
        reading=read_options(reading, paths),
    )


def paths_in(inputs: Inputs) -> list[Path]:
    return [Path(inputs)] if isinstance(inputs, str | PathLike) else [Path(one) for one in inputs]


def events_in(events: Mapping[str, str] | None) -> dict[str, str]:
    return {str(marker): name for marker, name in (events or {}).items()}


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)
