"""Another program's experiment: where its markers come from, what they mean, and how they are epoched."""

from functools import partial

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from erpstudio.errors import UserError, listing
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.event_mapping import has_example_markers, marker_map
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import column, holder, is_tall, row
from ui.desktop.widgets.guide import guide
from ui.desktop.widgets.marker_table import MarkerTable
from ui.desktop.widgets.text import paragraph
from ui.desktop.wizard.design.marker_listener import MarkerListener
from ui.desktop.wizard.design.processing_form import ProcessingForm
from ui.desktop.wizard.design.protocol_edits import chosen_markers
from ui.desktop.wizard.design.timeline import TrialTimeline
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.listener import Listener

_HOW = "Markers with the same class name are averaged together. Those with none are recorded, but are not trials."
_LISTEN_TIP = "Show markers as they arrive. A program that waits for a recorder will take this for one, and start."
_STEPS = (
    ("Choose where the markers come from", "When you set up a recording, its streams and trigger channels are listed."),
    ("Listen, and run a few trials in the other program", "Each marker is listed as it arrives. Or add it by hand."),
    ("Name the classes", "Click beside a marker and type its class, or select several and name them together."),
)
_MAX_MARKERS_WITH_GUIDE = 8
"""More than these need the room that the steps take."""


class MarkersPanel(QWidget):
    """It listens only when asked, or when a source has just been chosen."""

    def __init__(
        self, draft: Draft, fields: Fields, design: Fields, listener: Listener, marker_listener: MarkerListener
    ) -> None:
        super().__init__()
        self._draft, self._fields, self._listener, self._marker_listener = draft, fields, listener, marker_listener
        self._protocol: Protocol | None = None
        self._streams = fields.choice("choices.device.markers", {})
        self._streams.setPlaceholderText("Choose a stream or a trigger channel")
        self._streams.setAccessibleName("Source of markers")
        self._listen = button("Listen", self._toggle, _LISTEN_TIP)
        network = fields.check("choices.network", "On the lab's network too")
        self._source = holder(row((self._streams, 1), self._listen, button("Search again", listener.search), network))
        self.table, self.processing, self.timeline = MarkerTable(), ProcessingForm(design), TrialTimeline()
        self.table.edited.connect(partial(fields.set, "edit.markers"))
        self.status = paragraph(role="strong")
        listener.found.connect(self.offer_sources)
        marker_listener.changed.connect(self.show_counts)
        side = column(self.status, paragraph(_HOW), self.processing, (self.timeline, 1), None, gap=7)
        self._guide = guide("From another program's markers to classes", _STEPS)
        self.setLayout(column(self._source, (row((self.table, 3), (side, 2), gap=18), 1), (self._guide, 1), gap=8))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_guide()

    def _fit_guide(self) -> None:
        self._guide.setVisible(
            is_tall(self) and len(self.table.markers) <= _MAX_MARKERS_WITH_GUIDE and not self._draft.resumed
        )

    def show_protocol(self, protocol: Protocol | None) -> None:
        """Show a protocol without stimuli. While it has a mistake, the names that were given stay."""
        draft, self._protocol = self._draft, protocol
        self._source.setVisible(draft.has_person)
        for part in (self.table, self.processing):
            part.setEnabled(not draft.resumed)
        try:
            known = protocol or draft.base_protocol()
            mapping = marker_map(protocol) if protocol else chosen_markers(known, draft.edit)
            self.table.show_mapping(mapping, known, bool(protocol) and has_example_markers(known))
        except UserError:
            self.table.show_mapping({}, None)
        self.processing.refresh()
        self.timeline.show_protocol(protocol)
        self.show_counts()

    def show_counts(self) -> None:
        """Show the markers that have arrived."""
        counts, protocol = self._draft.marker_counts, self._protocol
        self.table.show_counts(counts)
        self._fit_guide()
        self._listen.setText("Stop listening" if self._marker_listener.listening else "Listen")
        self._listen.setEnabled(bool(self._draft.choices.device.markers))
        if self._marker_listener.listening and (self._marker_listener.error or not counts):
            self.status.setText(self._marker_listener.error or "Listening. Run a few trials in the other program.")
        else:
            self.status.setText(f"The classes are {listing(protocol.classes, 8)}." if protocol else "")

    def offer_sources(self) -> None:
        """List the marker streams that were found, and the amplifier's trigger channels."""
        draft = self._draft
        triggers = [draft.electrode(name) for name, kind in draft.channel_types().items() if kind == "stim"]
        options = {one.source: f"LSL stream {one.name}" for one in self._listener.streams if one.is_markers}
        options |= {f"channel:{name}": f"The amplifier's channel {name}" for name in triggers}
        if chosen := draft.choices.device.markers:
            options.setdefault(chosen, f"{chosen.partition(':')[2]} (not found)")
        self._streams.set_options(options | {"": "None: record EEG alone"})
        self._fields.refresh()

    def _toggle(self) -> None:
        if self._marker_listener.listening:
            self._marker_listener.release()
        else:
            self._marker_listener.listen()
