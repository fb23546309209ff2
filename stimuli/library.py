"""A session's stimuli, loaded, checked and matched before it starts."""

import functools
import statistics
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from erpstudio.errors import listing
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import Medium, StimulusSet
from erpstudio.protocol.presenter.stimulus_files import PRIMES, available_files, stim_file
from erpstudio.protocol.schedule import Item, presentation_of
from stimuli.media import Clip, Field, Unreadable, loudness, read_picture, read_sound, read_video
from stimuli.starter import starter_file

# Judgements.
_LOUDNESS = 0.1  # the RMS of matched sounds: 20 dB below full scale
_LENGTH_TOLERANCE = 0.1  # the share of `duration` by which a file may differ without a warning


@dataclass(frozen=True)
class Problem:
    """Something wrong with the stimuli. A fatal one stops the session from starting."""

    text: str
    fatal: bool


def file_path(source: StimulusSet, name: str) -> Path:
    """Return the path of a set's file. A starter file is made on first use."""
    return source.folder / name if source.folder else starter_file(source.starter or "", name)


def prime_path(source: StimulusSet, name: str) -> Path:
    """Return the path of the prime that goes before a set's file."""
    return source.folder / PRIMES / name if source.folder else starter_file(f"{source.starter}/{PRIMES}", name)


def _files(name: str, source: StimulusSet, medium: Medium) -> dict[str, str]:
    """Return the names of a set's files, by what markers call them."""
    return {stim_file(source, file): file for file in available_files(source, medium, repr(name))}


class Library:
    """Holds stimuli in memory, so that no file is read during a run."""

    def __init__(self, protocol: Protocol, field_pixels: tuple[int, ...], rate: int) -> None:
        self._protocol, self._presentation, self._rate = protocol, presentation_of(protocol), rate
        self._field = Field(field_pixels, self._presentation.field, "size" in self._presentation.match)
        self._clips: dict[tuple[str, str, str | None], Clip] = {}
        self._primes: dict[tuple[str, str, str | None], Clip] = {}
        self._sounds: dict[tuple[str, str, str | None], NDArray[Any]] = {}
        self._files = functools.cache(_files)  # each folder is listed once

    def clip(self, item: Item) -> Clip:
        """Return a picture or a video."""
        return self._clips[item.shows, item.modality, item.stimulus]

    def prime(self, item: Item) -> Clip:
        """Return the picture that goes before an item."""
        return self._primes[item.shows, item.modality, item.stimulus]

    def sound(self, item: Item) -> NDArray[Any]:
        """Return a sound as float32 (n_samples, 2)."""
        return self._sounds[item.shows, item.modality, item.stimulus]

    def load(self, items: Iterable[Item], progress: Progress = silent) -> list[Problem]:
        """Read these items, and match them as the protocol asks."""
        wanted = {(item.shows, item.modality, item.stimulus): item for item in items}
        problems, wrong_length, duration = [], [], self._presentation.duration
        for done, (key, item) in enumerate(wanted.items()):
            progress("Loading stimuli", done, len(wanted))
            if item.modality == "flicker":
                continue
            source = item.source(self._protocol)
            if (name := self._files(item.shows, source, item.modality).get(item.stimulus or "")) is None:
                problems.append(Problem(f"{item.stimulus} is no longer in its folder. Put it back.", fatal=True))
                continue
            path, length = file_path(source, name), None
            try:
                if item.modality == "sound":
                    self._sounds[key], length = read_sound(path, self._rate, duration)
                elif item.modality == "video":
                    self._clips[key] = read_video(path, self._field, duration)
                    length = self._clips[key].seconds
                else:
                    self._clips[key] = read_picture(path, self._field)
                if self._presentation.prime and item.shows != markers.CATCH:
                    if not (path := prime_path(source, name)).is_file():
                        text = f"{item.stimulus} has no prime. Put a picture of that name in {path.parent}."
                        problems.append(Problem(text, fatal=True))
                        continue
                    self._primes[key] = read_picture(path, self._field)
            except Unreadable as error:
                where = str(path).encode(errors="replace").decode()
                problems.append(Problem(f"Cannot use {where}: {error}. Replace or remove it.", fatal=True))
            if source.folder and length and abs(length / duration - 1) > _LENGTH_TOLERANCE:
                wrong_length.append(f"{item.stimulus} ({length:.3g} s)")
        progress("Loading stimuli", len(wanted), len(wanted))
        if wrong_length:
            text = f"These are not {duration:g} s long, and will be cut or end early: {listing(wrong_length)}."
            problems.append(Problem(text, fatal=False))
        self._match()
        return problems

    def _match(self) -> None:
        if "luminance" in self._presentation.match and self._clips:
            target = statistics.median(clip.luminance() for clip in self._clips.values())
            for clip in (*self._clips.values(), *self._primes.values()):
                clip.match_luminance(target)
        if "loudness" in self._presentation.match and self._sounds:
            for samples in self._sounds.values():
                samples *= _LOUDNESS / loudness(samples)
            peak = max(float(np.abs(samples).max()) for samples in self._sounds.values())
            for samples in self._sounds.values():
                samples /= max(peak, 1.0)
