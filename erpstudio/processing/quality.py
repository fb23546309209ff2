"""Judging a piece of unfiltered signal: each electrode's state, the unit, and what is not EEG."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from erpstudio.processing.signal import Array, ChannelType
from erpstudio.processing.spectrum import power_spectrum
from erpstudio.protocol.preprocessing import line_frequencies

State = Literal["good", "flat", "railed", "noisy", "mains"]

UNITS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
"""Volts in each unit."""

# The limits of a channel's state and of a unit are judgements.
FLAT_RMS = 0.1e-6  # volts RMS, below an amplifier's own noise
_NOISY_RMS = 50e-6  # volts RMS, several times that of waking EEG
_NOISY_RATIO = 4  # times the median electrode, from which half of that is noisy too
_EEG_BAND = (0.9, 40)  # Hz: the bins from 1 to 40, of which the first may lie a little low
_MAINS_HALF_WIDTH = 2  # Hz: the main lobe of a Hann window of one second
_RAILED_SHARE = 0.1  # of the samples, which sit at the channel's extremes
_MAINS_RMS = 20e-6  # volts RMS, from which hum suggests a poor contact
_MIN_RAIL_VOLTS = 0.9e-3
"""A constant further from zero than this is a converter at its limit. The Muse's limit, 1 mV, is the lowest."""
_MAX_LOOSE_VOLTS = 0.2
"""What electrodes that are not on the head yet can pick up. Below it, a declared µV is only warned of."""
_PLAUSIBLE_VOLTS = (0.05e-6, 5000e-6)
"""The amplitudes that EEG in the right unit can have, from a filtered average to a loose dry electrode."""
_MIN_MICROVOLTS = 0.3  # numbers of this amplitude or more are taken for µV, if EEG could be that large
_TYPICAL_VOLTS = 10e-6  # any others get the unit that brings them nearest to this
_AMPLITUDE_SAMPLES = 256  # in each piece whose drift is removed before its amplitude is taken
_PREFIXES = {
    1.0: "",
    1e-3: "m|milli|м",
    1e-6: r"u|mu|mc|mk|mi[ck]ro|мк|â?[µμ]|î¼|\x83ê|ƒê|æ|\?{1,2}|\ufffd{1,2}|ï¿½|&#181;|&micro;",
    1e-9: "n|nano",
}
"""In lower case. Micro also as it comes out when one code page is read as another."""


@dataclass(frozen=True)
class ChannelQuality:
    """One channel's state and the figures behind it, in volts."""

    state: State
    rms: float
    """From 1 to 40 Hz, in a typical second, so that a blink does not count."""
    mains: float
    """The root mean square at the mains frequency."""
    offset: float


def _fill_missing(data: Array) -> Array:
    """Return float64 rows with what is not a number replaced by the row's mean."""
    finite = np.isfinite(data)
    data = np.where(finite, data, 0).astype(float)
    return np.where(finite, data, data.sum(axis=1, keepdims=True) / np.maximum(finite.sum(axis=1, keepdims=True), 1))


def _detrended_pieces(data: Array, size: int) -> Array:
    """Cut (n_channels, n_samples) into (n_channels, n_pieces, size), each less its straight line."""
    pieces = data[:, data.shape[1] % size :].reshape(len(data), -1, size)
    pieces = pieces - pieces.mean(axis=2, keepdims=True)
    ramp = np.arange(size) - (size - 1) / 2
    return pieces - (pieces @ ramp)[..., None] * ramp / (ramp @ ramp)


def _power(data: Array, sfreq: float) -> tuple[Array, Array]:
    """Return frequencies, and the mean square in each bin of each second: (n_channels, n_seconds, n_freqs)."""
    size = min(max(round(sfreq), 4), data.shape[1])
    freqs, density = power_spectrum(_detrended_pieces(data, size), sfreq, size / sfreq)
    return freqs, density * sfreq / size


def _band_rms(freqs: Array, power: Array, low: float, high: float) -> Array:
    return np.sqrt(np.median(power[..., (freqs >= low) & (freqs <= high)].sum(axis=2), axis=1))


