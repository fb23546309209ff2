"""Adding, removing and renaming a draft's classes. Each change is made whole or refused. Nothing here knows Qt."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from erpstudio.errors import UserError, listing
from erpstudio.protocol.presentation import Medium
from erpstudio.protocol.presenter.stimulus_files import PRIMES, SUFFIXES
from erpstudio.protocol.text import composed
from erpstudio.protocol.tree import ClassTree
from ui.desktop.wizard.choices import Edits
from ui.desktop.wizard.design.protocol_edits import Table, fitted_tree
from ui.desktop.wizard.draft import Draft

BLANK = "custom"
"""The preset from which a new experiment starts."""


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise UserError(f"Cannot open the folder {folder}: {error.strerror}.") from error


def media_in(folder: Path) -> list[Medium]:
    """Return the kinds of stimulus that a folder holds, the commonest first."""
    suffixes = [path.suffix.lower() for path in _entries(folder) if path.is_file()]
    counts = Counter({medium: sum(suffix in known for suffix in suffixes) for medium, known in SUFFIXES.items()})
    return [medium for medium, count in counts.most_common() if count]


def _subfolders(folder: Path) -> list[Path]:
    return [path for path in _entries(folder) if path.is_dir() and path.name not in (PRIMES, "__MACOSX")]


def class_folders(folder: Path) -> list[Path]:
    """Return a folder's subfolders of stimuli, or the folder itself if it is one class."""
    inner = [path for path in _subfolders(folder) if media_in(path)]
    if len(inner) < 2 and media_in(folder):
        return [folder]
    if not inner:
        raise UserError(f"{folder} holds no pictures, sounds or videos, nor do its subfolders. Choose another folder.")
    return inner


@contextmanager
def _changing(draft: Draft) -> Iterator[dict[str, Table]]:
    """Yield the classes to change, and put everything back if they do not make a protocol."""
    before, protocol = draft.edit.model_copy(deep=True), draft.protocol()
    classes = draft.edit.classes or draft.base_protocol().model_dump(mode="json", exclude_defaults=True)["classes"]
    draft.edit.tree = protocol.tree.root if protocol.tree else None
    try:
        yield classes
        draft.edit.classes = classes
        if tree := draft.edit.tree:
            fitted = fitted_tree(ClassTree(tree), classes)
            draft.edit.tree = fitted.root if fitted else None
        draft.protocol()
    except UserError:
        draft.choices.edits[draft.choices.protocol] = before
        raise


def _key(name: str) -> str:
    return composed(name).casefold()


def _free_name(draft: Draft, name: str, renamed: str = "") -> str:
    protocol, name = draft.protocol(), " ".join(composed(name).split())
    groups = protocol.tree.nodes if protocol.tree else ()
    if not name:
        raise UserError("A class needs a name.")
    if _key(name) in {_key(other) for other in (*protocol.classes, *groups) if other != renamed}:
        raise UserError(f"There is a class or group called {name!r} already. Choose another name.")
    return name


def _from_folder(folder: Path) -> Table:
    return {"folder": str(folder.absolute()), "modality": media_in(folder)[0]}


def add_flicker(draft: Draft) -> None:
    """Add a square that flickers 1 Hz faster than any other."""
    frequency = 1 + max(spec.frequency or 0 for spec in draft.protocol().classes.values())
    name = _free_name(draft, f"{frequency:g}Hz")
    with _changing(draft) as classes:
        classes[name] = {"frequency": frequency}


def remove_class(draft: Draft, name: str) -> None:
    """Remove a class, with what was chosen for it."""
    if len(draft.protocol().classes) <= 2:
        raise UserError("An experiment needs two or more classes. Add another first.")
    with _changing(draft) as classes:
        del classes[name]
        for chosen in (draft.edit.folders, draft.edit.items, draft.edit.commands):
            chosen.pop(name, None)


