"""Stand-ins for ERP CORE's stimuli: cars, scrambled pictures, two levels of one tone, and pairs of words."""

import functools
import io
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from stimuli.fonts import label_font
from stimuli.media import png
from stimuli.starter import pictures, sounds

Maker = Callable[[int, Generator], bytes]

_CARS = "car-side car-hatchback car-estate car-sports car-convertible car-pickup"
"""All from the side, since the front of a car looks like a face."""
_SOFTER = 10 ** (-10 / 20)  # ERP CORE's deviant is 10 dB below its standard
_PRIME, _TARGET = "#c00000", "#007000"
_PAIRS = (
    "cat-dog table-chair salt-pepper king-queen bread-butter doctor-nurse moon-star lock-key hammer-nail shoe-sock "
    "fork-spoon rain-cloud bee-honey pen-ink spider-web cow-milk bird-nest train-rail apple-pear hand-finger "
    "river-bridge pillow-bed lion-tiger uncle-aunt gold-silver smoke-fire tea-coffee hen-egg brush-comb book-page "
    "sheep-wool door-window bow-arrow soap-water leaf-tree ship-anchor piano-violin knee-elbow snow-ice wheel-tyre "
    "army-navy beach-sand onion-garlic coat-hat needle-thread rose-tulip clock-time lemon-lime"
)
"""Each prime with its related target. The pairs are model-written, and come from no association norms."""
_UNRELATED_PRIMES = (
    "hand spider cow bird train apple door river pillow lion smoke gold uncle tea hen brush book sheep pen bow soap "
    "leaf ship piano knee wheel snow coat army onion beach needle rose clock salt cat table lemon king bread doctor "
    "moon lock hammer fork shoe rain bee"
)
"""The same primes, in an order in which none goes with its target as in a coffee table."""
_RELATED_PRIMES, _TARGETS = zip(*(pair.split("-") for pair in _PAIRS.split()), strict=True)


def _scrambled(make: Maker, index: int, rng: Generator) -> bytes:
    """Randomise a picture's Fourier phases, which keeps its amplitude spectrum until the levels are clipped."""
    pixels = np.asarray(Image.open(io.BytesIO(make(index, rng))).convert("RGB"), dtype=float)
    shifts = np.angle(np.fft.rfft2(rng.random(pixels.shape[:2])))  # those of real noise leave the mean as it is
    spectrum = np.fft.rfft2(pixels, axes=(0, 1)) * np.exp(1j * shifts)[..., None]
    scrambled = np.fft.irfft2(spectrum, pixels.shape[:2], axes=(0, 1))
    return png(Image.fromarray(scrambled.clip(0, 255).astype(np.uint8)))


def _soft_tone(index: int, rng: Generator) -> bytes:
    import soundfile

    samples, rate = soundfile.read(io.BytesIO(sounds.MAKERS["high tones"](index, rng)))
    file = io.BytesIO()
    soundfile.write(file, samples * _SOFTER, rate, format="WAV")
    return file.getvalue()


def _word(words: Sequence[str], ink: str, index: int, rng: Generator) -> bytes:
    image, word = Image.new("RGB", pictures.SIZE, "white"), words[index]
    ImageDraw.Draw(image).text((image.width / 2, image.height / 2), word.upper(), ink, label_font(68), anchor="mm")
    return png(image)


def _car(index: int, rng: Generator) -> bytes:
    """It is grey like the faces, or colour alone would tell the classes apart."""
    return png(Image.open(io.BytesIO(pictures.pictogram(_CARS.split(), index, rng))).convert("L"))


MAKERS: dict[str, Maker] = {
    "cars": _car,
    "scrambled cars": functools.partial(_scrambled, _car),
    "scrambled faces": functools.partial(_scrambled, pictures.MAKERS["adult faces"]),
    "soft high tones": _soft_tone,
    "related words": functools.partial(_word, _TARGETS, _TARGET),
    "related words/primes": functools.partial(_word, _RELATED_PRIMES, _PRIME),
    "unrelated words": functools.partial(_word, _TARGETS, _TARGET),
    "unrelated words/primes": functools.partial(_word, _UNRELATED_PRIMES.split(), _PRIME),
}