def assess(data: Array, sfreq: float, line_freq: float | None = None) -> list[ChannelQuality]:
    """Judge each row of a few seconds of unfiltered EEG in volts. A row with no numbers in it is flat."""
    if data.shape[1] < 4 or not len(data):
        return [ChannelQuality("flat", 0.0, 0.0, 0.0)] * len(data)
    data = _fill_missing(data)
    freqs, power = _power(data, sfreq)
    rms = _band_rms(freqs, power, *_EEG_BAND)
    bands = [(line - _MAINS_HALF_WIDTH, line + _MAINS_HALF_WIDTH) for line in line_frequencies(line_freq)]
    mains = np.max([_band_rms(freqs, power, *band) for band in bands], axis=0)
    offset, low, high = np.median(data, axis=1), data.min(axis=1), data.max(axis=1)
    at_limit = ((data == low[:, None]) | (data == high[:, None])).sum(axis=1) > 2 + _RAILED_SHARE * data.shape[1]
    railed = at_limit & (np.maximum(-low, high) > _MIN_RAIL_VOLTS)
    flat = (rms < FLAT_RMS) & (mains < FLAT_RMS)
    alive = rms[~flat & ~railed]
    noisy = rms > min(_NOISY_RMS, max(_NOISY_RMS / 2, _NOISY_RATIO * np.median(alive)) if len(alive) else _NOISY_RMS)
    states = np.select(
        [railed, flat, (mains > _MAINS_RMS) & (mains > rms), noisy], ["railed", "flat", "mains", "noisy"], "good"
    )
    figures = zip(states.tolist(), rms.tolist(), mains.tolist(), offset.tolist(), strict=True)
    return [ChannelQuality(*one) for one in figures]


def unit_scale(declared: str | None) -> float | None:
    """Return the volts in a unit as devices spell it (``uV``, ``microvolts``, ``-6``); None if it is no voltage."""
    text = re.sub(r"[\s_()\[\]]|(?<=[a-z])-|\.$", "", (declared or "").lower())
    for volts, prefix in _PREFIXES.items():
        if re.fullmatch(f"(?:{prefix})(?:v|volts?|в)", text):
            return volts
    return 10.0 ** int(text) if text in ("0", "-3", "-6", "-9") else None


def judge_unit(data: Array, declared: str | None) -> tuple[float, str | None]:
    """Return what turns EEG rows into volts, and a warning if the amplitude, not the declared unit, decided."""
    stated, amplitude = unit_scale(declared), _amplitude(data)
    if amplitude is None:
        guess = "The EEG names no unit and is flat, so it is taken to be in µV. Set the unit if that is wrong."
        return (stated, None) if stated else (1e-6, guess)
    if stated and _PLAUSIBLE_VOLTS[0] <= amplitude * stated <= _PLAUSIBLE_VOLTS[1]:
        return stated, None
    if _MIN_MICROVOLTS <= amplitude <= (_MAX_LOOSE_VOLTS if stated == 1e-6 else _PLAUSIBLE_VOLTS[1]) / 1e-6:
        name = "uV"
    else:
        name = min(UNITS, key=lambda unit: abs(np.log(amplitude * UNITS[unit] / _TYPICAL_VOLTS)))
    claim = f"is declared in {declared}, in which it would measure {amplitude * stated * 1e6:.3g} µV" if stated else ""
    if UNITS[name] == stated:
        return UNITS[name], f"The EEG {claim}. Check the electrodes and the amplifier's scale."
    return UNITS[name], (
        f"The EEG {claim or 'names no unit of voltage'}. By its amplitude it is taken to be in "
        f"{name.replace('u', 'µ')}, which makes it {amplitude * UNITS[name] * 1e6:.3g} µV. "
        "Set the unit if that is wrong."
    )


def _amplitude(data: Array) -> float | None:
    """Return the typical standard deviation of the rows that are not flat, apart from offset and drift."""
    if data.shape[1] < 8 or not len(data):
        return None
    data = _fill_missing(data)
    spread = np.median(_detrended_pieces(data, min(data.shape[1], _AMPLITUDE_SAMPLES)).std(axis=2), axis=1)
    alive = spread > 2e-7 * np.abs(data).max(axis=1)  # more than float32's rounding
    return float(np.median(spread[alive])) if alive.any() else None


