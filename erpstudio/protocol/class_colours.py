"""The colour of each class, in windows and reports alike."""

from collections.abc import Iterable

PALETTE = (
    *("#2b70d8", "#e69a00", "#1cb08c", "#c84020", "#c8b0f8", "#983090", "#9878b0"),
    *("#c878f8", "#f07060", "#387060", "#88c8b8", "#c07808", "#88a8d0", "#7040b8"),
)
"""Each shows on white and on near-black. After the first four, each is the colour farthest in Oklab from those before
it, under normal vision and simulated protanopia, deuteranopia and tritanopia (Machado et al. 2009)."""


def class_colours(classes: Iterable[str]) -> dict[str, str]:
    """Map classes to ``#rrggbb``, whatever their order. Pass all of a protocol's classes, not only those drawn.

    Beyond 14 classes the colours repeat, so a name must always go with a colour.
    """
    return {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(sorted(set(classes)))}
