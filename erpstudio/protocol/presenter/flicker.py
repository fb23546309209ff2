"""Flicker as a screen shows it: a sine sampled at each frame."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from erpstudio.errors import UserError, listing
from erpstudio.protocol.definition import FREQUENCY_TOLERANCE, Protocol
from erpstudio.protocol.preprocessing import line_frequencies

_PHASE_TOLERANCE = 0.16  # radians: what rounding a multiple of pi to one decimal can change

# Judgements, which trade refusing or warning of a usable design against passing one that cannot be decoded.
_MAX_CORRELATION = 0.95  # over a trial; above it, two squares look the same
_NYQUIST_MARGIN = 1  # Hz: just under half the refresh rate, the samples beat slowly between full flicker and none
_N_HARMONICS = 5  # that are checked against the mains
_MAINS_TOLERANCE = 0.3  # Hz, within which mains noise leaks into a harmonic


def luminance(frequency: ArrayLike, phase: ArrayLike, seconds: ArrayLike) -> NDArray[Any]:
    """Return the luminance, from 0 to 1, this long after the marker."""
    return 0.5 + 0.5 * np.sin(2 * np.pi * np.multiply(frequency, seconds) + phase)


def check_flicker(protocol: Protocol, refresh_rate: float, line_freq: float | None = None) -> list[str]:
    """Refuse frequencies that a screen of this rate cannot show or tell apart, and return warnings."""
    if not (protocol.traits.flickers and protocol.presentation):
        return []
    targets = {name: spec.frequency for name, spec in protocol.classes.items() if spec.frequency}
    duration = protocol.presentation.duration
    highest = refresh_rate / 2 - _NYQUIST_MARGIN
    if fast := [name for name, frequency in targets.items() if frequency > highest]:
        raise UserError(
            f"A screen at {refresh_rate:.4g} Hz cannot show {listing(fast)}. "
            f"Keep to {highest:.3g} Hz or less, or use a faster screen."
        )
    if slow := [name for name, frequency in targets.items() if frequency * duration < 1]:
        raise UserError(f"A trial of {duration:g} s holds less than one cycle of {listing(slow)}. Lengthen the trial.")
    names, times = list(targets), np.arange(round(duration * refresh_rate)) / refresh_rate
    waves = np.array([luminance(targets[name], protocol.classes[name].phase, times) for name in names])
    if len(alike := np.argwhere(np.triu(np.atleast_2d(np.corrcoef(waves)), 1) > _MAX_CORRELATION)):
        first, second = (names[i] for i in alike[0])
        raise UserError(
            f"{first} and {second} cannot be told apart in {duration:g} s on a screen at {refresh_rate:.4g} Hz. "
            "Move their frequencies or phases apart, or lengthen the trial."
        )
    return _name_warnings(protocol, targets) + _harmonic_warnings(targets, line_frequencies(line_freq))


def _name_warnings(protocol: Protocol, targets: dict[str, float]) -> list[str]:
    misnamed = []
    for name, frequency in targets.items():
        named_frequency, named_phase = protocol.traits.frequency_of(name), protocol.traits.phase_of(name)
        if named_frequency and named_phase is not None:
            turn = math.remainder(named_phase - protocol.classes[name].phase, math.tau)
            if abs(turn) > _PHASE_TOLERANCE or abs(named_frequency - frequency) > FREQUENCY_TOLERANCE:
                misnamed.append(name)
    if not misnamed:
        return []
    return [
        f"The flicker of {listing(misnamed)} is not what the name says. The screen follows the class's frequency and "
        "phase (in radians), so correct those or the name."
    ]


def _harmonic_warnings(targets: dict[str, float], line_freqs: tuple[float, ...]) -> list[str]:
    on_mains = [
        f"{name} (×{k} is {mains:g} Hz)"
        for (name, frequency), mains, k in itertools.product(targets.items(), line_freqs, range(1, _N_HARMONICS + 1))
        if abs(k * frequency - mains) < _MAINS_TOLERANCE
    ]
    multiples = [
        f"{high} is {k} × {low}"
        for low, high in itertools.permutations(targets, 2)
        for k in (2, 3)
        if abs(k * targets[low] - targets[high]) < FREQUENCY_TOLERANCE
    ]
    warnings = []
    if on_mains:
        warnings.append(f"Mains noise can hide or imitate a harmonic of {listing(on_mains)}.")
    if multiples:
        warnings.append(f"Targets that are each other's harmonics are easily confused: {listing(multiples)}.")
    return warnings
