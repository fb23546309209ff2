"""The errors that a person, rather than a programmer, is meant to read."""

from collections.abc import Iterable


class UserError(Exception):
    """A mistake that the user can mend. The message names the cause and the cure.

    Messages and warnings name a setting in backticks, as in `window`. The command line turns that into its flag, and
    the window into the name of its field.
    """


class TooLittleData(UserError):
    """The settings are sound, but the data is too little for an analysis. A report then leaves that part out."""


class Cancelled(Exception):
    """Raised by a progress callback to stop long work."""


def listing(names: Iterable[object], limit: int = 12) -> str:
    """Join names for a message, cutting short a long list or a long name."""
    texts = [text if len(text) <= 120 else f"{text[:119]}…" for text in map(str, names)]
    if len(texts) > limit:
        return f"{', '.join(texts[:limit])} and {len(texts) - limit} more"
    return ", ".join(texts) or "none"


def counted(number: int, noun: str) -> str:
    """Return ``1 run`` or ``2 runs``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def split_names(text: str, mark: str = ",") -> tuple[str, ...]:
    """Read a list of names as a person types it, passing over spaces and empty places."""
    return tuple(name.strip() for name in text.split(mark) if name.strip())
