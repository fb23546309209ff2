"""Electrode names and positions. A channel keeps the name it came with; only matching and maps standardise it."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.biosemi import sockets
from erpstudio.processing.signal import Array

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_RING_ELEVATION = np.radians(18)  # of Fpz, T7, Oz and T8: 10% of the 180 degrees from nasion to inion


@cache
def _montage() -> dict[str, tuple[str, Array]]:
    """Map each 10-05 name, in lower case, to its proper spelling and its unit vector from the head's centre."""
    from mne.channels import make_standard_montage

    places = make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    ring = np.array([places[name] for name in ("Fpz", "T8", "Oz", "T7")])
    centre = ring.mean(axis=0)
    right, front = ring[1] - ring[3], ring[0] - ring[2]
    # Scale and tilt the head so that the 10-20 ring is a circle 18 degrees above the equator, as it is drawn.
    axes = np.linalg.inv(np.array([right / 2, front / 2, places["Cz"] - centre]))
    lift = np.sin(_RING_ELEVATION)
    scale = np.array([np.cos(_RING_ELEVATION), np.cos(_RING_ELEVATION), 1 - lift])
    vectors = {name: (place - centre) @ axes * scale + [0, 0, lift] for name, place in places.items()}
    return {name.casefold(): (name, vector / np.linalg.norm(vector)) for name, vector in vectors.items()}


@cache
def electrode(name: str) -> str | None:
    """Return the 10-05 electrode that a channel name such as ``FP1``, ``T5`` or ``EEG Fp1-CPz`` means, if any."""
    bare = re.sub(r"^eeg[\s._:-]*", "", name.strip().casefold()).split("-")[0].strip(" .")
    known = _montage().get(_OLD_NAMES.get(bare, bare))
    return known[0] if known else None


def electrodes(ch_names: Sequence[str]) -> list[str | None]:
    """Return the electrode of each of a signal's channels. BioSemi's socket C3 is not the electrode C3."""
    unplaced = sockets(ch_names)
    return [None if name in unplaced else electrode(name) for name in ch_names]


def find_channel(name: str, ch_names: Sequence[str]) -> int | None:
    """Return the row of the channel with this name, or else of the first at the same electrode."""
    if name in ch_names:
        return ch_names.index(name)
    wanted = electrode(name) or name.casefold()
    return next((row for row, other in enumerate(ch_names) if (electrode(other) or other.casefold()) == wanted), None)


def require_channels(wanted: Sequence[str], ch_names: Sequence[str], where: str) -> list[int]:
    """Return the rows of the wanted channels, or name those that `where` lacks."""
    rows = [find_channel(name, ch_names) for name in wanted]
    if missing := [name for name, row in zip(wanted, rows, strict=True) if row is None]:
        raise UserError(
            f"{where} has no good EEG channel called {listing(missing, 40)}; it has {listing(ch_names)}. "
            "Rename its channels, or train a model on the ones it has with `electrodes`."
        )
    return [row for row in rows if row is not None]


def directions(ch_names: Sequence[str]) -> Array:
    """Return (n_channels, 3) unit vectors: x to the right ear, y to the nose, z up. NaN where the name is unknown."""
    names = electrodes(ch_names)
    return np.array([_montage()[name.casefold()][1] if name else np.full(3, np.nan) for name in names]).reshape(-1, 3)


def map_positions(ch_names: Sequence[str]) -> Array:
    """Return (n_channels, 2) places on a head of radius 1 seen from above, nose up. Low electrodes lie outside it."""
    x, y, z = directions(ch_names).T
    radius, angle = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(y, x)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def nearest_channel(name: str, ch_names: Sequence[str]) -> str | None:
    """Return the channel closest on the scalp to an electrode, or None if no position is known."""
    closeness = directions(ch_names) @ directions([name])[0]
    return None if np.isnan(closeness).all() else ch_names[int(np.nanargmax(closeness))]


_REGIONS = (
    (r"T|FT|A\d|M\d", "temporal"),
    (r"Fp|AF|F(?!C)|N", "frontal"),
    (r"FC|C(?!P)", "central"),
    (r"O|I|PO", "occipital"),
    (r"CP|P", "parietal"),
)


def regions(ch_names: Sequence[str]) -> list[str | None]:
    """Return frontal, central, temporal, parietal or occipital for each channel; None for an unknown name."""
    names = [name or "" for name in electrodes(ch_names)]
    return [next((lobe for pattern, lobe in _REGIONS if re.match(pattern, name)), None) for name in names]
