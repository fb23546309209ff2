"""The colour of each class, in windows and reports alike."""

import colorsys
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from erpstudio.protocol.definition import ClassSpec

PALETTE = (
    *("#2b70d8", "#e69a00", "#1cb08c", "#c84020", "#c8b0f8", "#983090", "#9878b0"),
    *("#c878f8", "#f07060", "#387060", "#88c8b8", "#c07808", "#88a8d0", "#7040b8"),
)
"""Each shows on white and on near-black. After the first four, each is the colour farthest in Oklab from those before
it, under normal vision and simulated protanopia, deuteranopia and tritanopia (Machado et al. 2009)."""
_GOLDEN_ANGLE = 0.381966
"""Of the colour circle. Steps of this size keep any number of hues about evenly spread."""
_LIGHTNESSES, _SATURATION = (0.4, 0.52, 0.64), 0.6


def class_colours(classes: Iterable[str] | Mapping[str, ClassSpec], others: Iterable[str] = ()) -> dict[str, str]:
    """Map classes to ``#rrggbb``, each to its own, whatever their order.

    Pass all of a protocol's `classes` with their specifications, not only those drawn. `others` are the classes
    that were recorded. They change none of the protocol's colours, and if they share no class with it, it is ignored.
    """
    own, recorded = set(classes), set(others)
    if recorded and not recorded & own:
        return class_colours(recorded)
    specs = classes if isinstance(classes, Mapping) else {}
    colours = {name: spec.colour for name, spec in specs.items() if spec.colour}
    taken, candidates = set(colours.values()), _colours()
    for name in (*sorted(own - colours.keys()), *sorted(recorded - own)):
        colours[name] = next(colour for colour in candidates if colour not in taken)
        taken.add(colours[name])
    return colours


def _colours() -> Iterator[str]:
    """Yield the palette, and then further hues without end. Those are harder to tell apart."""
    yield from PALETTE
    for index in count():
        rgb = colorsys.hls_to_rgb(index * _GOLDEN_ANGLE % 1, _LIGHTNESSES[index % len(_LIGHTNESSES)], _SATURATION)
        yield f"#{bytes(round(255 * part) for part in rgb).hex()}"
