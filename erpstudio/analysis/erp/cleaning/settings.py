"""How a study's EEG is cleaned before it is averaged, and the file that keeps this with the study."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from erpstudio.atomic import writing_in
from erpstudio.errors import UserError
from erpstudio.protocol.preprocessing import MAX_TMAX, MIN_TMIN, Preprocessing, Reference
from erpstudio.protocol.strict import Strict
from erpstudio.storage.bids.run import CLEANING, derivatives_folder
from erpstudio.storage.json_files import newer_format, read_json, write_json

FORMAT = 1
FLAGS = {
    "high_pass": "l_freq",
    "low_pass": "h_freq",
    "rereference": "reference",
    **{name: name for name in ("epoch", "baseline", "bad_channels", "eyes")},
    **{name: f"{name}_uv" for name in ("reject", "step", "flat")},
}
"""The field of each setting, by its name on the command line and in Python."""
_MAX_LEVELS = 6  # from an imported average of a session up to the top of its study


class ComponentChoice(Strict):
    """The user's decision on one component. It is known by its scalp pattern, since a new fit may renumber it."""

    pattern: dict[str, float]
    remove: bool


class Overrides(Strict):
    """Where the user overruled the automatic cleaning of one recording."""

    good_channels: tuple[str, ...] = ()
    components: tuple[ComponentChoice, ...] = ()


class Cleaning(Strict):
    """One set of settings for a study. What is None follows the protocol."""

    format: Literal[1] = 1
    l_freq: float | None = Field(default=None, gt=0)
    h_freq: float | None = Field(default=None, gt=0)
    reference: Reference | None = None
    epoch: tuple[float, float] | None = None
    """Seconds from the marker."""
    baseline: Literal["none"] | tuple[float, float] | None = None
    bad_channels: Literal["find", "marked", "drop"] = "find"
    """Interpolate the marked ones and those that are found; interpolate only the marked ones; or leave those out."""
    eyes: Literal["auto", "ica", "regression", "none"] = "auto"
    reject_uv: float | None = Field(default=None, ge=0)
    """Peak to peak. Zero rejects nothing."""
    step_uv: float | None = Field(default=None, gt=0)
    flat_uv: float | None = Field(default=None, gt=0)
    """These two tests are off unless a limit is given."""
    overrides: dict[str, Overrides] = Field(default_factory=dict)
    """By the recording's file name."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.epoch and not (MIN_TMIN <= self.epoch[0] < self.epoch[1] and 0 < self.epoch[1] <= MAX_TMAX):
            raise UserError("The `epoch` must be two rising times that end after the marker.")
        if isinstance(self.baseline, tuple) and self.baseline[0] >= self.baseline[1]:
            raise UserError("The `baseline` must be two rising times.")
        return self

    def applied_to(self, settings: Preprocessing) -> Preprocessing:
        """Return a protocol's processing with these settings in place of its own."""
        l_freq, h_freq = self.l_freq or settings.l_freq, self.h_freq or settings.h_freq
        if l_freq and h_freq and l_freq >= h_freq:
            raise UserError(f"A high-pass of {l_freq:g} Hz and a low-pass of {h_freq:g} Hz leave no band. Change one.")
        settings = settings.changed(
            l_freq=l_freq,
            h_freq=h_freq,
            reference=self.reference or settings.reference,
            reject_uv=settings.reject_uv if self.reject_uv is None else self.reject_uv or None,
        )
        if self.epoch:
            settings = settings.with_epochs(tmin=self.epoch[0], tmax=self.epoch[1], window=None)
        return settings.with_epochs(baseline=False) if self.baseline else settings

    def with_flags(self, given: Mapping[str, object]) -> Self:
        """Return a copy with those of the `FLAGS` that are given."""
        return self.changed(**{field: given[flag] for flag, field in FLAGS.items() if given.get(flag) is not None})

    def overrides_for(self, path: Path) -> Overrides:
        """Return what the user decided about a recording."""
        return self.overrides.get(path.name, Overrides())

    def overruled(self, path: Path, **changes: object) -> Self:
        """Return the settings with some of a recording's overrides replaced."""
        return self.changed(overrides={**self.overrides, path.name: self.overrides_for(path).changed(**changes)})


UNCORRECTED = Cleaning(bad_channels="drop", eyes="none")
"""Only the protocol's filter, reference and rejection: nothing is fitted to the data."""


def study_root(path: Path) -> Path:
    """Return the top of the BIDS study that a file or folder lies in, or else its own folder."""
    folder = path.absolute() if path.is_dir() else path.absolute().parent
    for above in (folder, *folder.parents)[:_MAX_LEVELS]:
        if above.parent.name != "derivatives" and (above / "dataset_description.json").is_file():
            return above
    return folder


def read_cleaning(path: Path) -> Cleaning:
    """Read a file of settings."""
    if not path.is_file():
        raise UserError(f"There is no {path}. Check the spelling.")
    stored = read_json(path)
    if isinstance(version := stored.get("format"), int) and version > FORMAT:
        raise newer_format(path, version, FORMAT, "cleaning format")
    try:
        return Cleaning.model_validate(stored)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(f"{path}: {'.'.join(map(str, problem['loc']))}: {problem['msg']}. Mend that.") from error


def saved_cleaning(inputs: Iterable[Path | str]) -> Cleaning | None:
    """Return the settings that are saved with the study of some inputs, if there are any."""
    paths = dict.fromkeys(study_root(Path(one)) / CLEANING for one in inputs)
    found = [read_cleaning(path) for path in paths if path.is_file()]
    if any(one != found[0] for one in found):
        raise UserError("These inputs lie in studies that are cleaned differently. Choose one file with `cleaning`.")
    return found[0] if found else None


def save_cleaning(root: Path, cleaning: Cleaning) -> Path:
    """Keep settings with a study, for every later analysis."""
    path = derivatives_folder(root) / CLEANING.name
    with writing_in(root):
        write_json(path, cleaning.model_dump(mode="json"))
    return path
