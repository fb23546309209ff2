"""Stand-in pictures: pictograms, faces, words, checkerboards and landscapes."""

import colorsys
import functools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageOps

from stimuli.fonts import icon_characters, icon_font, label_font
from stimuli.media import png
from stimuli.starter.faces import draw_face

SIZE = (400, 300)
_ABOVE_FIXATION = 16
"""Pixels from the centre up to the letters, which clears the fixation dot on a picture of 4 degrees or more."""
_ICONS = {
    "bodies": "human-male human-female human-handsup human-handsdown human-greeting walk run karate yoga meditation "
    "human-female-dance human",
    "animals": "cat dog cow pig horse rabbit owl panda koala penguin elephant duck fish turtle sheep bird kangaroo "
    "donkey snail butterfly",
    "tools": "hammer wrench screwdriver axe pliers hand-saw shovel pickaxe rake brush content-cut pipe-wrench broom",
    "objects": "cup sofa lamp umbrella key-variant clock-outline camera bed kettle shoe-sneaker glasses tshirt-crew "
    "book-open-variant phone-classic hat-fedora candle briefcase chair-rolling",
}
_WORDS = (
    "table river window garden pencil bridge winter market letter forest candle island mirror pocket summer ticket "
    "valley basket button castle dinner engine flower harbor jacket kitchen ladder meadow needle orange pillow ribbon "
    "saddle silver street tunnel village wallet carpet desert fabric guitar helmet lemon museum ocean planet season"
)


def colour(rng: Generator, value: float = 0.55, hue: float | None = None) -> tuple[int, int, int]:
    """Return a colour of random hue, or of one near that given."""
    shade = rng.random() if hue is None else (hue + rng.uniform(-0.04, 0.04)) % 1
    red, green, blue = (round(255 * part) for part in colorsys.hsv_to_rgb(shade, rng.uniform(0.4, 0.8), value))
    return red, green, blue


def pictogram(icons: list[str], index: int, rng: Generator) -> bytes:
    mask = Image.new("L", SIZE)
    character = icon_characters()[icons[index % len(icons)]]
    ImageDraw.Draw(mask).text((SIZE[0] / 2, SIZE[1] / 2), character, 255, icon_font(260), anchor="mm")
    if index >= len(icons):
        mask = mask.rotate(rng.uniform(-14, 14), Image.Resampling.BILINEAR)
    if index // len(icons) % 2:
        mask = ImageOps.mirror(mask)
    return png(ImageOps.colorize(mask, "white", colour(rng)))


def _written(text: str) -> bytes:
    image = Image.new("L", SIZE, "white")
    baseline = (SIZE[0] / 2, SIZE[1] / 2 - _ABOVE_FIXATION)
    ImageDraw.Draw(image).text(baseline, text.upper(), "black", label_font(68), anchor="ms")
    return png(image)


def _word(index: int, rng: Generator) -> bytes:
    return _written(_WORDS.split()[index])


def _letter_string(index: int, rng: Generator) -> bytes:
    return _written("".join(rng.choice(list("bcdfghklnprstvxz"), len(_WORDS.split()[index]), replace=False)))


def _checkerboard(index: int, rng: Generator) -> bytes:
    rows, columns = np.indices((260, 260)) * (4 + index % 6) // 260
    board = Image.fromarray(((rows + columns) % 2 * 255).astype(np.uint8))
    image = Image.new("RGB", SIZE, "white")
    image.paste(ImageOps.colorize(board, colour(rng, 0.3), colour(rng, 0.95)), (70, 20))
    return png(image)


def landscape(rng: Generator, size: tuple[int, int] = SIZE) -> Image.Image:
    """Return hills under a sky with a sun."""
    width, height = size
    image = ImageOps.colorize(Image.linear_gradient("L").resize(size), colour(rng, 0.95, 0.58), "white")
    draw = ImageDraw.Draw(image)
    draw.circle((rng.uniform(0.15, 0.85) * width, 0.2 * height), 0.08 * height, "#ffd84a")
    x = np.linspace(0, width, 60)
    for level, hue, value in ((0.45, 0.6, 0.6), (0.6, 0.35, 0.5), (0.78, 0.27, 0.65)):
        waves = np.sum([np.sin(x / width * k * rng.uniform(4, 8) + rng.uniform(0, 7)) / k for k in (1, 2, 4)], axis=0)
        ridge = zip(x, height * (level + 0.06 * waves), strict=True)
        draw.polygon([(0, height), *ridge, (width, height)], colour(rng, value, hue))
    return image


MAKERS: dict[str, Callable[[int, Generator], bytes]] = {
    **{name: functools.partial(pictogram, icons.split()) for name, icons in _ICONS.items()},
    "adult faces": lambda index, rng: png(draw_face(SIZE, index, rng, infant=False)),
    "infant faces": lambda index, rng: png(draw_face(SIZE, index, rng, infant=True)),
    "words": _word,
    "letter strings": _letter_string,
    "checkerboards": _checkerboard,
    "landscapes": lambda index, rng: png(landscape(rng)),
}
