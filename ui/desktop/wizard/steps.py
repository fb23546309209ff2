"""The wizard's six steps: what each still lacks, and what it comes to in a line. Nothing here knows Qt."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.montage import find_channel
from erpstudio.storage.bids.participant import check_label
from erpstudio.storage.bids.run import Run
from ui.desktop.phrases import duration
from ui.desktop.wizard.choices import SOURCE_KINDS
from ui.desktop.wizard.draft import Draft

MODES = {
    "learn": "Learn as the run goes",
    "model": "Use a saved model",
    "earlier": "Start from earlier participants",
    "own": "Start from their own earlier runs",
    "off": "Record only",
}


@dataclass(frozen=True)
class Step:
    """One page's logic."""

    title: str
    lead: str
    check: Callable[[Draft], None]
    describe: Callable[[Draft], str]

    def missing(self, draft: Draft) -> str:
        """Return the next thing to do on this page; empty if it is complete."""
        try:
            self.check(draft)
        except UserError as error:
            return str(error)
        return ""

    def summary(self, draft: Draft) -> str:
        """Return the answers in a line; empty while they have a mistake."""
        try:
            return self.describe(draft)
        except UserError:
            return ""


def _require(condition: object, message: str) -> None:
    if not condition:
        raise UserError(message)


def _check_participant(draft: Draft) -> None:
    _require(draft.choices.study, "Name the study, or choose its folder.")
    root, person = draft.study.root, draft.person
    nearest = next((folder for folder in (root, *root.parents) if os.path.exists(folder)), None)  # noqa: PTH110
    _require(nearest and nearest.is_dir(), f"{nearest or root} is not a folder. Choose another place for the study.")
    _require(nearest and os.access(nearest, os.W_OK), f"{nearest} is read-only. Choose another place for the study.")
    _require(person.code, "Give the participant a code.")
    code, known = check_label(person.code, "participant code"), draft.known_people()
    coded = code in known or any(map(str.isdigit, code))
    _require(coded, f"{code} could be a name. Use a code with a number in it, such as {draft.next_code()}.")
    twin = next((other for other in known if other != code and other.casefold() == code.casefold()), None)
    _require(not twin, f"This study has a participant {twin}. Type the code as it is there, or use another.")
    if draft.session:
        session = check_label(draft.session, "session name")
        had = {run.session for run in draft.study.runs() if run.subject == code} - {session}
        twin = next((other for other in had if other.casefold() == session.casefold()), None)
        _require(not twin, f"This participant has a session {twin}. Type its name as it is there, or use another.")
    _require((person.age or 0) >= 0, "An age cannot be negative.")
    _require(person.consent or not draft.has_person, "Confirm that the participant has given consent.")


def _check_amplifier(draft: Draft) -> None:
    _require(draft.choices.source, SOURCE_KINDS[draft.choices.kind].prompt)
    if draft.resumed and draft.resumed.info.kind == "real":
        _require(draft.has_person, "The interrupted run was real EEG, so choose the amplifier.")
    _require(draft.source_info, "No EEG has arrived yet.")
    names = Counter(draft.electrode(channel).casefold() for channel in draft.channel_types())
    twice = [name for channel in draft.channel_types() if names[(name := draft.electrode(channel)).casefold()] > 1]
    _require(not twice, f"Two channels are called {listing(dict.fromkeys(twice))}. Rename one of them.")
    _require(draft.eeg_channels(), "Set the type of at least one channel to EEG.")


def _check_signal(draft: Draft) -> None:
    _require(draft.source_info, "No EEG has arrived yet.")
    _require(draft.good_electrodes(), "Every electrode is marked bad. Click one to use it again.")


