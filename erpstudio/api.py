"""The functions that `erpstudio` exports. They mirror the command line, and take only plain values."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from erpstudio.analysis.dataset.dataset import load_dataset
from erpstudio.analysis.predicting import predict_files
from erpstudio.analysis.spelling import spell_files
from erpstudio.analysis.training import train_model
from erpstudio.api_settings import Inputs, PathName, events_in, paths_in, request_of, warn
from erpstudio.decoding.adapters.event_codes import CodedDecoder
from erpstudio.decoding.base import Decoder, Task
from erpstudio.decoding.choices import DecoderChoices
from erpstudio.decoding.config import DecoderConfig
from erpstudio.decoding.model import Model
from erpstudio.decoding.selection.typist import CONFIDENCE
from erpstudio.errors import UserError
from erpstudio.paradigms import get_paradigm
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.tree import ClassTree
from erpstudio.storage.predictions import Prediction
from erpstudio.storage.readers.options import read_options

_Classes = Iterable[str | int] | Mapping[str, int] | Mapping[str, Sequence[str | int]]


def train(inputs: Inputs, paradigm: str | None = None, **settings: Any) -> Model:
    """Train a model on all the trials of some recordings, as ``erpstudio train`` does.

    Parameters
    ----------
    inputs : path-like or list of path-like
        Files, folders or BIDS studies.
    paradigm : str, optional
        Such as ``"oddball"``. Give this or ``protocol``.
    **settings
        Named as the command's flags: protocol, method, options, window (in seconds), events, electrodes, averages
        and rereference; and for reading files, rename, types, bads, cap, unit, scale, rate (in Hz), encoding, decimal,
        stream and events_file.

    Returns
    -------
    Model
        For `predict` and `save_model`.
    """
    dataset = load_dataset(request_of(inputs, paradigm, **settings), decimate=True)
    warn(dataset.warnings)
    return train_model(dataset)


def predict(
    model: Model, inputs: Inputs, *, events: Mapping[str, str] | None = None, **reading: Any
) -> list[Prediction]:
    """Classify the marked trials of some recordings, as ``erpstudio predict`` does.

    Parameters
    ----------
    model : Model
        From `train` or `load_model`. It holds its own filter, reference and window.
    inputs : path-like or list of path-like
        Files, folders or BIDS studies.
    events : dict, optional
        From markers to classes. Only these markers are classified.
    **reading
        The settings of `train` for reading files.

    Returns
    -------
    list of Prediction
        One for each trial: file, onset (in seconds), marker, predicted, rejected and probabilities.
    """
    paths = paths_in(inputs)
    result = predict_files(model, paths, events_in(events), read_options(reading, paths))
    warn(result.warnings)
    return list(result.rows)


def spell(
    model: Model,
    inputs: Inputs,
    *,
    repetitions: int | None = None,
    confidence: float = CONFIDENCE,
    corpus: PathName | None = None,
    events: Mapping[str, str] | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """Spell from a P300 speller's recordings, and return the dict that ``erpstudio spell --json`` prints.

    Parameters
    ----------
    model, inputs, events, **reading
        As for `predict`.
    repetitions : int, optional
        Use the first so many of each selection. By default, stopping is dynamic.
    confidence : float
        The probability at which dynamic stopping decides.
    corpus : path-like, optional
        A text, whose character model is the prior.

    Returns
    -------
    dict
        With text, selections, repetitions, corpus, simulated and warnings. Each selection has its file, onset in
        seconds, symbol (None if nothing was typed), probability and repetitions.
    """
    paths = paths_in(inputs)
    spelled = spell_files(
        model,
        paths,
        repetitions=repetitions,
        confidence=confidence,
        corpus=Path(corpus) if corpus else None,
        events=events_in(events),
        reading=read_options(reading, paths),
    )
    warn(spelled.warnings)
    return spelled.as_json()


def evaluate(
    inputs: Inputs, paradigm: str | None = None, *, split: str | None = None, cleaned: bool = False, **settings: Any
) -> dict[str, Any]:
    """Cross-validate a method, and return the dict that ``erpstudio evaluate --json`` prints.

    Parameters
    ----------
    inputs, paradigm, **settings
        As for `train`.
    split : {"participants", "sessions", "runs", "selections", "time"}, optional
        What is held out. The default is the strictest split that the data allow, but never ``"sessions"``, which
        tests on each participant's last session.
    cleaned : bool
        First correct blinks and bad channels by the study's cleaning. Participants are then left out.

    Returns
    -------
    dict
        The split that was used, and the scores of each phase.
    """
    from erpstudio.analysis.cross_validation import evaluation
    from erpstudio.analysis.export.as_json import evaluation_json

    request = request_of(inputs, paradigm, **settings)
    return evaluation_json(evaluation.evaluate(request, split=split, cleaned=cleaned, n_jobs=1))


def make_decoder(
    method: str,
    paradigm: str,
    classes: _Classes,
    *,
    ch_names: Sequence[str],
    sfreq: float,
    tmin: float,
    window: tuple[float, float] | None = None,
    line_freq: float | None = None,
    **options: Any,
) -> Decoder | CodedDecoder:
    """Return an unfitted scikit-learn classifier of filtered epochs, (n_epochs, n_channels, n_times) in volts.

    Parameters
    ----------
    method, paradigm : str
        Such as ``"auto"`` and ``"oddball"``.
    classes : list or dict
        Names, event codes, MNE's ``event_id``, or a tree as a mapping from each node to its children.
    ch_names : list of str
        In the epochs' order.
    sfreq, tmin : float
        The sampling rate in Hz, and the time of an epoch's first sample in seconds.
    window : (float, float), optional
        The seconds to decode. By default the method chooses.
    line_freq : float, optional
        The mains frequency in Hz.
    **options
        The method's own.

    Returns
    -------
    estimator
        It predicts names or event codes, whichever `classes` has.
    """
    config = DecoderConfig.of(load_preset(get_paradigm(paradigm).name), DecoderChoices(method=method, options=options))
    tree, labels = _tree_and_labels(classes)
    task = Task(
        paradigm=paradigm,
        tree=tree,
        ch_names=tuple(ch_names),
        sfreq=sfreq,
        tmin=tmin,
        phase=config.processing.phases[0],
        window=window,
        frequencies={name: hz for name in tree.leaves if (hz := config.paradigm.frequency_of(name))},
        flicker_phases={name: angle for name in tree.leaves if (angle := config.paradigm.phase_of(name))},
        line_freq=line_freq,
    )
    decoder = config.build(task)
    return decoder if all(isinstance(label, str) for label in labels.values()) else CodedDecoder(decoder, labels)


def _tree_and_labels(classes: Any) -> tuple[ClassTree, dict[str, Any]]:
    """Return the tree of class names, and the label that the caller uses for each."""
    if not isinstance(classes, Mapping):
        labels = {str(label): label for label in classes}
        tree = ClassTree.flat(labels)
    elif all(isinstance(code, Integral) for code in classes.values()):
        labels = {str(name): code for name, code in classes.items()}
        tree = ClassTree.flat(labels)
    else:
        children = {str(child): child for own in classes.values() for child in own}
        tree = ClassTree.model_validate({str(node): tuple(map(str, own)) for node, own in classes.items()})
        labels = {leaf: children[leaf] for leaf in tree.leaves}
    if len(set(labels.values())) < len(labels) or len({isinstance(label, str) for label in labels.values()}) > 1:
        raise UserError("Give every class a label of its own, and make them all names or all event codes.")
    return tree, labels
