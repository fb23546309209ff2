"""What is fitted to one recording: its bad channels and its eye components.

Both corrections combine channels sample by sample. They therefore move nothing in time, and any filter may follow.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar, cast
from warnings import catch_warnings, filterwarnings

import numpy as np

from erpstudio.analysis import cache
from erpstudio.analysis.erp.cleaning import eyes
from erpstudio.analysis.erp.cleaning.bad_channels import (
    MIN_NEIGHBOURS,
    find_bad_channels,
    placed,
)
from erpstudio.analysis.erp.cleaning.excerpt import Excerpt, take_excerpt
from erpstudio.analysis.erp.cleaning.settings import Cleaning, ComponentChoice
from erpstudio.errors import listing
from erpstudio.processing.channels.interpolation import interpolation_weights
from erpstudio.processing.channels.montage import find_channel
from erpstudio.processing.signal import Array, Recording, SignalInfo, StoredEpochs

_File = TypeVar("_File", bound=Recording | StoredEpochs)
MARKED = "marked bad"
FILES_AT_ONCE = 2
"""Files that are cleaned at once. A judgement: each takes up to about 1 GB at 128 electrodes."""
_MAX_BAD_SHARE = 0.25
"""Of the channels. A judgement: where more look bad, the fault is the recording's, and interpolation would hide it."""
_MIN_PATTERN_COSINE = 0.95
"""The cosine from which a component is the one that the user decided on before: a judgement."""


@dataclass(frozen=True)
class Correction:
    """The channels to interpolate and the components to remove."""

    bads: dict[str, str] = field(default_factory=dict)
    """Each with its fault."""
    method: str = "none"
    """Or ica or regression."""
    ch_names: tuple[str, ...] = ()
    """Of the components: the good EEG and EOG channels."""
    components: tuple[eyes.SpatialComponent, ...] = ()
    removed: tuple[int, ...] = ()
    sfreq: float = 1.0
    """Of the components' traces."""
    warnings: tuple[str, ...] = ()

    def choice(self, index: int, remove: bool) -> ComponentChoice:
        """Return a decision on a component, for the settings."""
        pattern = self.components[index].pattern.round(3).tolist()
        return ComponentChoice(pattern=dict(zip(self.ch_names, pattern, strict=True)), remove=remove)

    def index_of(self, choice: ComponentChoice) -> int | None:
        """Return the component that a decision is about, if this fit has it."""
        shared = [row for row, name in enumerate(self.ch_names) if name in choice.pattern]
        known = np.array([choice.pattern[self.ch_names[row]] for row in shared])
        if not (self.components and known.any()):
            return None
        patterns = np.array([one.pattern[shared] for one in self.components])
        cosines = np.abs(patterns @ known) / (np.linalg.norm(patterns, axis=1) * np.linalg.norm(known) + 1e-12)
        return int(cosines.argmax()) if cosines.max() >= _MIN_PATTERN_COSINE else None

    def overruled(self, choices: Sequence[ComponentChoice]) -> Self:
        """Remove and keep what the user chose."""
        if not self.components:
            return self
        removed, warnings = set(self.removed), list(self.warnings)
        for choice in choices:
            if (index := self.index_of(choice)) is None:
                warnings.append("A component that you decided on is not in the new fit. Review the components again.")
            elif choice.remove:
                removed.add(index)
            else:
                removed.discard(index)
        return replace(self, removed=tuple(sorted(removed)), warnings=tuple(warnings))


class Corrector:
    """Applies a correction to samples of one file, as ``data[rows] + left @ (right @ data[rows])``."""

    def __init__(self, info: SignalInfo, correction: Correction) -> None:
        self._correction = correction
        self._good = [name for name in info.good_names if name not in correction.bads]
        self.ch_names = list(dict.fromkeys([*self._good, *correction.ch_names, *correction.bads]))
        self.rows = info.rows(self.ch_names)
        self._bad_rows = info.rows(correction.bads)

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """`left` and `right`, for data whose bad channels have been set to zero."""
        correction, identity = self._correction, np.eye(len(self.ch_names))
        spread = identity[:, [self.ch_names.index(name) for name in correction.ch_names]]
        removed = [correction.components[index] for index in correction.removed]
        left = -np.array([spread @ one.pattern for one in removed]).reshape(-1, len(identity)).T
        right = np.array([spread @ one.weights for one in removed]).reshape(-1, len(identity))
        if correction.bads:
            neighbours = placed(self._good)
            corrected = (identity + left @ right)[[self.ch_names.index(name) for name in neighbours]]
            left = np.hstack([left, identity[:, -len(correction.bads) :]])
            right = np.vstack([right, interpolation_weights(list(correction.bads), neighbours) @ corrected])
        return left, right

    def __call__(self, data: Array) -> Array:
        """Return a corrected copy of (..., n_signal_channels, n_times)."""
        (left, right), data = self.factors, data.copy()
        data[..., self._bad_rows, :] = 0
        with np.errstate(invalid="ignore"):
            own = data[..., self.rows, :].astype(float)
            own += left @ (right @ own)
        data[..., self.rows, :] = own
        return data


