"""Step 2: the source of EEG, and its channels."""

from functools import partial

from PySide6.QtWidgets import QStackedWidget

from erpstudio.errors import counted
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.frames import card, form, grid, make_shrinkable, row
from ui.desktop.widgets.text import Banner, paragraph
from ui.desktop.wizard.channel_map import ChannelMap
from ui.desktop.wizard.choices import SOURCE_KINDS
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.listener import Listener
from ui.desktop.wizard.pages.base import Page
from ui.desktop.wizard.source_panels import source_panels

_UNITS = {None: "Judge from the signal", "uV": "µV", "mV": "mV", "V": "V", "nV": "nV"}
_REFERENCE_HINT = "Where the reference electrode is, such as Cz"
_REFERENCE_TIP = "What the amplifier measures against. Naming it changes no signal"
_PLACED = "EEG, placed by its name"
_MAINS_DETECTION_SECONDS = 10  # a judgement: even a weak hum shows within it


class AmplifierPage(Page):
    """It connects as soon as a source is chosen."""

    def __init__(self, draft: Draft, listener: Listener) -> None:
        super().__init__(draft)
        fields, self._listener, self._mapped = self.fields, listener, draft.source_info
        titles = {name: kind.title for name, kind in SOURCE_KINDS.items()}
        kinds = grid(*fields.radios("choices.kind", titles), across=2)
        kinds.setContentsMargins(0, 4, 0, 10)
        self.panels, self._stack = source_panels(draft.choices, fields, listener), QStackedWidget()
        for panel in self.panels.values():
            self._stack.addWidget(panel)
        self._retry = button("Try again", listener.retry)
        self.status, self.map = Banner(self._retry), ChannelMap(draft)
        self.map.edited.connect(partial(self.answer, "channels"))
        self._mains = fields.choice("choices.line_freq", {None: "", 50: "50 Hz", 60: "60 Hz"}, "It is filtered out")
        facts = form(
            ("Wired reference", fields.line("choices.device.reference", _REFERENCE_HINT, _REFERENCE_TIP)),
            ("", paragraph("A note for the files. To re-reference, use the Experiment page.")),
            ("Mains", self._mains),
            ("Unit", fields.choice("choices.device.unit", _UNITS, "Of the amplifier's numbers")),
        )
        self.head = HeadMap("Where the electrodes are")
        make_shrinkable(self.head, 0)
        source = card("Source", kinds, (self._stack, 1), (self.head, 3), self.status)
        self.setLayout(row((source, 1), (card("Channels", (self.map, 1), facts), 1)))
        listener.changed.connect(self._show_new_channels)
        listener.state_changed.connect(self._show_status)

    def react(self, path: str) -> None:
        self._stack.setCurrentWidget(self.panels[self.draft.choices.kind])
        self._listener.follow()
        self._show_channels()
        self._show_status()

    def _show_new_channels(self) -> None:
        if self._mapped != self.draft.source_info:  # anything less would disturb a name that is being typed
            self._mapped = self.draft.source_info
            self._show_channels()

    def _show_channels(self) -> None:
        """The head shows where each name puts its electrode, which catches a wrong cap or a misspelt name."""
        self.map.show_channels()
        names = list(dict.fromkeys(map(self.draft.electrode, self.draft.eeg_channels())))
        self.head.setVisible(bool(names))
        self.head.set_states(names, [_PLACED] * len(names), {_PLACED: "accent_soft"})

    def _show_status(self) -> None:
        draft, state = self.draft, self._listener.state
        absent = "None detected" if state.seconds_heard >= _MAINS_DETECTION_SECONDS else "Detect it"
        self._mains.setItemText(0, f"{draft.mains} Hz, detected" if draft.mains else absent)
        self._retry.setVisible(bool(state.error))
        if state.error or state.silent:
            self.status.say(state.error or "The amplifier has stopped sending.", "problem")
        elif draft.source_info:
            channels = counted(len(draft.eeg_channels()), "EEG channel")
            receiving = f"Receiving {channels} at {draft.source_info.sfreq:g} Hz."
            warnings = self._listener.without_socket_warning(state.warnings)
            self.status.say([receiving, *warnings], "notice" if warnings else "info")
        else:
            self.status.say("Connecting…" if draft.choices.source else "", "info")
