"""Checking and previewing a protocol's stimuli, without a window."""

from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import Medium, Modality, StimulusSet
from erpstudio.protocol.presenter.stimulus_files import available_files, stim_file
from erpstudio.protocol.schedule import Item, make_schedule
from stimuli.hardware.audio import RATE
from stimuli.hardware.geometry import square_positions
from stimuli.library import Library, Problem, file_path
from stimuli.media import Field, Unreadable, first_frame, png
from stimuli.speller.pictures import read_pictures


def _sets(protocol: Protocol) -> list[tuple[str, Medium, StimulusSet]]:
    if not protocol.presentation:
        return []
    sets: list[tuple[str, Medium, StimulusSet]] = []
    for name, spec in protocol.classes.items():
        if (modality := protocol.modality_of(name)) != "flicker":
            sets.append((name, modality, spec))
    return sets + [(markers.CATCH, medium, spec) for medium, spec in protocol.presentation.catch.items()]


def stand_in_notice(protocol: Protocol) -> str | None:
    """Say which classes use the starter set, if any do."""
    names = list(dict.fromkeys(name for name, _, source in _sets(protocol) if not source.folder))
    if not names:
        return None
    return (
        f"The stimuli of {listing(names, 4)} are generated stand-ins for a study's photographs and recordings. "
        "For a study, point each class at a folder of your own."
    )


def class_files(protocol: Protocol, name: str, max_files: int = 8) -> list[Path]:
    """Return the first few of a class's files. A starter set's are made if need be; its videos are animated GIFs."""
    spec, modality = protocol.classes[name], protocol.modality_of(name)
    if modality == "flicker" or not protocol.presentation:
        return []
    names = available_files(spec, modality, repr(name))[: spec.items]
    return [file_path(spec, file) for file in names[:max_files]]


def thumbnail(path: Path, modality: Modality, size: tuple[int, int] = (128, 96)) -> bytes | None:
    """Return a picture or a video's first frame as PNG, as the presenter turns it; None if there is none to show."""
    if modality not in ("picture", "video"):
        return None
    try:
        return png(first_frame(path, modality, Field(size, "#ffffff", enlarge=True)).resize(size))
    except Unreadable:
        return None


def check_stimuli(protocol: Protocol, progress: Progress = silent) -> list[Problem]:
    """Open every file of the lab's own that any schedule could use, and return what is wrong."""
    problems: list[Problem] = []
    items: list[Item] = []
    if not (presentation := protocol.presentation):
        return problems
    for name, medium, source in _sets(protocol):
        try:
            files = available_files(source, medium, repr(name))
        except UserError as error:
            problems.append(Problem(str(error), fatal=True))
            continue
        if source.folder:
            used = files if presentation.questions else files[: source.items]
            items += [Item(shows=name, modality=medium, stimulus=stim_file(source, file)) for file in used]
    try:
        if protocol.speller:
            read_pictures(protocol.speller, (64, 48), presentation.background)
        elif protocol.flickers:
            square_positions(protocol)
    except UserError as error:
        problems.append(Problem(str(error), fatal=True))
    if presentation.questions > 1 and not problems and all(item.old for item in make_schedule(protocol, 0).questions):
        text = "The questionnaire has no new items, since every file is shown. Put more than 'items' in the folders."
        problems.append(Problem(text, fatal=False))
    return problems + Library(protocol, (64, 48), RATE).load(items, progress)
