"""One trial: its timing, look, instructions and processing, with a timeline and the participant's view of it."""

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtGui import QHideEvent, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QLayout, QPlainTextEdit, QWidget

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.options import PresenterOptions
from ui.desktop import theme
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.fields import Choice, Fields
from ui.desktop.widgets.frames import column, form, is_tall, make_shrinkable, row
from ui.desktop.widgets.text import OneLine
from ui.desktop.wizard.design.processing_form import ProcessingForm, from_to, narrow
from ui.desktop.wizard.design.screen_preview import ScreenPreview
from ui.desktop.wizard.design.timeline import TrialTimeline
from ui.desktop.wizard.design.trial_parts import overlap_note

_DURATION_SPAN, _PAUSE_SPAN = (1, 120_000, 50), (0, 600_000, 50)  # ms
_FIXATIONS = {"cross": "Cross", "dot": "Dot", "none": "None"}
_BACKGROUNDS = {"#808080": "On grey", "#000000": "On black", "#ffffff": "On white"}
_FRAMES = "It is shown for the nearest whole number of frames"
_JITTER = "Each is drawn evenly between the two. Make them equal for no jitter"


class TrialPanel(QWidget):
    """Its fields are a `Design`'s."""

    def __init__(self, fields: Fields) -> None:
        super().__init__()
        self._fields, self._options = fields, PresenterOptions()
        self._protocol: Protocol | None = None

        def jittered(name: str) -> QLayout:
            return from_to(*(fields.number(f"{name}_{end}", _PAUSE_SPAN, " ms", _JITTER) for end in ("from", "to")))

        self._background = fields.choice("background", _BACKGROUNDS)
        degrees = "In degrees of visual angle"
        width, height = (narrow(fields.number(side, (0.1, 120, 0.1), "°", degrees)) for side in ("width", "height"))
        self._rows: dict[str, tuple[str, QWidget | QLayout]] = {
            "cue": ("Cue", narrow(fields.number("cue", _PAUSE_SPAN, " ms", "The square to look at is marked"))),
            "prime": ("Prime", narrow(fields.number("prime", _DURATION_SPAN, " ms", _FRAMES))),
            "prime_gap_to": ("Gap", jittered("prime_gap")),
            "duration": ("Stimulus", narrow(fields.number("duration", _DURATION_SPAN, " ms", _FRAMES))),
            "imagery_gap_to": ("Gap", jittered("imagery_gap")),
            "imagery": ("Imagery", narrow(fields.number("imagery", _DURATION_SPAN, " ms", _FRAMES))),
            "interval_to": ("Interval", jittered("interval")),
            "width": ("Size", row((width, 1), theme.label("by", "muted"), (height, 1), gap=6)),
            "fixation": ("Fixation", row((fields.choice("fixation", _FIXATIONS), 1), (self._background, 1), gap=6)),
        }
        self._timing, self.processing = form(*self._rows.values()), ProcessingForm(fields)
        self.instructions = QPlainTextEdit(placeholderText="None. The trials begin without a key press")
        self.instructions.setAccessibleName("Instructions")
        self.instructions.setTabChangesFocus(True)
        make_shrinkable(self.instructions, 44)
        self.instructions.textChanged.connect(self._take_instructions)

        self.preview, self.timeline, self.note = ScreenPreview(), TrialTimeline(), OneLine(role="warning")
        self.shown = Choice()
        self.shown.setAccessibleName("What is previewed")
        self.shown.currentIndexChanged.connect(self._choose_preview)
        self.timeline.clicked.connect(self._show_part)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._play_on)
        play = button("Play", lambda: self._play(0), "One trial at about its own pace, without sound or flicker")
        self._forms = row((column(self._timing, None), 1), (column(self.processing, None), 1), gap=18)
        left = column(self._forms, theme.label("Instructions", "muted"), (self.instructions, 1), gap=4)
        right = column(row((self.shown, 1), play, gap=6), (self.preview, 1), gap=6)
        self._columns = row((left, 5), (right, 3), gap=18)
        self.setLayout(column((self._columns, 4), (self.timeline, 1), self.note, gap=8))

    def show_protocol(self, protocol: Protocol | None, options: PresenterOptions) -> None:
        """Show a protocol that has stimuli. While it has a mistake only the fields are shown, to mend it in."""
        fields, self._protocol, self._options = self._fields, protocol, options
        flickers = protocol.flickers if protocol else self._timing.isRowVisible(0)
        for index, path in enumerate(self._rows):
            self._timing.setRowVisible(index, fields.get(path) is not None and (path != "cue" or flickers))
        colour = fields.get("background")
        self._background.set_options({**_BACKGROUNDS, colour: _BACKGROUNDS.get(colour, f"On {colour}")})
        self.processing.refresh()
        if (text := fields.get("instructions") or "") != self.instructions.toPlainText():
            with QSignalBlocker(self.instructions):
                self.instructions.setPlainText(text)
        self.timeline.show_protocol(protocol)
        self.note.setText(overlap_note(protocol) if protocol else "")
        self.note.setVisible(bool(self.note.text()))
        if protocol:
            self.shown.set_options({name: f"Preview: {name}" for name in protocol.classes} | {"": "The instructions"})
        self._choose_preview()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a tall window the two forms stand one above the other, which leaves the width to the preview."""
        tall = is_tall(self)
        self._forms.setDirection(QBoxLayout.Direction.TopToBottom if tall else QBoxLayout.Direction.LeftToRight)
        self._columns.setStretch(0, 2 if tall else 5)

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def _take_instructions(self) -> None:
        self.shown.select("")
        self._fields.set("instructions", self.instructions.toPlainText())

    def _choose_preview(self) -> None:
        self._timer.stop()
        protocol, kinds = self._protocol, [part.kind for part in self.timeline.parts]
        self.preview.show_class(protocol, self._options, self.shown.value)
        self.timeline.select(kinds.index("stimulus") if protocol and self.shown.value else None)
        self.preview.show_part("stimulus" if self.shown.value else None)

    def _show_part(self, index: int) -> None:
        if not self.shown.value:
            self.shown.setCurrentIndex(0)
        self._timer.stop()
        self.timeline.select(index)
        self.preview.show_part(self.timeline.parts[index].kind)

    def _play(self, index: int) -> None:
        if index < len(self.timeline.parts):
            self._show_part(index)
            self._timer.start(round(1e3 * self.timeline.parts[index].shortest))
        else:
            self._choose_preview()

    def _play_on(self) -> None:
        self._play((self.timeline.current or 0) + 1)
