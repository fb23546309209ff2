"""Step 6: everything at a glance, and what deserves a second look."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal

from erpstudio.errors import UserError, counted, listing
from erpstudio.processing.channels.reference import (
    faulty_reference_warning,
    mastoid_stand_ins,
    missing_reference,
    reference_name,
    reference_warning,
    usable_reference,
)
from erpstudio.processing.labels import Labeller
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.event_mapping import has_example_markers, marker_map
from stimuli.checking import stand_in_notice
from ui.desktop import theme
from ui.desktop.phrases import name_fields
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.frames import card, clear_layout, column, grid, row
from ui.desktop.widgets.text import Banner, paragraph
from ui.desktop.wizard.design.screen_preview import ScreenPreview
from ui.desktop.wizard.design.timeline import TrialTimeline
from ui.desktop.wizard.design.trial_parts import processing_lines, timing_text
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.pages.base import Page
from ui.desktop.wizard.steps import AMPLIFIER, DECODER, EXPERIMENT, MODES, PARTICIPANT, SIGNAL, STEPS

_N_PREVIEWS = 3
_TRIAL_HEIGHT = 460  # pixels
_DURING = (
    "During the run, Ctrl+P pauses the stimuli and Ctrl+M adds a note. "
    "A crash loses a second at most, and the run can be resumed."
)


def _participant(draft: Draft) -> list[str]:
    person = draft.person
    hand = {"left": "left-handed", "right": "right-handed"}.get(person.handedness or "", person.handedness)
    details = [person.age is not None and f"{person.age:g} years", person.sex, hand, person.consent and "consent given"]
    details.append(person.photosensitive and "photosensitive")
    return [
        STEPS[PARTICIPANT].summary(draft),
        f"In the group {person.group}" if person.group else "",
        ", ".join(detail for detail in details if isinstance(detail, str)).capitalize(),
        f"{draft.study.disk_free() / 1e9:,.0f} GB of disk are free",
    ]


def _amplifier(draft: Draft) -> list[str]:
    mains = f"Mains {draft.line_freq} Hz" if draft.line_freq else "Mains unknown: 50 and 60 Hz are both filtered"
    reference = draft.choices.device.reference
    wired = f"Wired with its reference at {reference}" if reference else "Its reference electrode was not noted"
    return [STEPS[AMPLIFIER].summary(draft), mains, wired]


def _signal(draft: Draft) -> list[str]:
    bads = [draft.electrode(channel) for channel in draft.eeg_channels() if channel in draft.bads]
    used = f"{counted(len(draft.good_electrodes()), 'electrode')} in use"
    return [used, f"Marked bad, but still recorded: {listing(bads)}" if bads else "None marked bad"]


def _averages(draft: Draft) -> list[str]:
    protocol, info = draft.protocol(), draft.recorded_info()
    reference = (usable_reference(protocol.processing, [info]) if info else protocol.processing).reference
    name = "the average" if reference == "average" else reference_name(reference)
    again = "Not re-referenced" if reference == "recorded" else f"Re-referenced to {name}"
    return [*processing_lines(protocol), again, "The EEG itself is saved unfiltered, as recorded"]


def _experiment(draft: Draft) -> list[str]:
    protocol, schedule, task = draft.protocol(), draft.schedule(), f"Saved as the task {draft.task()}"
    if schedule:
        options = draft.presenter()
        place = f"Full screen on screen {options.screen + 1}" if options.fullscreen else "In a window"
        lag = f", corrected for a lag of {draft.marker_lag() * 1e3:.0f} ms" if draft.marker_lag() else ""
        trials = f"{counted(schedule.n_trials - draft.first_trial, 'trial')} of {listing(protocol.classes, 4)}"
        if protocol.speller and (shown := protocol.presentation):
            trials = f"{counted(shown.blocks, 'symbol')} to copy, then {shown.free_trials} free"
        return [
            STEPS[EXPERIMENT].summary(draft),
            trials,
            timing_text(protocol),
            place + lag,
            task,
        ]
    source = (draft.choices.device.markers or "").partition(":")[2] if draft.has_person else "the replay"
    return [
        STEPS[EXPERIMENT].summary(draft),
        f"Markers from {source}" if source else "No markers",
        f"Classes: {listing(protocol.classes, 4)}" if source and draft.has_person else "",
        "It runs until it is stopped",
        task,
    ]


def _decoder(draft: Draft) -> list[str]:
    decoding, chosen, protocol = draft.decoding(), draft.choices, draft.protocol()
    if decoding.mode == "off":
        return [MODES["off"]]
    method = Path(chosen.model).name if decoding.model else f"Method {decoding.method or protocol.method}"
    few = f", on {listing(decoding.electrodes, 8)}" if decoding.electrodes else ""
    offered = {"LSL": chosen.lsl_output, f"TCP port {chosen.tcp_port}": chosen.tcp_output}
    outputs = " and ".join(name for name, on in offered.items() if on)
    decisions = f"Decides at {100 * chosen.confidence:g}% confidence" + (f", sent over {outputs}" if outputs else "")
    return [MODES[decoding.mode], method + few, decisions]


def _marker_warning(draft: Draft, protocol: Protocol) -> str | None:
    """Say if another program's markers would give no trial."""
    if protocol.presentation or not draft.has_person:
        return None
    if not draft.choices.device.markers:
        return "No source of markers is chosen, so nothing can be averaged, now or later."
    cure = "Name them on the Experiment page, or during the run. They are recorded either way."
    labeller = Labeller.of(protocol)
    if any(map(labeller, draft.marker_counts)):
        return None
    if draft.marker_counts:
        heard = listing(draft.marker_counts, 5)
        return f"None of the markers that arrived ({heard}) has a class, so nothing will be averaged. {cure}"
    if has_example_markers(protocol):
        return f"You have named no markers, so only {listing(marker_map(protocol), 5)} will be averaged. {cure}"
    return None


