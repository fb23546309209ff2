"""Spelling from a speller's recordings with a trained model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from erpstudio.analysis.dataset.classes import with_recorded_grid
from erpstudio.analysis.dataset.epochs import cut_for_model, markers_of
from erpstudio.decoding.model import Model
from erpstudio.decoding.selection.character_model import CharacterModel
from erpstudio.decoding.selection.typist import CONFIDENCE, Flash, SelectionResult, Typist, flashes_by_selection
from erpstudio.errors import UserError
from erpstudio.paradigms import PARADIGMS
from erpstudio.processing.duplicates.fingerprints import fingerprints
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Recording
from erpstudio.processing.trials import Selection
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.speller import MAX_REPETITIONS, NONTARGET, TARGET, Keyboard
from erpstudio.storage.readers.inputs import find_included
from erpstudio.storage.readers.options import using
from erpstudio.storage.readers.registry import ReadOptions, read_file


@dataclass(frozen=True)
class SpellingResult:
    """A text, how each selection ended and in which file, and what the user should know of them."""

    text: str
    choices: tuple[tuple[Path, SelectionResult], ...]
    repetitions: int | None
    corpus: Path | None
    simulated: bool
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        """Return what ``erpstudio spell --json`` prints."""
        selections = [
            {
                "file": str(path),
                "onset": choice.selection.onset,
                "symbol": choice.symbol,
                "probability": choice.probability,
                "repetitions": choice.repetitions,
            }
            for path, choice in self.choices
        ]
        about = {"repetitions": self.repetitions, "corpus": str(self.corpus) if self.corpus else None}
        return {
            "text": self.text,
            "selections": selections,
            **about,
            "simulated": self.simulated,
            "warnings": list(self.warnings),
        }


def spell_files(
    model: Model,
    inputs: Sequence[Path | str],
    *,
    repetitions: int | None = None,
    confidence: float = CONFIDENCE,
    corpus: Path | None = None,
    keyboard: Keyboard | None = None,
    events: Mapping[str, str] | None = None,
    reading: ReadOptions | None = None,
    progress: Progress = silent,
) -> SpellingResult:
    """Spell from each selection's first `repetitions`, or else stop dynamically.

    The grid is the one that the recordings tell of, or else the `keyboard`, or else the model's own.
    """
    if not (keyboard := keyboard or model.keyboard) or model.classes != (NONTARGET, TARGET):
        raise UserError(f"That model is for {model.paradigm}, and cannot spell. Train one on a speller's recordings.")
    if not (repetitions is None or 1 <= repetitions <= MAX_REPETITIONS) or not 0.5 < confidence < 1:
        raise UserError(f"`repetitions` must be from 1 to {MAX_REPETITIONS}, and `confidence` between 0.5 and 1.")
    events = {**model.events, **(events or {})}
    warnings = ["This model was trained on SIMULATED data."] if model.simulated else []
    files = [
        _recording(entry.path, using(model.electrodes, reading), events) for entry in find_included(inputs, warnings)
    ]
    keyboard = _as_recorded(keyboard, files, events)
    typist = Typist(keyboard, confidence, repetitions, CharacterModel.read(keyboard, corpus) if corpus else None)
    labeller = Labeller(model.processing.phases, events=events, keyboard=keyboard)
    choices: list[tuple[Path, SelectionResult]] = []
    for done, file in enumerate(files):
        progress("Spelling", done, len(files))
        warnings += [f"{file.path.name}: {warning}" for warning in file.warnings]
        if set(model.fingerprints) & set(fingerprints(file)):
            warnings.append(f"This model was trained on {file.path.name}, so its text is no test of the model.")
        for selection, flashes in read_flashes(model, file, labeller, warnings).items():
            choices.append((file.path, typist.select(selection, flashes)))
    progress("Spelling", len(files), len(files))
    if not choices:
        raise UserError("No whole flash follows the start of a selection. Give a longer recording.")
    lengths = [choice.repetitions for _, choice in choices if not choice.interrupted]
    if repetitions and (n_short := sum(length < repetitions for length in lengths)):
        warnings.append(f"{n_short} of {len(choices)} selections have fewer than {repetitions} repetitions.")
    simulated = any(file.info.kind == "simulated" for file in files)
    return SpellingResult(typist.text, tuple(choices), repetitions, corpus, simulated, tuple(dict.fromkeys(warnings)))


def _recording(path: Path, reading: ReadOptions | None, events: Mapping[str, str]) -> Recording:
    if not isinstance(file := read_file(path, reading, events), Recording):
        raise UserError(f"{path} holds epochs or averages, and no selections. Give a continuous recording.")
    return file


def _as_recorded(keyboard: Keyboard, files: Sequence[Recording], events: Mapping[str, str]) -> Keyboard:
    found = {marker for file in files for marker in markers_of(file)}
    if not any(marker.startswith(markers.GRID) for marker in found):
        return keyboard
    selecting = next(name for name, paradigm in PARADIGMS.items() if paradigm.selects)
    shown = with_recorded_grid(load_preset(selecting), found, events).keyboard
    assert shown
    return shown.changed(repetitions=keyboard.repetitions)


def read_flashes(
    model: Model, file: Recording, labeller: Labeller, warnings: list[str]
) -> dict[Selection, list[Flash]]:
    """Classify a recording's flashes, after taking the letter from every cue."""
    assert labeller.keyboard
    names = {marker: labeller.renamed(marker) or marker for marker in set(markers_of(file))}
    names = {marker: markers.FREE if markers.begins_selection(name) else name for marker, name in names.items()}
    labeller.keyboard.check_markers(set(names.values()))
    blind = replace(file, events=tuple(replace(event, label=names[event.label]) for event in file.events))
    epochs = cut_for_model(blind, model, replace(labeller, events={}), "")
    warnings += epochs.warnings
    phase, fitted = next(iter(model.phases.items()))
    if not (trials := epochs.trials.get(phase)):
        return {}
    posteriors = fitted.classify(trials)
    warnings += posteriors.caveats
    return flashes_by_selection(trials, posteriors.classes, posteriors.probabilities, fitted.decoder.priors.tolist())
