"""What a study keeps about a participant: a code, and never a name."""

from typing import Literal

from pydantic import Field

from erpstudio.protocol.strict import Strict


class Participant(Strict):
    """A row of participants.tsv."""

    code: str
    age: int | None = Field(default=None, ge=0, le=130)
    handedness: Literal["left", "right", "ambidextrous"] | None = None
    consent: bool | None = None
    photosensitive: bool | None = None
