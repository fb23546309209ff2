"""Naming and typing a file's channels, and judging its amplitude and flat channels from pieces of it."""

import re
from collections.abc import Sequence

import numpy as np

from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.biosemi import is_external, socket_warning
from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.channels.overrides import apply_overrides, distinct_names, rows_named
from erpstudio.processing.quality import UNITS, channel_type, judge_unit
from erpstudio.processing.signal import Array, ChannelType, SignalInfo
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import ParsedFile

# These are judgements.
_EXCERPT_PIECES, _PIECE_SAMPLES = 8, 512  # the excerpt by which a file's channels are judged; more would slow opening
_TYPING_SAMPLES = 256  # of the excerpt, from which the type of a channel without an electrode's name is guessed
_FLAT_SHARE = 0.9  # of a channel's samples; it is flat if more than this repeat the one before
_MIN_FLAT_SAMPLES = 9  # a shorter file is not judged
_TARGET_STEP_UV = 30  # the suggested `scale` is the power of 1000 that brings the EEG's steps nearest to this


def read_excerpt(parsed: ParsedFile) -> Array:
    """Return pieces from all over the file, end to end: enough to judge it by, however long it is."""
    if parsed.n_samples <= _EXCERPT_PIECES * _PIECE_SAMPLES:
        return np.array(parsed.read(0, parsed.n_samples, None), dtype=float)
    starts = np.linspace(0, parsed.n_samples - _PIECE_SAMPLES, _EXCERPT_PIECES).astype(int).tolist()
    return np.concatenate([parsed.read(start, start + _PIECE_SAMPLES, None) for start in starts], axis=1, dtype=float)


def signal_info(parsed: ParsedFile, options: ReadOptions, excerpt: Array, sfreq: float) -> SignalInfo:
    """Describe a file's channels, with the user's overrides applied."""
    names = list(parsed.ch_names)
    declared = [parsed.retyped.get(row, kind) for row, kind in enumerate(parsed.ch_types)]
    if parsed.native:
        types = [channel_type("", kind) for kind in declared]
    else:
        names = [name.strip() or f"Ch{number}" for number, name in enumerate(names, 1)]
        types = [
            channel_type(name, kind, None if electrode(name) else values[:_TYPING_SAMPLES])
            for name, kind, values in zip(names, declared, excerpt, strict=True)
        ]
        _retype_external_leads(parsed, names, types, options)

    def warn(setting: str, name: str) -> None:
        parsed.warnings.append(f"`{setting}` names {name}, but the channels are {listing(names)}.")

    renamed, types, bad_rows = apply_overrides(names, types, options, warn)
    names = distinct_names(renamed)
    if numbered := [name for name in names if name not in renamed]:
        parsed.warnings.append(f"Some channels share a name, so later ones are numbered: {listing(numbered)}.")
    if "eeg" not in types:
        raise UserError(
            f"{parsed.path} holds no EEG; its channels are {listing(names)}. "
            "If some are EEG, say so, as in `types` NAME=eeg."
        )
    if not parsed.native:
        eeg = [name for name, kind in zip(names, types, strict=True) if kind == "eeg"]
        parsed.warnings += filter(None, (socket_warning(eeg), _bipolar_warning(eeg)))
    bad_rows += [row for row, name in enumerate(parsed.ch_names) if name in parsed.bads]
    empty = [row for row, kind in enumerate(types) if kind == "eeg" and np.isnan(excerpt[row]).all()]
    if empty and not parsed.native:
        parsed.warnings.append(f"These channels hold no numbers, and are left out: {listing(names[i] for i in empty)}.")
        bad_rows += empty
    bads = tuple(names[row] for row in sorted(set(bad_rows)))
    return SignalInfo(tuple(names), tuple(types), sfreq, bads, **parsed.info_fields)


