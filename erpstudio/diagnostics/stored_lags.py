"""The lags from marker to screen, and to sound, that the timing test has measured on this computer."""

from typing import Literal

from pydantic import Field, ValidationError

from erpstudio.atomic import write_whole
from erpstudio.errors import UserError
from erpstudio.folders import user_folder
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.strict import Strict

_FILE = "timing.json"


class StoredLag(Strict):
    """The lag of one screen as one amplifier sees it, which includes that amplifier's own delay."""

    screen: int
    fullscreen: bool
    source: str
    lag: float = Field(ge=-1, le=1)
    jitter: float
    refresh_rate: float
    date: str
    sound: bool = False
    """Whether it is the lag of sounds, on which the screen has no bearing."""


class _Store(Strict):
    format: Literal[1, 2] = 2
    lags: tuple[StoredLag, ...] = ()


def stored_lags() -> tuple[StoredLag, ...]:
    """Return every stored measurement, oldest first."""
    path = user_folder("config") / _FILE
    try:
        return _Store.model_validate_json(path.read_bytes()).lags
    except (FileNotFoundError, NotADirectoryError):
        return ()
    except (OSError, ValidationError) as error:
        raise UserError(f"Cannot read the stored screen lags in {path}. Delete it, and measure again.") from error


def stored_lag(options: PresenterOptions, source: str | None = None) -> float:
    """Return the seconds measured for this screen with this amplifier, or with the latest one; 0 if none were."""
    fitting = [
        entry.lag
        for entry in stored_lags()
        if not entry.sound
        and (entry.screen, entry.fullscreen) == (options.screen, options.fullscreen)
        and source in (None, entry.source)
    ]
    return fitting[-1] if fitting else 0.0


def stored_sound_lag(source: str) -> float:
    """Return the seconds measured for sounds with this amplifier; 0 if none were."""
    return next((entry.lag for entry in stored_lags() if entry.sound and entry.source == source), 0.0)


def store_lag(new: StoredLag) -> None:
    """Keep a measurement, in place of any earlier one of the same equipment."""
    equipment = {"source", "sound"} if new.sound else {"screen", "fullscreen", "source", "sound"}
    kept = [old for old in stored_lags() if old.model_dump(include=equipment) != new.model_dump(include=equipment)]
    path = user_folder("config") / _FILE
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, _Store(lags=(*kept, new)).model_dump_json(indent=2))
    except OSError as error:
        raise UserError(
            f"The lag is {1000 * new.lag:.1f} ms, but {path} cannot be written: {error.strerror}."
        ) from error
