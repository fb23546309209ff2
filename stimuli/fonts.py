"""Fonts that ship with our dependencies, found without importing those."""

import functools
import json
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

from erpstudio.errors import UserError


def _shipped(package: str, pattern: str) -> Path:
    spec = find_spec(package)
    for folder in (spec.submodule_search_locations or []) if spec else []:
        if found := sorted(Path(folder).glob(pattern)):
            return found[-1]
    raise UserError(f"The font {pattern} of {package} is missing. Install ERP Studio again.")


@functools.cache
def label_font(pixels: float, family: str = "") -> ImageFont.FreeTypeFont:
    """Return an installed font, or DejaVu Sans from Matplotlib."""
    if family:
        from matplotlib import font_manager

        return ImageFont.truetype(font_manager.findfont(font_manager.FontProperties(family=[family])), max(pixels, 1))
    return ImageFont.truetype(_shipped("matplotlib", "mpl-data/fonts/ttf/DejaVuSans.ttf"), max(pixels, 1))


@functools.cache
def icon_font(pixels: int) -> ImageFont.FreeTypeFont:
    """Return Material Design Icons (Pictogrammers, Apache 2.0) from QtAwesome."""
    return ImageFont.truetype(_shipped("qtawesome", "fonts/materialdesignicons6-webfont-[0-9]*.ttf"), pixels)


@functools.cache
def icon_characters() -> dict[str, str]:
    """Map each icon's name to its character."""
    codes = json.loads(_shipped("qtawesome", "fonts/materialdesignicons6-webfont-charmap-*.json").read_bytes())
    return {name: chr(int(code, 16)) for name, code in codes.items()}