def _check_experiment(draft: Draft) -> None:
    protocol, schedule = draft.protocol(), draft.schedule()
    draft.task()
    _require(not draft.experiment_problem, draft.experiment_problem)
    if not schedule and not draft.is_replay:
        _require(
            draft.has_person, "The simulated participant sees only ERP Studio's stimuli. Choose a protocol with some."
        )
        _require(draft.choices.device.markers is not None, "Choose where the other program's markers come from.")
    if protocol.flickers:
        _require(
            not draft.person.photosensitive, "This participant is photosensitive. Choose a protocol without flicker."
        )
        _require(draft.flicker_confirmed or not draft.has_person, "Confirm that flicker is safe for this participant.")


def earlier_runs(draft: Draft) -> tuple[list[Run], list[Run]]:
    """Return the runs of this task that a model can start from: the other participants', and this one's own."""
    task, code = draft.task(), check_label(draft.person.code, "participant code")
    runs = draft.study.included_runs(task)
    return [run for run in runs if run.subject != code], [run for run in runs if run.subject == code]


def _check_decoder(draft: Draft) -> None:
    decoding = draft.decoding()
    if decoding.mode == "model":
        _require(os.path.isfile(draft.choices.model), "Choose a model file.")  # noqa: PTH113
        _require(not draft.model_problem, draft.model_problem)
    if decoding.mode == "earlier":
        _require(earlier_runs(draft)[0], f"Nobody else in this study has done {draft.task()}. Choose another start.")
    if decoding.mode == "own":
        _require(
            earlier_runs(draft)[1], f"This participant has no earlier run of {draft.task()}. Choose another start."
        )
    good = [*draft.good_electrodes(), *draft.spare_inputs()]
    absent = [name for name in decoding.electrodes or () if find_channel(name, good) is None]
    _require(not absent, f"There is no good electrode {listing(absent)} here. Change “Electrodes”, or empty it.")


def _describe_participant(draft: Draft) -> str:
    session = f", session {draft.session}," if draft.session else ""
    return draft.person.code and f"{draft.person.code}{session} in {draft.study.root.name}"


def _describe_amplifier(draft: Draft) -> str:
    kind, _, name = draft.choices.source.partition(":")
    name = {"simulated": "Simulated", "replay": f"Replay of {Path(name).name}"}.get(kind, name)
    return f"{name}, {draft.source_info.sfreq:g} Hz" if draft.source_info else name


def _describe_signal(draft: Draft) -> str:
    channels = draft.eeg_channels()
    good = set(channels) - draft.bads - set(draft.faults)
    return f"{len(good)} of {len(channels)} are good" if channels else ""


def _describe_experiment(draft: Draft) -> str:
    protocol, schedule = draft.protocol(), draft.schedule()
    if not schedule:
        return protocol.name
    seconds = schedule.seconds_from(draft.first_trial) if draft.first_trial else schedule.seconds
    return f"{protocol.name}, {duration(seconds)}"


STEPS = (
    Step(
        "Participant",
        "Where the recording is kept, and whose it is.",
        _check_participant,
        _describe_participant,
    ),
    Step("Amplifier", "Where the EEG comes from, and what its channels are.", _check_amplifier, _describe_amplifier),
    Step(
        "Signal check",
        "Work on each electrode until it turns green. Click one that cannot be mended to mark it bad.",
        _check_signal,
        _describe_signal,
    ),
    Step("Experiment", "What the participant will see and hear.", _check_experiment, _describe_experiment),
    Step(
        "Decoder",
        "How trials are classified during the run. The EEG is saved whatever you choose.",
        _check_decoder,
        lambda draft: MODES[draft.decoding().mode],
    ),
    Step("Summary", "Nothing is recorded until you press Start.", lambda draft: None, lambda draft: ""),
)
PARTICIPANT, AMPLIFIER, SIGNAL, EXPERIMENT, DECODER, SUMMARY = range(len(STEPS))


def first_incomplete(draft: Draft) -> int | None:
    """Return the index of the first step that lacks something."""
    return next((index for index, step in enumerate(STEPS) if step.missing(draft)), None)
