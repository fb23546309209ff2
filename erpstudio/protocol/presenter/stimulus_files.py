"""Which files a set of stimuli holds. Nothing here opens or makes one."""

from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.protocol.presentation import Medium, StimulusSet

SUFFIXES: dict[Medium, tuple[str, ...]] = {
    "picture": (".png", ".jpg", ".jpeg", ".jfif", ".bmp", ".gif", ".tif", ".tiff", ".webp"),
    "sound": (".wav", ".flac", ".ogg", ".mp3", ".aif", ".aiff"),
    "video": (".gif", ".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv"),
}
PRIMES = "primes"
"""The subfolder in which each stimulus has a prime of its own name."""
STARTER_ITEMS = 48
"""How many items each starter set has. A judgement."""


def available_files(source: StimulusSet, medium: Medium, what: str) -> list[str]:
    """Return the names of a set's files, sorted, or say why there are too few. `what` names the set in messages."""
    if source.folder is None:
        if (source.items or 0) > STARTER_ITEMS:
            raise UserError(f"A starter set has {STARTER_ITEMS} items, and {what} asks for {source.items}.")
        return [f"{index:02}{SUFFIXES[medium][0]}" for index in range(STARTER_ITEMS)]
    try:
        everything = sorted(path.name for path in source.folder.iterdir() if path.is_file() and path.name[0] != ".")
    except OSError as error:
        raise UserError(f"Cannot open the folder of {what}, {source.folder}: {error.strerror}.") from error
    found = {kind: [name for name in everything if Path(name).suffix.lower() in SUFFIXES[kind]] for kind in SUFFIXES}
    if not (names := found[medium]):
        other = next((kind for kind in found if found[kind]), None)
        cure = f'It has {other}s: set modality = "{other}".' if other else f"Add {listing(SUFFIXES[medium])} files."
        raise UserError(f"The folder of {what}, {source.folder}, has no {medium}s. {cure}")
    if len(names) < (source.items or 0):
        raise UserError(
            f"The folder of {what}, {source.folder}, has too few {medium}s: {len(names)} of {source.items}. "
            "Add more, or lower 'items'."
        )
    return names


def stim_file(source: StimulusSet, name: str) -> str:
    """Return what markers call a file: its folder's name and its own, as valid Unicode."""
    folder = source.folder.name if source.folder else f"starter/{source.starter}"
    return f"{folder}/{name}".encode(errors="replace").decode()
