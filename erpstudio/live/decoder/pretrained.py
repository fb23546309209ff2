"""Using a saved model live: whether it suits the experiment, and what the experimenter should know of it."""

from pathlib import Path

from erpstudio.decoding.model import Model
from erpstudio.errors import UserError, listing
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.text import form_advice
from erpstudio.protocol.tree import ClassTree
from erpstudio.storage.model_file import load_model

_WINDOW_TOLERANCE = 0.25  # seconds by which a model may read past a trial's flicker with no warning; a judgement


def model_for(protocol: Protocol, path: Path | None) -> Model:
    """Open a model, and refuse one of another experiment."""
    if path is None:
        raise UserError("No model file was chosen. Choose one, or let the decoder learn as the run goes.")
    model = load_model(path)
    if not set(model.classes) & set(protocol.classes) or model.processing.phases != protocol.processing.phases:
        raise UserError(
            f"That model is for {model.paradigm} with the classes {listing(model.classes)}, but this is "
            f"{protocol.paradigm} with {listing(protocol.classes)}. Choose a model trained on this experiment."
            f"{form_advice(protocol.classes, model.classes)}"
        )
    return model


def compatibility_warnings(model: Model, protocol: Protocol, simulated_eeg: bool) -> list[str]:
    """Say where a model that can be used still differs from the experiment."""
    texts = []
    if model.simulated and not simulated_eeg:
        texts.append("This model was trained on SIMULATED data.")
    texts += model.warnings
    if unknown := [name for name in protocol.classes if name not in model.classes]:
        text = f"This model has never met {listing(unknown)}, and will take such trials for another class."
        texts.append(text + form_advice(unknown, model.classes))
    if foreign := [name for name in model.classes if name not in protocol.classes]:
        texts.append(f"This model may answer {listing(foreign)}, which this experiment does not have.")
    reads = max(spec.tmax for spec in model.processing.epochs.values())
    lasts = max(spec.tmax for spec in protocol.processing.epochs.values())
    if protocol.traits.flickers and reads > lasts + _WINDOW_TOLERANCE:
        texts.append(
            f"This model reads {reads:g} s of flicker, but these trials last {lasts:g} s. Train one with that window."
        )
    return texts


def scored_tree(model: Model, protocol: Protocol) -> ClassTree:
    """Return the tree to score on: the protocol's, or the one that the model built for the same classes."""
    tree = next(iter(model.phases.values())).decoder.task.tree
    return tree if protocol.tree is None and set(tree.leaves) == set(protocol.classes) else protocol.class_tree