def warnings(draft: Draft) -> list[str]:
    """Return what does not stop the recording, but may spoil it."""
    protocol, schedule = draft.protocol(), draft.schedule()
    kind = draft.source_info.kind if draft.source_info else "real"
    info, processing = draft.recorded_info(), protocol.processing
    faults = {draft.electrode(name): state for name, state in draft.faults.items() if name not in draft.bads}
    poor = [f"{name} ({state})" for name, state in faults.items()]
    notes = [
        _marker_warning(draft, protocol),
        info and reference_warning(processing, [info]),
        faulty_reference_warning(processing.reference_electrodes, faults),
        processing.distortion_warning() if not protocol.traits.flickers else None,
        {"simulated": "The EEG is SIMULATED.", "replay": "This is a REPLAY of a recording."}.get(kind),
        f"Not good at the signal check, and not marked bad: {listing(poor)}." if poor else None,
        draft.source_info and draft.study.space_warning(draft.source_info, schedule.seconds if schedule else None),
        stand_in_notice(protocol) if schedule else None,
    ]
    return [note for note in notes if note]


def _stand_ins(draft: Draft) -> tuple[str, str] | None:
    """Return electrodes to offer where the cap lacks the protocol's mastoids. A resumed run keeps its reference."""
    protocol = draft.valid_protocol()
    if protocol is None or draft.resumed:
        return None
    info = draft.recorded_info()
    if info and missing_reference(protocol.processing.reference_electrodes, info):
        return mastoid_stand_ins(protocol.processing.reference_electrodes, [info])
    return None


_CARDS = (
    (PARTICIPANT, "", _participant),
    (AMPLIFIER, "", _amplifier),
    (SIGNAL, "", _signal),
    (EXPERIMENT, "", _experiment),
    (EXPERIMENT, "Averages", _averages),
    (DECODER, "", _decoder),
)
"""Each one's step, its title if that is not the step's, and its lines."""


class SummaryPage(Page):
    """Each card leads back to its page."""

    revisit = Signal(int)

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        self.stand_ins = button("", self._use_stand_ins, "Re-reference to these. The recorded EEG does not change")
        self._grid, self.warnings = column(), Banner(self.stand_ins)
        self._screens, self._timeline = [ScreenPreview(min_height=0) for _ in range(_N_PREVIEWS)], TrialTimeline()
        self._trial = card("", (row(*((screen, 1) for screen in self._screens)), 100), (self._timeline, 1))
        self.setLayout(column(self._grid, self.warnings, (self._trial, 100), paragraph(_DURING), None))

    def react(self, path: str) -> None:
        cards = []
        for index, title, describe in _CARDS:
            step = STEPS[index]
            if problem := step.missing(self.draft):
                lines = [paragraph(name_fields(problem), "warning")]
            else:
                first, *others = self._lines(describe)
                lines = [paragraph(first, "strong"), *(paragraph(line) for line in others if line)]
            change = button("Change", partial(self.revisit.emit, index), f"Back to {step.title}", "link")
            head = row(theme.label(title or step.title, "heading"), None, change)
            cards.append(card("", head, column(*lines, gap=3), None))
        clear_layout(self._grid)
        self._grid.addLayout(grid(*cards))
        self.warnings.say(self._lines(warnings))
        self._show_trial(self.draft.valid_protocol())
        pair = _stand_ins(self.draft)
        self.stand_ins.setText(f"Use {reference_name(pair or ())}")
        self.stand_ins.setVisible(pair is not None)

    def _show_trial(self, protocol: Protocol | None) -> None:
        """Show the instructions and the first classes as the participant will see them, above one trial's times."""
        self._trial.setVisible(protocol is not None)
        self._timeline.show_protocol(protocol)
        names = list(protocol.classes) if protocol and protocol.presentation else []
        self._trial.setMaximumHeight(_TRIAL_HEIGHT if names else self._timeline.maximumHeight())
        for index, screen in enumerate(self._screens):
            screen.setVisible(bool(names))
            if names:
                screen.show_class(protocol, self.draft.choices.presenter, names[max(index - 1, 0)])
                screen.show_part("stimulus" if index else None)

    def _use_stand_ins(self) -> None:
        self.draft.reference = _stand_ins(self.draft)
        self.react("reference")

    def _lines(self, describe: Callable[[Draft], list[str]]) -> list[str]:
        try:
            return describe(self.draft)
        except UserError:  # another step's mistake, which its own card shows
            return [""]
