"""What the markers in some files say: which are the classes to learn, and how long a flicker trial can be."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from erpstudio.errors import UserError, listing
from erpstudio.processing.labels import Labeller, trigger_code
from erpstudio.processing.signal import Recording
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.text import with_new_names

_SHORT_GAP_PERCENTILE = 10  # of the times between flicker trials, at which the epochs end; a judgement


def with_recorded_grid(protocol: Protocol, found: Iterable[str], events: Mapping[str, str]) -> Protocol:
    """Give a speller's protocol the grid that was shown, where the markers tell it."""
    if not protocol.speller:
        return protocol
    known = Labeller.of(protocol, events)
    names = {known.renamed(marker) or marker for marker in set(found)}
    return protocol.changed(speller=protocol.speller.as_recorded(names, protocol.traits))


def choose_labeller(found: Counter[str], protocol: Protocol, events: Mapping[str, str], own_protocol: bool) -> Labeller:
    """Take the mapped markers if there is a map, a lab's own protocol at its word, and otherwise the labels.

    Bare trigger codes name no target and no frequency, so the oddball and SSVEP need a map for them.
    """
    known = Labeller.of(protocol, events)
    events, phases = known.events, known.phases
    if keyboard := known.keyboard:
        names = {known.renamed(label) or label for label in found}
        if names & keyboard.groups.keys() or not names >= set(protocol.classes):  # else the flashes are marked by class
            keyboard.check_markers(names)
        return known
    labels = [label for label in found if known.renamed(label) or not markers.is_housekeeping(label)]
    if not labels:
        raise UserError("These files have no markers of trials. Give recordings that were made with a marker stream.")
    classes = with_new_names(protocol.classes, events.values())
    if not (events or own_protocol):
        names = {markers.split_phase(label, phases)[1] for label in labels if not known(label)}
        codes, n_known = set(filter(trigger_code, names)), len({known(label) for label in labels} - {None})
        classes = with_new_names(classes, protocol.traits.classes_among(names, codes, n_known))
    labeller = Labeller(phases, tuple(sorted(classes)), events)
    chosen = {labelled[1] for labelled in map(labeller, labels) if labelled} - {markers.FREE}
    example = protocol.traits.example_classes or tuple(protocol.classes)
    cure = ",".join(
        f"{trigger_code(label) or label}={name}" for label, name in zip(sorted(labels), example[:2], strict=False)
    )
    if not chosen:
        counts = listing(f"{label!r} ({found[label]})" for label in sorted(labels))
        problem = (
            f"None of them is {listing(events)}" if events else f"None names a class of the {protocol.name} protocol"
        )
        raise UserError(f"The markers are {counts}. {problem}. Say what each means, as in `events` {cure}.")
    protocol.traits.check_classes(chosen - set(protocol.classes))
    return labeller


def flicker_window(
    protocol: Protocol, recordings: Iterable[Recording], labeller: Labeller
) -> tuple[float, float] | None:
    """End a preset's long SSVEP epoch where the next trial begins, which shows another frequency."""
    if not protocol.traits.flickers:
        return None
    lengths: list[float] = []
    for recording in recordings:
        onsets = np.unique([event.sample for event in recording.events if labeller(event.label)])
        lengths += list(np.diff(onsets) / recording.info.sfreq)
    if not lengths:
        return None
    usual = np.floor(10 * np.percentile(lengths, _SHORT_GAP_PERCENTILE)) / 10  # rounded down to 0.1 s
    return (0.0, float(usual)) if 0 < usual < max(spec.tmax for spec in protocol.processing.epochs.values()) else None