_BY_NAME: tuple[tuple[ChannelType, str], ...] = (
    ("stim", r"\b(sti|stim|status|d?trig\w*|trg|markers?|events?|ttl|digital|din|lpt|stimulus code)\b"),
    ("eog", r"\b([a-z]{0,3}eog[a-z]{0,5}|[hv]eo[lrud]?|[lr][hv]e|[lr]oc|[lr]?eyes?|ocular|canthus)\b|^(lo|io|so) $"),
    ("ecg", r"\b(e[ck]g[a-z]{0,2}|heart)\b"),
    (
        "emg",
        r"\b([a-z]?emg[a-z]*|muscle|chin|submental|leg|tibialis|masseter|zygo\w*|corrugator|orbicularis|fdi|apb)\b",
    ),
    (
        "misc",
        r"\b(count\w*|cnt|index|samples?|pack(et|age)\w*|seq\w*|time\w*|acc[xyz]?|accel\w*|gyro?[xyz]?|gyros\w*"
        r"|mag[xyz]?|magnet\w*|quat\w*|aux\w*|batt\w*|valid\w*|interpolated|quality|cq|eq|imped\w*|temp"
        r"|temperature|gsr|eda|ppg|resp|respiration|pulse|photo\w*|diode|light|audio|analog"
        r"|other|misc|ergo?|plet|pleth|elements|bip|bipolar|ext|external|photic|mic|microphone|sync|spo|sao|scr|scl"
        r"|airflow|breath\w*|thorax|abdomen|snore|pupil|gaze|[xyz] dir|stimtrak|sound|button|bat|cms|drl|gnd|ground)\b"
        r"|^(dc|ana|aib|pib) $",
    ),
)
_GENERIC_TYPES = ("", "exg", "ref", "signal", "data", "voltage", "electrode", "unknown", "none", "n/a")
# What tells a counter or a clock from EEG. All are judgements.
_MIN_STEPS, _MIN_RISES = 30, 8
_MIN_RISES_PER_WRAP = 12
_STEP_TOLERANCE, _EVEN_SHARE = 0.02, 0.8  # this share of a counter's rises lie this near their median, as a ratio
_MIN_CLOCK_VALUE = 1e9  # a clock's steps may be uneven, but Unix time in seconds has passed this


def _named_type(text: str) -> ChannelType | None:
    if text.strip().lower() in ("x", "y", "z"):
        return "misc"
    words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())
    return next((kind for kind, pattern in _BY_NAME if re.search(pattern, words)), None)


def counts_up(values: Array) -> bool:
    """Tell whether a row is a counter or a clock: apart from wrapping round, it never falls."""
    steps = np.diff(_fill_missing(values[None])[0])
    rises, falls = int((steps > 0).sum()), steps[steps < 0]
    if len(steps) < _MIN_STEPS or rises < _MIN_RISES or len(falls) > rises / _MIN_RISES_PER_WRAP:
        return False
    # An electrode that settles also only rises, but by steps of every size.
    usual = np.median(steps[steps > 0])
    even = np.isclose(steps[steps > 0], usual, rtol=_STEP_TOLERANCE, atol=0)
    return bool(even.mean() > _EVEN_SHARE or np.abs(values).min() > _MIN_CLOCK_VALUE)


def channel_type(name: str, declared: str | None = None, data: Array | None = None) -> ChannelType:
    """Return what a channel is. One declared as EEG, or as nothing, is EEG unless its name or its samples say no."""
    word = (declared or "").strip().lower()
    kind = _named_type(word) or ("eeg" if "eeg" in word or word in _GENERIC_TYPES else "misc")
    if kind == "misc" and _named_type(name) == "stim":
        return "stim"
    if kind != "eeg":
        return kind
    return _named_type(name) or ("misc" if data is not None and counts_up(data) else "eeg")
