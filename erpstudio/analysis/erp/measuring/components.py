"""The usual electrodes and windows of common components, for measuring without looking at the data first."""

from dataclasses import dataclass
from typing import Literal

from erpstudio.errors import UserError, listing

Polarity = Literal["positive", "negative"]


@dataclass(frozen=True)
class Component:
    """Where and when a component is usually measured in young adults."""

    channels: tuple[str, ...]
    window: tuple[float, float]
    polarity: Polarity
    lock: str = "stimulus"


# Windows are in seconds. They and the electrodes are judgements of common practice.
COMPONENTS = {
    "P1": Component(("Oz",), (0.08, 0.13), "positive"),
    "N170": Component(("PO8",), (0.11, 0.15), "negative"),
    "MMN": Component(("FCz",), (0.125, 0.225), "negative"),
    "N2": Component(("Fz",), (0.2, 0.35), "negative"),
    "P3": Component(("Pz",), (0.3, 0.6), "positive"),
    "N400": Component(("CPz",), (0.3, 0.5), "negative"),
    "P600": Component(("Pz",), (0.5, 0.8), "positive"),
    "ERN": Component(("FCz",), (0.0, 0.1), "negative", "response"),
}


def get_component(name: str) -> Component:
    """Return a component, in whatever letter case it is named."""
    if name.upper() not in COMPONENTS:
        raise UserError(f"There is no `component` {name!r}. Choose from {listing(COMPONENTS)}.")
    return COMPONENTS[name.upper()]
