"""The marker vocabulary.

A marker is a label and, optionally, details. A trial's label is its class (``face``), or ``phase/class`` for a
later epoch of the same trial (``imagery/face``). The labels below are housekeeping and never name a class.
On LSL the presenter sends two string channels: the label, and the details as a JSON object.
"""

FREE = "free"
"""A trial of unknown class, in free use. It is predicted but neither averaged, scored nor trained on."""
CUE = "cue/"
"""Precedes what the participant is told to attend to. In a speller it begins a selection, as `FREE` does."""
FEEDBACK = "feedback/"
"""Precedes the class or symbol of a decision that reached the presenter."""
BACKSPACE = "session/backspace/"
"""Precedes the symbol whose place a backspace has in the free selections that follow."""
GRID = "session/grid/"
"""Precedes a speller's rows, with a slash between rows and a space between symbols."""
CATCH = "catch"
"""A rare target that asks for a key press and is not decoded."""
RESPONSE = "response"
"""A key press. Details: ``key``."""
OUTCOME = "outcome"
"""Closes a trial. Details: ``trial``, ``response``, ``response_time``, ``result``, ``dropped_frames``."""
NOTE = "note"
"""The experimenter's note. Details: ``text``."""
GAP = "BAD_gap"
"""Samples that never arrived, or the seam between two recordings. MNE rejects spans whose name starts with BAD."""
ZEROS_END = "BAD_start"
"""Follows the row of zeros with which some amplifiers begin."""
SEAMS = (ZEROS_END, "EDGE", "BAD boundary", "BAD_boundary", "BAD_ACQ_SKIP", "BAD_disconnection")
"""How the other marks of a break in the signal begin; all but the first are MNE's."""
START, END = "session/start", "session/end"
RUN_START, RUN_END = "run/start", "run/end"
PAUSE, RESUME = "session/pause", "session/resume"
EYES = "eyes"
"""The phase of the eye-movement run: ``eyes/blink``, ``eyes/left`` and so on."""
PRACTICE = "practice"
"""The phase of practice trials, which are recorded and otherwise ignored."""
INTERRUPTED = "BAD_interrupted"
"""The stimulus was cut short, so the epoch that holds this marker is rejected."""
BAD_SPAN, BAD_TRIAL = "BAD_manual", "BAD_trial"
"""Marks made by hand. The second lies on a trial's marker, and rejects that trial but none that overlaps it."""
FLASH = "timing/flash"
"""A flash of the timing test. Details: ``duration``."""

_WORDS = frozenset({CATCH, RESPONSE, OUTCOME, NOTE})
_FAMILIES = ("session/", "run/", CUE, FEEDBACK, "question/", "timing/", f"{EYES}/", f"{PRACTICE}/", "BAD", "EDGE")


def is_housekeeping(label: str) -> bool:
    """Tell whether a label is one that never marks a trial to decode."""
    return label in _WORDS or label.startswith(_FAMILIES)


def begins_selection(label: str) -> bool:
    """Tell whether a label is one that begins a selection, in a speller."""
    return label == FREE or label.startswith(CUE)


def is_bad_span(label: str) -> bool:
    """Tell whether a label marks samples that must not be trusted."""
    return label.startswith(("BAD", "EDGE"))


def split_phase(label: str, phases: tuple[str, ...]) -> tuple[str, str]:
    """Split a trial's label into (phase, class). A label with no known prefix belongs to the first phase."""
    phase, slash, name = label.partition("/")
    return (phase, name) if slash and phase in phases else (phases[0], label)