def _retype_external_leads(
    parsed: ParsedFile, names: list[str], types: list[ChannelType], options: ReadOptions
) -> None:
    """BioSemi's external leads may lie anywhere, or nowhere. A file with no other EEG has its EEG in them."""
    eeg = [row for row, kind in enumerate(types) if kind == "eeg"]
    external = [row for row in eeg if is_external(names[row])]
    # Some amplifiers call every input ExG, and then have more than BioSemi's eight.
    if any(not re.match(r"(?i)exg", names[row]) for row in set(eeg) - set(external)):
        named = {row for name in (*options.rename, *options.types, *options.in_use) for row in rows_named(name, names)}
        for row in external:
            types[row] = "misc"
        if unknown := [names[row] for row in external if row not in named]:
            parsed.warnings.append(
                f"External leads are not taken for scalp EEG: {listing(unknown)}. "
                f"To use one, give it its electrode's name, as in `rename` {unknown[0]}=M1."
            )


def _bipolar_warning(names: list[str]) -> str | None:
    pairs = [name for name in names if electrode(name) and "-" in name and electrode(name.rsplit("-", 1)[1])]
    references = {electrode(name.rsplit("-", 1)[1]) for name in pairs} - {"A1", "A2", "M1", "M2"}
    if len(references) < 2:
        return None
    return (
        f"These channels are bipolar, so each shows a difference and not the site that it is mapped to: "
        f"{listing(pairs)}. For waveforms and scalp maps, export the recording with one reference."
    )


def warn_of_flat(parsed: ParsedFile, names: Sequence[str], excerpt: Array) -> None:
    """Name the channels that mostly repeat one value, at any scale: dead, or at the converter's limit."""
    with np.errstate(invalid="ignore"):
        flat = [
            name
            for name, row in zip(names, excerpt, strict=True)
            if len(row) >= _MIN_FLAT_SAMPLES and np.mean(np.diff(row) == 0) > _FLAT_SHARE
        ]
    if flat:
        parsed.warnings.append(
            f"{len(flat)} of the EEG channels {'is' if len(flat) == 1 else 'are'} flat or railed: "
            f"{listing(flat)}. To leave a channel out, name it with `bads`."
        )


def volts_per_unit(parsed: ParsedFile, options: ReadOptions, excerpt: Array) -> float:
    """Return what turns the file's numbers into volts, given those of its good EEG channels.

    A unit that the file states is kept even where it looks wrong: a guess could differ between one person's files.
    """
    stated = UNITS[options.unit] if options.unit else parsed.unit
    numbers = np.clip(excerpt, -1e100, 1e100)
    if stated is None and options.scale == 1:
        guess, warning = judge_unit(numbers, None)
        if warning:
            parsed.warnings.append(warning.replace("Set the unit", "Give `unit`"))
        return guess
    scale = (stated or UNITS["uV"]) * options.scale
    better, warning = judge_unit(numbers * scale, "V")
    if warning and not (parsed.epoching and parsed.epoching.averaged and better == 1):
        with np.errstate(all="ignore"):
            steps = np.abs(np.diff(np.nan_to_num(numbers))).mean(axis=1)
        size = float(np.median(steps[steps > 0])) * scale * 1e6
        parsed.warnings.append(
            f"The scale looks wrong: as stored, the EEG moves by about {size:.2g} µV from sample to sample, where "
            "a few µV are usual. It is read as it is; correct it with `unit`, or with a factor such as "
            f"`scale` {options.scale * 1000.0 ** round(np.log10(_TARGET_STEP_UV / size) / 3):g}."
        )
    return scale


def retyped_factor(parsed: ParsedFile, row: int, numbers: Array, unit: float) -> float:
    """Return the correction for a channel that its file keeps as bare numbers, but that is now said to be a voltage.

    It is taken to be in the `unit` of the file's EEG, unless its amplitude rules that out.
    """
    names = {volts: name for name, volts in UNITS.items()}
    if parsed.is_voltage(row) or unit not in names:
        return 1.0
    own, _ = judge_unit(numbers[None], names[unit])
    if own != unit:
        parsed.warnings.append(
            f"The file gives {parsed.ch_names[row]} no unit, and that of its EEG does not fit. "
            f"By its amplitude it is taken to be in {names[own].replace('u', 'µ')}."
        )
    return own / unit