def rename_class(draft: Draft, old: str, new: str) -> None:
    """Rename a class. A flicker takes the frequency in its new name."""
    new, traits, edit = _free_name(draft, new, old), draft.protocol().traits, draft.edit

    def renamed(by_name: dict[str, Any]) -> dict[str, Any]:
        return {new if name == old else name: value for name, value in by_name.items()}

    with _changing(draft) as classes:
        in_order = renamed(classes)
        classes.clear()
        classes.update(in_order)
        if frequency := traits.frequency_of(new):
            classes[new]["frequency"] = frequency
        edit.folders, edit.items, edit.commands = renamed(edit.folders), renamed(edit.items), renamed(edit.commands)
        if edit.tree:
            edit.tree = {node: tuple(renamed(dict.fromkeys(children))) for node, children in edit.tree.items()}


def change_class(draft: Draft, name: str, changes: Table) -> None:
    """Set some of a class's keys."""
    with _changing(draft) as classes:
        classes[name] = {**classes[name], **changes}


def set_min_standards(draft: Draft, count: int) -> None:
    """Set how many standards must come before each rare trial."""
    with _changing(draft):
        draft.edit.settings["presentation.min_standards"] = count or None


def set_folder(draft: Draft, name: str, folder: Path) -> None:
    """Take a class's or a catch's stimuli from a folder. A class becomes of the kind that the folder holds."""
    protocol, media = draft.protocol(), media_in(folder)
    if name in protocol.classes and media and protocol.modality_of(name) not in media:
        change_class(draft, name, {**_from_folder(folder), "starter": None})
    draft.edit.folders[name] = str(folder.absolute())


def take_folders(draft: Draft, chosen: Sequence[Path]) -> str:
    """Use folders, or their subfolders, and say what became of them.

    Those named as classes fill them. Otherwise one is added as a class, and several make a new experiment.
    """
    folders = [inner for folder in chosen for inner in class_folders(folder)]
    others = [path for folder in chosen if folder not in folders for path in _subfolders(folder) if path not in folders]
    outcome = _use_as_classes(draft, folders)
    if others:
        outcome += f" Left out, since no stimuli lie directly in them: {listing(path.name for path in others)}."
    return outcome


def _use_as_classes(draft: Draft, folders: Sequence[Path]) -> str:
    protocol = draft.valid_protocol()
    usable = protocol and protocol.presentation and not protocol.flickers
    known = {_key(name): name for name in protocol.classes} if protocol and usable else {}
    if all(_key(folder.name) in known for folder in folders):
        for folder in folders:
            set_folder(draft, known[_key(folder.name)], folder)
        return f"Your files are now the stimuli of {listing(known[_key(folder.name)] for folder in folders)}."
    if len(folders) > 1:
        _start_from(draft, folders)
        return f"This is a new experiment with {len(folders)} classes. Set its timing under “Trial”, and save it."
    if not usable:
        raise UserError("A new experiment needs two or more classes. Choose a folder that has a subfolder for each.")
    name = _free_name(draft, folders[0].name)
    with _changing(draft) as classes:
        classes[name] = _from_folder(folders[0])
    return f"{name} is now a class of this experiment."


def _start_from(draft: Draft, folders: Sequence[Path]) -> None:
    """The settings of a new experiment that is being designed are kept."""
    classes = {composed(folder.name).strip(): _from_folder(folder) for folder in folders}
    if len(classes) < len(folders):
        raise UserError("Two of these folders have the same name. Rename one, since each names a class.")
    choices = draft.choices
    before, edits = choices.protocol, dict(choices.edits)
    settings = draft.edit.settings if before == BLANK else {}
    choices.protocol = BLANK
    choices.edits[BLANK] = Edits(classes=classes, settings={**settings, "name": folders[0].parent.name or BLANK})
    try:
        draft.protocol()
    except UserError:
        choices.protocol, choices.edits = before, edits
        raise
