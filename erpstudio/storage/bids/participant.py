"""What a study keeps about a participant: a code, and never a name."""

import re
from typing import Literal

from pydantic import Field

from erpstudio.errors import UserError
from erpstudio.protocol.strict import Strict

MAX_LABEL = 40  # characters; a judgement: labels recur in a path, and Windows limits a path's length
_WORDS = {"sex": ("female", "male", "other"), "handedness": ("left", "right", "ambidextrous")}


class Participant(Strict):
    """A row of participants.tsv."""

    code: str
    age: int | float | None = Field(default=None, ge=0, le=130)
    """In years, at their first visit."""
    sex: Literal["female", "male", "other"] | None = None
    handedness: Literal["left", "right", "ambidextrous"] | None = None
    group: str | None = None
    consent: bool | None = None
    photosensitive: bool | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    """The lab's own, by their names."""

    def cells(self) -> dict[str, object]:
        """Return what is known, by its column."""
        return {**self.model_dump(exclude={"code", "columns"}, exclude_none=True), **self.columns}


def full_word(column: str, text: str) -> str:
    """Return the word for a sex or handedness that is spelled in another of BIDS's ways, such as F or RIGHT."""
    return next(
        (word for word in _WORDS.get(column, ()) if text.lower().startswith(word) or text.lower() == word[0]), text
    )


def nearest_label(text: str) -> str:
    """Return what is left of some text when only what BIDS allows in a file name is kept. It may be nothing."""
    return re.sub(r"[^A-Za-z0-9]", "", text)[:MAX_LABEL]


def check_label(text: str, what: str) -> str:
    """Return a code or a name, less any ``sub-``, ``ses-`` or ``task-``, if it can be in a file name.

    `what` names it for the message, as in "participant code".
    """
    label = re.sub(r"^(sub|ses|task)-", "", text.strip())
    if not label or label != nearest_label(label):
        raise UserError(
            f"The {what} {text[:60]!r} cannot be part of a BIDS file name. Use 1 to {MAX_LABEL} letters "
            f"(A to Z) and digits only, such as {nearest_label(label) or '01'}."
        )
    return label
