"""The ERP components of each class. A class has one for every node above it, so near classes look alike.

Their places, sizes and latencies are judgements of what looks like the component of that name. None is a measurement.
"""

from dataclasses import dataclass, replace
from functools import cache

from erpstudio.acquisition.simulated.scalp import named_rng
from erpstudio.protocol import markers
from erpstudio.protocol.loading import load_preset


@dataclass(frozen=True)
class SimulatedComponent:
    """A Gaussian wave that peaks over some electrodes."""

    name: str
    electrodes: tuple[str, ...]
    microvolts: float
    latency: float
    width: float
    """The standard deviation, in seconds."""
    waver: float = 0.0
    """Microvolts by which it varies from trial to trial, beyond what every component does in proportion."""


ONSET = (
    SimulatedComponent("P1", ("O1", "O2"), 3.0, 0.10, 0.018),
    SimulatedComponent("N1", ("PO7", "PO8"), -3.0, 0.16, 0.022),
    SimulatedComponent("P2", ("Cz",), 2.5, 0.23, 0.035, waver=1.5),
    SimulatedComponent("P3", ("Pz",), 1.5, 0.37, 0.075, waver=2.5),
)
"""What every stimulus evokes, whatever its class."""
IMAGINING = (SimulatedComponent("imagining", ("Fz",), 1.5, 0.6, 0.15),)
"""What all imagery evokes."""
FIXATED_FLASH = (SimulatedComponent("flash N2", ("PO7", "PO8"), -7.0, 0.19, 0.025),)
"""What a speller's target evokes beside the P300, since the eyes rest on the symbol that flashes."""

_P300 = (SimulatedComponent("N2", ("FCz",), -2.5, 0.23, 0.03), SimulatedComponent("P3", ("Pz",), 8.0, 0.37, 0.075))
_KNOWN = {
    "target": _P300,
    markers.CATCH: _P300,
    "nontarget": (),
    "rest": (),
    "picture": (
        SimulatedComponent("visual P1", ("Oz",), 5.0, 0.12, 0.025),
        SimulatedComponent("visual P2", ("POz",), 3.5, 0.26, 0.05),
    ),
    "audio": (
        SimulatedComponent("auditory N1", ("FCz",), -7.0, 0.11, 0.025),
        SimulatedComponent("sustained", ("Fz",), -4.0, 0.45, 0.1),
    ),
    "video": (SimulatedComponent("motion N2", ("PO7", "PO8"), -6.0, 0.21, 0.04),),
    "living": (SimulatedComponent("anterior N2", ("AFz",), -4.0, 0.27, 0.045),),
    "face": (
        SimulatedComponent("N170", ("P7", "P8"), -6.0, 0.17, 0.025),
        SimulatedComponent("VPP", ("Cz",), 3.5, 0.17, 0.025),
    ),
    "body": (SimulatedComponent("N190", ("PO8",), -6.0, 0.20, 0.03),),
    "written": (SimulatedComponent("word N170", ("P7",), -6.0, 0.19, 0.03),),
    "word": (SimulatedComponent("N400", ("CPz",), -5.0, 0.40, 0.07),),
    "checkerboard": (SimulatedComponent("N80", ("Oz",), -7.0, 0.08, 0.02),),
    "tool": (SimulatedComponent("motor N2", ("C3",), -5.0, 0.25, 0.05),),
}
_SITES = ("F3", "Fz", "F4", "FC5", "FC6", "C3", "Cz", "C4", "CP5", "CP6", "P3", "Pz", "P4", "PO7", "Oz", "PO8")


@cache
def _paths() -> dict[str, tuple[str, ...]]:
    trees = [load_preset(name).class_tree for name in ("imagery", "categories")]
    return {leaf: tree.path(leaf)[1:] for tree in trees for leaf in tree.leaves}


def _invented(name: str, part: int) -> SimulatedComponent:
    """Make up a component from a name alone, so that all participants share it."""
    rng = named_rng(name, part)
    size = rng.choice([-1, 1]) * rng.uniform(3.5, 5.0)
    return SimulatedComponent(
        f"{name} {part}", (str(rng.choice(_SITES)),), size, rng.uniform(0.18, 0.55), rng.uniform(0.04, 0.07)
    )


@cache
def class_components(name: str, imagined: bool) -> tuple[SimulatedComponent, ...]:
    """Return what tells a class from the others. Imagined, it is weaker, later and more spread out."""
    path = _paths().get(name)
    if path:
        parts = [part for node in path for part in _KNOWN.get(node, (_invented(node, 0),))]
    else:
        parts = list(_KNOWN.get(name, [_invented(name, part) for part in range(3)]))
    if imagined:
        return tuple(
            replace(part, microvolts=0.55 * part.microvolts, latency=part.latency + 0.35, width=1.5 * part.width)
            for part in parts
        )
    return tuple(parts)
