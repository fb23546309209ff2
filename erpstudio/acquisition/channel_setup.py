"""Settling what each channel is called, what it measures and in which unit, from the device's word and the user's."""

import re
from dataclasses import dataclass, replace

import numpy as np

from erpstudio.acquisition.amplifier import Description
from erpstudio.acquisition.devices.ports import UNREADABLE
from erpstudio.acquisition.mains import detect_mains
from erpstudio.acquisition.source import SourceSettings
from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.biosemi import socket_warning
from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.channels.overrides import apply_overrides, distinct_names, rows_named
from erpstudio.processing.quality import UNITS, assess, channel_type, counts_up, judge_unit, unit_scale
from erpstudio.processing.signal import Array, SignalInfo
from erpstudio.processing.triggers import STATUS, TriggerDecoder

_NO_UNIT = ("stim", "misc")
_PURPOSES = {"rename": "to rename", "types": "to give a type", "bads": "to mark as bad"}


@dataclass(frozen=True)
class ChannelSetup:
    """How a device's rows become a signal."""

    info: SignalInfo
    own_info: SignalInfo
    """Before the user's names and types."""
    scales: Array
    """(n_channels, 1), to volts."""
    warnings: tuple[str, ...]


def _no_channel(name: str, purpose: str, info: SignalInfo) -> UserError:
    return UserError(f"There is no channel {name} {purpose}. Choose one of {listing(info.ch_names, 40)}.")


def _trigger_rows(info: SignalInfo, settings: SourceSettings) -> list[int]:
    rows = set()
    for name in (text.removeprefix("channel:") for text in settings.markers if text.startswith("channel:")):
        if not (found := rows_named(name, info.ch_names)):
            raise _no_channel(name, "to take markers from", info)
        rows.add(found[0])
    return sorted(rows)


def trigger_decoders(info: SignalInfo, first: Array, settings: SourceSettings) -> dict[int, TriggerDecoder]:
    """Return a decoder for each row that markers are read from, given the first second of all rows."""
    rows = _trigger_rows(info, settings)
    return {row: TriggerDecoder(first[row], info.sfreq, info.ch_names[row] == STATUS) for row in rows}


def apply_settings(info: SignalInfo, settings: SourceSettings) -> SignalInfo:
    """Return a signal's description with what the user knows of it."""

    def refuse(setting: str, name: str) -> None:
        raise _no_channel(name, _PURPOSES[setting], info)

    names, types, bad_rows = apply_overrides(info.ch_names, info.ch_types, settings, refuse)
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise UserError(f"Two channels would be called {listing(twice)}. Give each a name of its own.")
    renamed = replace(info, ch_names=tuple(names))
    for row in _trigger_rows(renamed, settings):
        types[row] = "stim"
    return replace(
        renamed,
        ch_types=tuple(types),
        bads=tuple(dict.fromkeys(names[row] for row in (*map(info.ch_names.index, info.bads), *bad_rows))),
        reference=settings.reference or info.reference,
        line_freq=settings.line_freq or info.line_freq,
        marker_lag=settings.marker_lag or info.marker_lag,
    )


def set_up_channels(description: Description, first: Array, settings: SourceSettings) -> ChannelSetup:
    """Judge a device by its description and its first second or so of samples."""
    channels = description.channels
    given = [" ".join(channel.name.split()) or f"Ch{number}" for number, channel in enumerate(channels, 1)]
    names, warnings = tuple(distinct_names(given)), []
    if numbered := [name for name in names if name not in given]:
        warnings.append(f"Channels that repeat a name are called {listing(numbered)}.")
    types = tuple(channel_type(name, one.kind, row) for name, one, row in zip(names, channels, first, strict=True))
    own = SignalInfo(
        names,
        types,
        description.sfreq,
        kind=description.kind,
        device=description.device,
        reference=description.reference,
    )
    info = apply_settings(own, settings)
    eeg = [row for row, kind in enumerate(info.ch_types) if kind == "eeg"]
    said_eeg = [row for row, channel in enumerate(channels) if channel.kind.lower() == "eeg"]
    if demoted := [names[row] for row in said_eeg if types[row] != "eeg" and row not in eeg]:
        warnings.append(f"Recorded but not decoded, as they do not look like EEG: {listing(demoted)}.")
    if not eeg:
        raise UserError(
            f"{description.device} has no EEG channel among {listing(info.ch_names)}. "
            "Choose another stream, or set the channels' types."
        )
    for row, channel in enumerate(channels):
        if why := UNREADABLE.get(channel.port):
            if row in _trigger_rows(info, settings):
                raise UserError(why)
            warnings.append(why)
    scales = _scales(description, first, info, settings, warnings)
    volts = first[eeg] * scales[eeg]
    info = replace(info, line_freq=info.line_freq or detect_mains(volts, info.sfreq))
    states = dict(zip(info.eeg_names, assess(volts, info.sfreq, info.line_freq), strict=True))
    for state in ("flat", "railed"):
        if dead := [name for name in info.good_names if states[name].state == state]:
            warnings.append(f"The signal is {state} at {listing(dead)}. Check the contact, or mark the channel bad.")
    if by_socket := socket_warning(info.ch_names):
        warnings.append(by_socket)
    elif unplaced := [name for name in info.eeg_names if not electrode(name)]:
        warnings.append(f"Decoded but not on the scalp map, as they are not 10-05 names: {listing(unplaced)}.")
    return ChannelSetup(info, own, scales, tuple(warnings))


def counter_row(description: Description, info: SignalInfo, first: Array) -> int | None:
    """Return the row of the device's packet counter, if it has one."""
    for row, (name, channel) in enumerate(zip(info.ch_names, description.channels, strict=True)):
        if channel.kind == "counter":
            return row
        if info.ch_types[row] == "misc" and re.search(r"count|pack|index|seq", name, re.I):
            if counts_up(first[row]) or counts_up(first[row] % 256):
                return row
    return None


def _scales(
    description: Description, first: Array, info: SignalInfo, settings: SourceSettings, warnings: list[str]
) -> Array:
    units = [(channel.unit, channel.scale) for channel in description.channels]
    eeg = [row for row, kind in enumerate(info.ch_types) if kind == "eeg"]
    by_unit: dict[tuple[str, float | None], float] = {}
    for unit in dict.fromkeys(units[row] for row in eeg):
        if settings.unit:
            by_unit[unit] = UNITS[settings.unit]
            continue
        by_unit[unit], warning = _judge_scale(first[[row for row in eeg if units[row] == unit]], *unit)
        if warning:
            warnings.append(warning)
    usual = by_unit[units[eeg[0]]]
    scales = [
        1.0 if kind in _NO_UNIT else by_unit.get(unit) or unit[1] or unit_scale(unit[0]) or usual
        for unit, kind in zip(units, info.ch_types, strict=True)
    ]
    return np.array(scales)[:, None]


def _judge_scale(data: Array, unit: str, declared: float | None) -> tuple[float, str | None]:
    """Return the volts in one of the numbers. What a profile declares stands, however unlike EEG that makes them."""
    if declared is None:
        return judge_unit(data, unit)
    if judge_unit(data * declared, "V")[1] is None:
        return declared, None
    return declared, (
        "In the unit that its driver gives, the signal is far too large or too small for EEG. "
        "Check that the electrodes are on the head. If they are, set the unit."
    )
