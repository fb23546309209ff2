"""Choosing the reference that some recordings allow, and subtracting it."""

from collections.abc import Mapping, Sequence

import numpy as np

from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.biosemi import sockets
from erpstudio.processing.channels.montage import electrode, find_channel, require_channels
from erpstudio.processing.signal import Array, SignalInfo
from erpstudio.protocol.preprocessing import Preprocessing, Reference

MASTOID_STAND_INS = (("TP9", "TP10"), ("A1", "A2"), ("P9", "P10"))
"""Pairs near enough to the mastoids to serve for them, nearest first."""


def reference_name(reference: Reference, recorded: str = "") -> str:
    """Name a reference, as files store it and messages give it. `recorded` is the amplifier's, where that is known."""
    if isinstance(reference, tuple):
        return " and ".join(reference)
    return recorded if reference == "recorded" else reference


def _electrodes_in(name: str) -> frozenset[str]:
    """Reduce a reference's name to what it means, so that ``CZ`` and ``Cz`` are one."""
    parts = [part.strip() for part in name.replace(" and ", ",").replace("+", ",").split(",")]
    return frozenset(electrode(part) or part.casefold() for part in parts if part)


def _to_subtract(reference: tuple[str, ...], info: SignalInfo) -> list[str]:
    """Return the reference's electrodes that a signal must hold. What it was recorded against is zero in it."""
    recorded, wanted = _electrodes_in(info.reference), _electrodes_in(reference_name(reference))
    absent = [name for name in reference if find_channel(name, info.eeg_names) is None]
    if recorded == wanted or (len(recorded) == 1 and recorded <= wanted):
        return [name for name in reference if name not in absent or not _electrodes_in(name) <= recorded]
    return list(reference)


def missing_reference(electrodes: tuple[str, ...], info: SignalInfo) -> list[str]:
    """Return the reference electrodes that a signal lacks, or has marked bad."""
    return [name for name in _to_subtract(electrodes, info) if find_channel(name, info.good_names) is None]


def mastoid_stand_ins(electrodes: tuple[str, ...], infos: Sequence[SignalInfo]) -> tuple[str, str] | None:
    """Return a pair that every signal has, to use in place of reference electrodes that are mastoids."""
    if not (electrodes and _electrodes_in(reference_name(electrodes)) <= {"M1", "M2", "A1", "A2"}):
        return None
    if any(sockets(info.ch_names) for info in infos):  # their A1 and A2 are on top of the head or on the forehead
        return None
    return next((pair for pair in MASTOID_STAND_INS if not any(missing_reference(pair, one) for one in infos)), None)


def differ_in_reference(names: Sequence[str]) -> bool:
    """Tell whether some recorded references are known to differ."""
    return len({_electrodes_in(name) for name in names if name}) > 1


def _recorded_references(infos: Sequence[SignalInfo]) -> list[str]:
    return list({_electrodes_in(info.reference): info.reference for info in infos if info.reference}.values())


def common_recorded_reference(infos: Sequence[SignalInfo]) -> str:
    """Return the reference that all the signals say they have; empty if they differ, or one does not say."""
    names = _recorded_references(infos)
    return names[0] if len(names) == 1 and all(info.reference for info in infos) else ""


def usable_reference(settings: Preprocessing, infos: Sequence[SignalInfo]) -> Preprocessing:
    """Return settings with one reference for all the signals. Tell the user with `reference_warning`.

    Where a signal lacks a reference electrode, all keep their recorded reference. Where those differ, all take the
    average reference, which does not depend on what they were recorded against.
    """
    if any(missing_reference(settings.reference_electrodes, info) for info in infos):
        settings = settings.changed(reference="recorded")
    if settings.reference == "recorded" and len(recorded := _recorded_references(infos)) > 1:
        if min(len(info.good_names) for info in infos) < 2:
            raise UserError(
                f"These files were recorded against different references ({listing(recorded)}), and one electrode "
                "cannot be re-referenced. Analyse them apart."
            )
        settings = settings.changed(reference="average")
    return settings


def reference_warning(settings: Preprocessing, infos: Sequence[SignalInfo], names: Sequence[str] = ()) -> str | None:
    """Say why the reference is not the one asked for, if it is not. `names` are the signals' files."""
    wanted, used = settings.reference, usable_reference(settings, infos).reference
    if used == wanted:
        return None
    electrodes = settings.reference_electrodes
    lacking = [index for index, info in enumerate(infos) if missing_reference(electrodes, info)]
    sentences = []
    if lacking:
        absent = dict.fromkeys(name for info in infos for name in missing_reference(electrodes, info))
        missing = f"{reference_name(tuple(absent))} {'is' if len(absent) == 1 else 'are'}"
        where = listing((names[index] for index in lacking), 4) if names else "this cap"
        sentences.append(f"The reference is not {reference_name(wanted)}: {missing} missing or bad in {where}.")
    whose = " for every file" if len(infos) > 1 else ""
    if used == "average":
        recorded = listing(_recorded_references(infos))
        sentences.append(f"The recorded references differ ({recorded}), so the average reference is used{whose}.")
    else:
        sentences.append(f"The recorded reference is kept{whose}, which changes the waveforms.")
    if pair := mastoid_stand_ins(electrodes, infos):
        sentences.append(f"{reference_name(pair)} lie near the mastoids: choose them as the reference instead.")
    elif 0 < len(lacking) < len(infos):
        sentences.append("Leave out the files that lack it, or choose another reference.")
    return " ".join(sentences)


def faulty_reference_warning(electrodes: tuple[str, ...], faults: Mapping[str, str]) -> str | None:
    """Say if a reference electrode is in use though it is in a bad state. `faults` holds states by electrode."""
    names = list(faults)
    rows = [find_channel(name, names) for name in electrodes]
    if faulty := [f"{names[row]} is {faults[names[row]]}" for row in rows if row is not None]:
        return f"{listing(faulty)}, and as the reference it enters every channel. Mend it, or mark it bad."
    return None


class Derivation:
    """Picks the good EEG channels, or the named ones in their order, and subtracts the reference."""

    def __init__(
        self, info: SignalInfo, settings: Preprocessing, ch_names: Sequence[str] | None = None, where: str = "The EEG"
    ) -> None:
        good = info.good_names
        references = settings.reference_electrodes
        reference_names = [good[row] for row in require_channels(_to_subtract(references, info), good, where)]
        self.ch_names = tuple(ch_names or (name for name in good if name not in reference_names))
        if not self.ch_names:
            raise UserError(f"{where} has no good EEG channel. Check the electrodes, and the channels' types.")
        own_names = [good[row] for row in require_channels(self.ch_names, good, where)]
        self._rows = np.array(info.rows(own_names))
        subtracted = own_names if settings.reference == "average" else reference_names
        self._reference_rows = np.array(info.rows(subtracted), dtype=int)
        self._n_references = len(references or subtracted)

    def apply(self, data: Array) -> Array:
        """Turn (..., n_signal_channels, n_times) into float64 (..., n_channels, n_times)."""
        picked = data[..., self._rows, :].astype(float)
        if len(self._reference_rows):
            # Summed row by row: NumPy's own order of summing depends on the length of the block.
            total = sum(data[..., row, :].astype(float) for row in self._reference_rows)
            picked -= np.expand_dims(total, -2) / self._n_references
        return picked
