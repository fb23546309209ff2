"""Set-ups that run the whole loop without hardware."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from erpstudio.acquisition.source import REPLAY_PREFIX, Simulation, SourceSettings
from erpstudio.errors import UserError, listing
from erpstudio.live.config import SessionConfig
from erpstudio.live.recording.replay import replayed_recordings
from erpstudio.processing.signal import Recording
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.demo_forms import demo_form, quick_form
from erpstudio.protocol.event_mapping import with_classes
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.storage.bids.participant import Participant, nearest_label

QUICK_REPLAY_SECONDS = 30.0
"""What a quick replay takes, unless that would be faster than `_MAX_SPEED`; then it is cut short. A judgement."""
_MIN_SPEED, _MAX_SPEED = 4, 30.0  # times real time; judgements


def demo_setup(
    paradigm: str | Protocol,
    study: Path,
    quick: bool = False,
    replay: Path | None = None,
    events: Mapping[str, str] | None = None,
    simulation: Simulation | None = None,
    rename: Mapping[str, str] | None = None,
) -> SessionConfig:
    """Return a run of the simulated participant before the real presenter, or a replay of real EEG."""
    protocol = load_preset(paradigm) if isinstance(paradigm, str) else paradigm
    if replay is None:
        return SessionConfig(
            study=study,
            participant=Participant(code="simulated"),
            task=nearest_label(protocol.paradigm),
            source=SourceSettings(source="simulated", simulation=simulation or Simulation()),
            protocol=quick_form(protocol) if quick else demo_form(protocol),
            presenter=PresenterOptions(unattended=True, watched=not quick).in_corner(),
        )
    recordings = replayed_recordings(source := f"{REPLAY_PREFIX}{replay}")
    seconds = sum(recording.n_samples / recording.info.sfreq for recording in recordings)
    speed = min(max(seconds / QUICK_REPLAY_SECONDS, _MIN_SPEED), _MAX_SPEED) if quick else 1.0
    return SessionConfig(
        study=study,
        participant=Participant(code="replay"),
        task=nearest_label(protocol.paradigm),
        source=SourceSettings(source=source, speed=speed, rename=dict(rename or {})),
        protocol=protocol_for_replay(protocol, recordings, events or {}, own_protocol=not isinstance(paradigm, str)),
        seconds=QUICK_REPLAY_SECONDS * _MAX_SPEED if quick and seconds > QUICK_REPLAY_SECONDS * _MAX_SPEED else None,
    )


def protocol_for_replay(
    protocol: Protocol, recordings: Sequence[Recording], events: Mapping[str, str], own_protocol: bool = False
) -> Protocol:
    """Give a protocol the classes that the recordings hold, and no stimuli."""
    from erpstudio.analysis.dataset.classes import choose_labeller, flicker_window, with_recorded_grid

    found = Counter(event.label for recording in recordings for event in recording.events)
    protocol = with_recorded_grid(protocol, found, events)
    labeller = choose_labeller(found, protocol, events, own_protocol)
    classes = set(protocol.classes) if protocol.traits.selects else labeller.classes_in(found)
    if len(classes) < 2:
        raise UserError(
            f"Decoding needs two or more classes, but the markers name only {listing(classes)}. "
            "Map more of them with `events`."
        )
    changed = with_classes(protocol, sorted(classes), labeller.events)
    if not own_protocol and (window := flicker_window(protocol, recordings, labeller)):
        return changed.changed(processing=changed.processing.with_window(*window))
    return changed
