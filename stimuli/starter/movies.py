"""Stand-in videos, as animated GIFs: point-light people, gears and passing landscapes."""

import io
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from stimuli.starter.pictures import colour, landscape

_SIZE = (320, 240)
_STEP = 0.04  # seconds between frames; a judgement
_TIMES = np.arange(38) * _STEP  # enough for the presets' stimuli of 1.5 s
_GAITS = (  # cycles a second; swing of thigh, knee and arm in radians; whether the two sides mirror each other
    (0.9, 0.45, 0.6, 0.4, False),  # walking
    (1.4, 0.75, 1.4, 0.8, False),  # running
    (0.9, 0.45, 0.0, 2.6, True),  # jumping jacks
)


def _gif(frames: list[Image.Image]) -> bytes:
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=1000 * _STEP, loop=0, optimize=False)
    return file.getvalue()


def _canvas(*inks: tuple[int, int, int]) -> Image.Image:
    image = Image.new("P", _SIZE, 0)
    image.putpalette([part for ink in ((255, 255, 255), *inks) for part in ink])
    return image


def _point_lights(index: int, rng: Generator) -> bytes:
    rate, thigh, knee, arm, frontal = _GAITS[index % len(_GAITS)]
    rate, start = rate * rng.uniform(0.85, 1.15), rng.uniform(0, 2 * np.pi)
    scale = np.array([rng.choice([-1, 1]), 1]) * rng.uniform(175, 200)

    def limb(root: complex, length: float, upper: float, lower: float) -> list[complex]:
        joint = root + 1j * length * np.exp(-1j * upper)
        return [root, joint, joint + 1j * length * np.exp(-1j * lower)]

    frames = []
    for angle in start + 2 * np.pi * rate * _TIMES:
        hip = 0.015j * np.cos(2 * angle) + 0.03j
        points = [hip - 0.46j]
        for side in (-1, 1):
            if frontal:
                spread = side * (1 - np.cos(angle)) / 2
                points += limb(hip + 0.05 * side, 0.24, thigh * spread, thigh * spread)
                points += limb(hip - 0.3j + 0.1 * side, 0.15, arm * spread, 1.1 * arm * spread)
            else:
                swing = side * np.sin(angle)
                points += limb(hip, 0.24, thigh * swing, thigh * swing - knee * (1 + side * np.cos(angle)) / 2)
                points += limb(hip - 0.3j + 0.02, 0.15, -arm * swing, -arm * swing + 0.8 * knee)
        frames.append(_canvas((0, 0, 0)))
        for point in points:
            x, y = np.array(_SIZE) / 2 + scale * (point.real, point.imag)
            ImageDraw.Draw(frames[-1]).circle((x, y), 4, 1)
    return _gif(frames)


def _gears(index: int, rng: Generator) -> bytes:
    teeth = int(rng.integers(9, 15)), int(rng.integers(6, 10))
    radii, tilt = [5.5 * count for count in teeth], np.exp(1j * rng.uniform(-0.4, 0.4))
    centres = [complex(*_SIZE) / 2 + offset * tilt for offset in (-radii[1], radii[0])]
    speed, inks = rng.choice([-1, 1]) * rng.uniform(1.5, 3.5), (colour(rng), colour(rng))
    frames = []
    for turned in speed * _TIMES:  # in teeth
        frames.append(_canvas(*inks))
        draw = ImageDraw.Draw(frames[-1])
        for i, (count, radius, centre) in enumerate(zip(teeth, radii, centres, strict=True)):
            corners = (np.arange(count)[:, None] + (-0.3, -0.14, 0.14, 0.3)).ravel() + (0.5 - turned if i else turned)
            rim = np.tile((radius - 7, radius + 6, radius + 6, radius - 7), count) * np.exp(
                2j * np.pi * corners / count
            )
            draw.polygon([(point.real, point.imag) for point in centre + rim * tilt * (-1) ** i], i + 1)
            draw.circle((centre.real, centre.imag), radius / 4, 0)
    return _gif(frames)


def _nature(index: int, rng: Generator) -> bytes:
    width, height = _SIZE
    view = landscape(rng, (width + 3 * len(_TIMES), height)).quantize(64)
    lefts = range(0, 3 * len(_TIMES), 3)[:: -1 if index % 2 else 1]
    return _gif([view.crop((left, 0, left + width, height)) for left in lefts])


MAKERS: dict[str, Callable[[int, Generator], bytes]] = {
    "point lights": _point_lights,
    "gears": _gears,
    "nature videos": _nature,
}
