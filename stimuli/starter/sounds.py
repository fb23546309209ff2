"""Stand-in sounds: tones, a synthetic piano, synthetic voices, and wind, rain and waves."""

import functools
import io
import wave
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from stimuli.hardware.audio import RATE

_TIME = np.arange(round(1.5 * RATE)) / RATE  # as long as the presets' stimuli of 1.5 s
_VOWELS = np.array([(730, 1090, 2440), (530, 1840, 2480), (270, 2290, 3010), (570, 840, 2410), (300, 870, 2240)])
"""The first three formants of a, e, i, o and u, in Hz. Their source is not recorded."""


def _wav(signal: NDArray[Any]) -> bytes:
    edges = np.minimum(np.minimum(_TIME, _TIME[::-1]) / 0.005, 1)
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, RATE, 0, "NONE", ""))
        sound.writeframes((signal * edges / np.abs(signal).max() * 0.4 * 32767).astype("<i2").tobytes())
    return file.getvalue()


def _tone(lowest: float, index: int, rng: Generator) -> bytes:
    return _wav(np.sin(2 * np.pi * lowest * 2 ** (index / 96) * _TIME))


def _piano(index: int, rng: Generator) -> bytes:
    signal, key = np.zeros(len(_TIME)), 196 * 2 ** (index % 12 / 12)
    for beat, step in enumerate(rng.choice([0, 2, 4, 5, 7, 9, 12], 4)):
        start = round(0.3 * beat * RATE)
        time = _TIME[: len(_TIME) - start].astype(np.float32)
        for k in range(1, 6):  # stiff strings stretch the partials, and the high ones die first
            partial = float(key * 2 ** (step / 12) * k * np.sqrt(1 + 4e-4 * k**2))
            signal[start:] += (
                np.sin(2 * np.pi * partial * time) * np.exp(-(2 + k) * time) * np.minimum(time / 0.003, 1) / k
            )
    return _wav(signal)


def _shaped(signal: NDArray[Any], gain: Callable[[NDArray[Any]], NDArray[Any]]) -> NDArray[Any]:
    return np.fft.irfft(np.fft.rfft(signal) * gain(np.fft.rfftfreq(len(signal), 1 / RATE)), len(signal))


def _band(noise: NDArray[Any], centre: float, width: float) -> NDArray[Any]:
    return _shaped(noise, lambda f: (f > 40) / (1 + ((f - centre) / width) ** 2))


def _vowel(pitch: NDArray[Any], formants: NDArray[Any]) -> NDArray[Any]:
    """Pass a sawtooth at a moving pitch through a vowel's resonances."""
    buzz = np.cumsum(pitch) / RATE % 1 - 0.5
    return _shaped(buzz, lambda f: (1 / (1 + ((f[:, None] - formants) / 70) ** 2)) @ np.arange(1, 4))


def _burst(start: float, length: float) -> NDArray[Any]:
    return np.clip(np.minimum((_TIME - start) / 0.02, (start + length - _TIME) / 0.06), 0, 1)


def _spoken_word(index: int, rng: Generator) -> bytes:
    woman = index % 2
    pitch = (210 if woman else 115) * rng.uniform(0.9, 1.1) * (1.15 - 0.2 * _TIME)
    signal = np.zeros(len(_TIME))
    for syllable, formants in enumerate(rng.permutation(_VOWELS)[:3] * (1.15 if woman else 1.0)):
        voiced, hiss = _vowel(pitch, formants), _band(rng.standard_normal(len(_TIME)), rng.uniform(2000, 6000), 500)
        signal += voiced / voiced.std() * _burst(0.48 * syllable + 0.05, 0.4)
        signal += 0.5 * hiss / hiss.std() * _burst(0.48 * syllable, 0.1)
    return _wav(signal)


def _vocalization(index: int, rng: Generator) -> bytes:
    base, beat = rng.uniform(220, 380), rng.uniform(4, 6)
    if index % 3 == 0:  # laughter
        pitch, envelope = base * (1.2 - 0.25 * _TIME), np.maximum(np.sin(2 * np.pi * beat * _TIME), 0)
    elif index % 3 == 1:  # crying
        pitch = base * (1.3 + 0.2 * np.sin(2 * np.pi * _TIME / 0.75) + 0.04 * np.sin(2 * np.pi * 7 * _TIME))
        envelope = _burst(0, 0.65) + _burst(0.75, 0.75)
    else:  # fear
        pitch = base * (1.5 + np.sin(np.pi * _TIME / 1.8))
        envelope = _burst(0, 1.5) * (1 + 0.5 * np.sin(2 * np.pi * 60 * _TIME))
    return _wav(_vowel(pitch, _VOWELS[rng.integers(2)]) * envelope)


def _nature(index: int, rng: Generator) -> bytes:
    centre, width, swell = ((400, 250, 0.8), (4000, 4000, 0.0), (0, 1200, 0.5))[index % 3]  # wind, rain, waves
    noise = rng.standard_normal(len(_TIME)) ** (1 if swell else 5)
    return _wav(_band(noise, centre, width) * (1.3 + np.sin(2 * np.pi * swell * _TIME + rng.uniform(0, 2))))


MAKERS: dict[str, Callable[[int, Generator], bytes]] = {
    "low tones": functools.partial(_tone, 500.0),
    "high tones": functools.partial(_tone, 1000.0),
    "piano": _piano,
    "spoken words": _spoken_word,
    "vocalizations": _vocalization,
    "nature sounds": _nature,
}