def interpolable(info: SignalInfo, cleaning: Cleaning) -> list[str]:
    """Return the channels that are marked bad and will be interpolated."""
    enough = cleaning.bad_channels != "drop" and len(placed(info.good_names)) >= MIN_NEIGHBOURS
    return placed([name for name in info.eeg_names if name in info.bads]) if enough else []


def corrected(file: _File, correction: Correction) -> _File:
    """Return a file whose samples are corrected as they are read. Nothing on disk changes."""
    if not (correction.bads or correction.removed):
        return file
    return cast(_File, file.transformed(file.info.without_bads(correction.bads), Corrector(file.info, correction)))


@contextmanager
def silenced_mne() -> Iterator[None]:
    """Silence MNE's log and ICA's warning around several threads, since both settings belong to the whole process."""
    import mne

    with mne.use_log_level("error"), catch_warnings():
        filterwarnings("ignore", "FastICA did not converge")
        yield


def fit_correction(
    file: Recording | StoredEpochs, cleaning: Cleaning, reference_electrodes: Sequence[str], blind: bool = False
) -> Correction:
    """Find a file's correction, or take it from the cache. If `blind`, no marker's label has a part in it.

    Stored epochs only have their marked channels interpolated.
    """
    marked = dict.fromkeys(interpolable(file.info, cleaning), MARKED)
    if isinstance(file, StoredEpochs) or (cleaning.bad_channels != "find" and cleaning.eyes == "none"):
        return Correction(marked)
    overrides, good = cleaning.overrides_for(file.path), file.info.good_names
    # The electrode that a signal was recorded against is rightly flat, and a new reference cannot be made up.
    references = (file.info.reference, *reference_electrodes)
    rows = (find_channel(name, good) for name in (*references, *overrides.good_channels) if name)
    exempt = sorted(good[row] for row in rows if row is not None)
    key = cache.key_of(file, "correction", cleaning.bad_channels, cleaning.eyes, exempt, blind)
    if stored := cache.load(key):
        fitted = _from_plain(stored)
    else:
        fitted = _fit(file, cleaning, marked, exempt, blind)
        cache.store(key, _to_plain(fitted))
    return fitted.overruled(overrides.components)


def _fit(file: Recording, cleaning: Cleaning, marked: dict[str, str], exempt: Sequence[str], blind: bool) -> Correction:
    info, warnings = file.info, []
    eog = [name for name in info.names_of("eog") if name not in info.bads]
    if not (info.good_names and (excerpt := take_excerpt(file, [*info.good_names, *eog]))):
        return Correction(marked, warnings=("It has no unbroken 10 s to learn from, so the eyes are not corrected.",))
    found: dict[str, str] = {}
    if cleaning.bad_channels == "find" and len(candidates := placed(info.good_names)) > MIN_NEIGHBOURS:
        found = {name: fault for name, fault in find_bad_channels(excerpt, candidates).items() if name not in exempt}
        if len(found) > min(_MAX_BAD_SHARE * len(candidates), len(candidates) - MIN_NEIGHBOURS):
            warnings.append(f"Too many channels look bad to interpolate them: {listing(found)}. Review the run.")
            found = {}
    eeg = [name for name in info.good_names if name not in found]
    eog = [name for name in eog if excerpt.joined([name]).any()]
    method, components = _fit_components(excerpt.without_evoked(blind), eeg, eog, cleaning.eyes, warnings)
    removed = tuple(index for index, one in enumerate(components) if one.ocular)
    return Correction(marked | found, method, (*eeg, *eog), tuple(components), removed, excerpt.sfreq, tuple(warnings))


def _fit_components(
    excerpt: Excerpt, eeg: list[str], eog: list[str], method: str, warnings: list[str]
) -> tuple[str, list[eyes.SpatialComponent]]:
    ch_names = [*eeg, *eog]
    if method == "none":
        return method, []
    if not eyes.has_ocular_channel(ch_names, eog):
        warnings.append("No channel is known to lie near the eyes, so blinks are not corrected.")
        return ("ica", eyes.ica_components(excerpt, ch_names, eog)) if method == "ica" else ("none", [])
    if method == "ica" or (method == "auto" and len(eeg) >= eyes.MIN_ICA_CHANNELS):
        return "ica", eyes.ica_components(excerpt, ch_names, eog)
    if not eog and method == "auto":
        warnings.append(f"With under {eyes.MIN_ICA_CHANNELS} electrodes and no EOG, blinks are not corrected.")
        return "none", []
    if not eog:
        warnings.append("With no EOG, the foremost electrodes stand in for it, and lose their own ERP.")
    return "regression", eyes.regression_components(excerpt, ch_names, eog)


def _to_plain(correction: Correction) -> dict[str, Any]:
    components = [
        [one.pattern.tolist(), one.weights.tolist(), one.trace.tolist(), one.ocular] for one in correction.components
    ]
    return {**vars(correction), "components": components}


def _from_plain(plain: dict[str, Any]) -> Correction:
    components = [
        eyes.SpatialComponent(np.array(pattern), np.array(weights), np.array(trace), ocular)
        for pattern, weights, trace, ocular in plain["components"]
    ]
    ch_names, removed, warnings = (tuple(plain[name]) for name in ("ch_names", "removed", "warnings"))
    return Correction(plain["bads"], plain["method"], ch_names, tuple(components), removed, plain["sfreq"], warnings)
