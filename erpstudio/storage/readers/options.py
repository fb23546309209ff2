"""What the user knows that a file does not say."""

import codecs
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, ValidationError

from erpstudio.errors import UserError, listing, split_names
from erpstudio.processing.channels.biosemi import BIOSEMI_CAPS
from erpstudio.processing.channels.overrides import Unit
from erpstudio.processing.signal import ChannelType
from erpstudio.protocol.strict import Strict
from erpstudio.storage.readers.formats import is_bundle

_MIN_SCALE = 1e-30  # a smaller factor leaves nothing in 32-bit floats, which end near 1e-38


def as_names(names: Any) -> Any:
    """Take a list of names, or one text with commas as the command line does."""
    return split_names(names) if isinstance(names, str) else names


def _lower(word: Any) -> Any:
    return word.lower() if isinstance(word, str) else word


class ReadOptions(Strict):
    """Overrides for what a file leaves open or gets wrong, by the names that users give them."""

    rename: dict[str, str] = Field(default_factory=dict)
    """With `types`, `bads`, `cap` and `in_use`, the `ChannelOverrides`."""
    types: dict[str, Annotated[ChannelType, BeforeValidator(_lower)]] = Field(default_factory=dict)
    bads: Annotated[tuple[str, ...], BeforeValidator(as_names)] = ()
    cap: str | None = None
    """The standard BioSemi cap that names the sockets A1 and on."""
    in_use: tuple[str, ...] = ()
    unit: Unit | None = None
    """Of the EEG's numbers, in place of the one that the file states."""
    scale: float = 1.0
    """Multiplies the EEG, for an error that no unit describes."""
    rate: float | None = Field(default=None, gt=0)
    """In Hz."""
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    stream: str | None = Field(default=None, coerce_numbers_to_str=True)
    """The name or number of an XDF file's EEG stream."""
    events_file: Path | None = None
    """Markers to use in place of the file's own."""

    @property
    def ch_types(self) -> Mapping[str, ChannelType]:
        """`types`, as `ChannelOverrides` calls them."""
        return self.types

    @property
    def decimal_mark(self) -> str | None:
        """The character that `decimal` names."""
        return {"point": ".", "comma": ",", None: None}[self.decimal]


USER_SETTINGS = tuple(name for name in ReadOptions.model_fields if name != "in_use")
"""The options that a user can give. `in_use` comes from a model, a reference or a choice of electrodes."""


def using(electrodes: Sequence[str], options: ReadOptions | None) -> ReadOptions:
    """Return options for a job that names these channels as its electrodes."""
    return (options or ReadOptions()).model_copy(update={"in_use": tuple(electrodes)})


def read_options(settings: Mapping[str, Any], inputs: Sequence[Path]) -> ReadOptions:
    """Check the `USER_SETTINGS` that were given for some inputs."""
    for name, value in settings.items():
        if name not in USER_SETTINGS:
            raise UserError(f"`{name}` cannot be {value!r}. There is no such setting.")
    try:
        given = ReadOptions.model_validate(settings)
        codecs.lookup(given.encoding or "utf-8")
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["loc"][0] == "types" and problem["type"] == "literal_error":
            cure = f"Choose `types` from {listing(get_args(ChannelType))}."
            raise UserError(f"There is no channel type {problem['input']}. {cure}") from error
        raise UserError(f"`{problem['loc'][0]}` cannot be {problem['input']!r}. {problem['msg']}.") from error
    except LookupError as error:
        raise UserError(f"There is no encoding {settings['encoding']!r}. Give an `encoding` such as cp1250.") from error
    if abs(given.scale) < _MIN_SCALE:
        raise UserError("A `scale` of zero would erase the EEG. Give another factor, such as 1e-6.")
    if given.cap and given.cap not in BIOSEMI_CAPS:
        raise UserError(f"There is no `cap` {given.cap!r}. Choose one of {listing(BIOSEMI_CAPS)}.")
    if given.events_file and (len(inputs) > 1 or any(path.is_dir() and not is_bundle(path) for path in inputs)):
        raise UserError(
            "A file of events belongs to one recording. For several, put each one's events beside it, "
            "named as run1_events.tsv or run1-eve.fif is for run1.fif."
        )
    return given
