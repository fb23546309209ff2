"""Shorter and longer forms of a protocol."""

from pathlib import Path

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import MAX_RUNS, MAX_TRIALS
from erpstudio.protocol.schedule import LEAD_IN, presentation_of

# Judgements, which trade a demo's length against the number of trials that its decoder gets. Times are in seconds.
QUICK_SECONDS = 38.0
_CUE, _FEEDBACK, _GAP, _IMAGERY = 0.4, 0.4, 0.15, 1.0
_JITTER, _MAX_BREAK = 0.05, 3.0
_FREE_TRIALS = 2
_FREE_SELECTIONS, _CUED_SELECTIONS, _QUICK_REPETITIONS = 5, 5, (4, 8)
"""A quick speller's selections, and their repetitions: those of copy-spelling, and the most."""
_MAX_WAIT = 35.0  # until the first model
_MAX_PER_BLOCK_OF_TWO, _MAX_PER_BLOCK_OF_MORE = 7, 2  # by the number of classes; the oddball's 7 to 2 stays as it is

_MIN_TRAINING_BLOCKS = 3  # live training needs three trials of a class


def demo_form(protocol: Protocol) -> Protocol:
    """Return the full protocol with its trials starting at once, and with short breaks.

    Where the first model would take much over half a minute, the trials come at the quick form's pace.
    """
    if not (presentation := protocol.presentation):
        return protocol
    text = presentation.text.model_copy(update={"instructions": ""})
    rest = min(presentation.break_seconds, _MAX_BREAK)
    presentation = presentation.changed(text=text, eye_movements=0, practice_trials=0, questions=0, break_seconds=rest)
    protocol = protocol.changed(presentation=presentation)
    imagery = presentation.imagery.duration if presentation.imagery else 0.0
    seconds = presentation.duration + presentation.interval[1] + imagery
    slow = not protocol.flickers and _MIN_TRAINING_BLOCKS * protocol.block_size * seconds > _MAX_WAIT
    return _shortened(protocol) if slow else protocol


def _shortened(protocol: Protocol) -> Protocol:
    """Return the protocol with short stimuli, pauses and epochs."""
    presentation = presentation_of(protocol)
    quick = protocol.traits.quick
    duration = min(presentation.duration, quick.duration)
    ends = dict.fromkeys(protocol.processing.phases, _IMAGERY if presentation.imagery else quick.tmax)
    ends[protocol.processing.phases[0]] = min(quick.tmax, duration) if protocol.traits.flickers else quick.tmax
    epochs = {
        phase: {"tmin": min(max(spec.tmin, -0.2), 0.0), "tmax": min(spec.tmax, ends[phase]), "baseline": spec.baseline}
        for phase, spec in protocol.processing.epochs.items()
    }
    return protocol.changed(
        processing=protocol.processing.changed(epochs=epochs),
        presentation=presentation.changed(
            duration=duration,
            interval=quick.interval if protocol.speller else (quick.interval - _JITTER, quick.interval),
            imagery=presentation.imagery and {**dict(presentation.imagery), "gap": _GAP, "duration": _IMAGERY},
            prime=presentation.prime and presentation.prime.changed(gap=_GAP),
            cue=_CUE,
            feedback=_FEEDBACK,
        ),
    )


def with_folder(protocol: Protocol, name: str, folder: Path) -> Protocol:
    """Return the protocol with a class's stimuli taken from a folder."""
    spec = {**dict(protocol.classes[name]), "folder": folder, "modality": protocol.modality_of(name)}
    return protocol.changed(classes={**protocol.classes, name: spec})


def with_trials(protocol: Protocol, n: int) -> Protocol:
    """Return the protocol with the whole number of blocks nearest to `n` trials, and rare targets in proportion."""
    if not (presentation := protocol.presentation):
        return protocol
    per_block = protocol.block_size + sum(spec.count for spec in presentation.catch.values()) / presentation.blocks
    most = int((MAX_TRIALS - presentation.free_trials - len(presentation.catch)) / per_block)
    blocks = max(1, min(round(n / protocol.block_size), most))
    share = blocks / presentation.blocks
    catch = {medium: {**dict(spec), "count": round(spec.count * share)} for medium, spec in presentation.catch.items()}

    def scaled(n_runs: int) -> int:
        return max(1, min(round(n_runs * share), blocks, MAX_RUNS))

    before = presentation.runs
    runs = scaled(before) if isinstance(before, int) else {medium: scaled(k) for medium, k in before.items()}
    return protocol.changed(presentation=presentation.changed(blocks=blocks, catch=catch, runs=runs))


def quick_form(protocol: Protocol) -> Protocol:
    """Return one fast run of a few classes, long enough for predictions to start. It shows that the loop works."""
    if not protocol.presentation:
        return protocol
    protocol = _shortened(demo_form(protocol))
    presentation = presentation_of(protocol)
    if speller := protocol.speller:
        copying, most = (min(count, speller.repetitions) for count in _QUICK_REPETITIONS)
        return protocol.changed(
            speller=speller.changed(copy_repetitions=copying, repetitions=most),
            presentation=presentation.changed(
                blocks=_CUED_SELECTIONS,
                runs=1,
                break_seconds=0.0,
                free_trials=min(presentation.free_trials, _FREE_SELECTIONS),
            ),
        )
    names = _spread(protocol, protocol.traits.quick.n_classes)
    weights = {name: protocol.classes[name].per_block for name in names}
    fewest, most = min(weights.values()), _MAX_PER_BLOCK_OF_TWO if len(names) == 2 else _MAX_PER_BLOCK_OF_MORE
    if max(weights.values()) > most:
        weights = {name: min(round(weight / fewest), most) for name, weight in weights.items()}
    seconds = presentation.duration + presentation.interval[1]
    if protocol.flickers:
        seconds += _CUE
    if presentation.imagery:
        seconds += _GAP + _IMAGERY
    if presentation.prime:
        seconds += presentation.prime.duration + _GAP
    free_trials = min(presentation.free_trials, _FREE_TRIALS)
    n_trials = (QUICK_SECONDS - LEAD_IN - free_trials * (seconds + _FEEDBACK)) / seconds
    return protocol.changed(
        classes={name: {**dict(protocol.classes[name]), "per_block": weights[name]} for name in names},
        tree=protocol.tree and protocol.tree.pruned(names),
        events={marker: name for marker, name in protocol.events.items() if name in names},
        presentation=presentation.changed(
            blocks=max(1, int(n_trials / sum(weights.values()))),
            runs=1,
            break_seconds=0.0,
            min_standards=None,
            catch={},
            free_trials=free_trials,
        ),
    )


def _spread(protocol: Protocol, count: int) -> list[str]:
    """Choose classes of every modality that lie far apart in the tree."""
    groups: dict[str, list[str]] = {}
    for name in protocol.class_tree.leaves:
        groups.setdefault(protocol.modality_of(name), []).append(name)
    largest = max(groups.values(), key=len)
    wanted = [group[len(group) // 3] for group in groups.values()]
    wanted += [largest[-1], largest[0], largest[2 * len(largest) // 3], *protocol.classes]
    chosen = list(dict.fromkeys(wanted))[:count]
    return [name for name in protocol.classes if name in chosen]
