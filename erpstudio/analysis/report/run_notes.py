"""What a reader must know about how each run went: notes, an early stop, and timing that nobody checked."""

from erpstudio.analysis.dataset.epochs import EegFile
from erpstudio.processing.signal import Recording
from erpstudio.protocol import markers
from erpstudio.storage.bids.run import Run

_ENDINGS = {
    "recording": "It was still being recorded, or was interrupted and not recovered.",
    "cut short": "It was cut short, because the disk filled.",
    "recovered": "It was interrupted, and recovered afterwards.",
}


def run_notes(file: EegFile) -> list[str]:
    """Return a sentence for each thing that happened. Another program's file can only have notes."""
    if not isinstance(file, Recording):
        return []
    run = Run.at(file.path)
    facts = run.metadata()
    notes = [_ENDINGS[facts["status"]]] if facts.get("status") in _ENDINGS else []
    scheduled = run.n_scheduled()
    if facts.get("next_trial", scheduled) < scheduled:
        notes.append(f"It stopped early, after trial {facts['next_trial']} of {scheduled}.")
    if facts.get("timing_verified") is False:
        notes.append("Its timing is unverified: the screen's refresh could not be confirmed, so onsets may be off.")
    if facts and file.info.kind == "real" and not file.info.marker_lag:
        notes.append("No lag from marker to stimulus was applied, so its latencies include the display's own.")
    for event in (one for one in file.events if one.label == markers.NOTE):
        minutes, seconds = divmod(round(event.sample / file.info.sfreq), 60)
        notes.append(f"Note at {minutes}:{seconds:02}: {event.details.get('text', '')}")
    return notes
