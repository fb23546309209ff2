"""The participant's screen, the triggers, and the test of both with the sound."""

from argparse import ArgumentTypeError
from functools import partial
from typing import NamedTuple, get_args

from PySide6.QtGui import QGuiApplication, QHideEvent
from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from erpstudio.acquisition.source import SourceSettings
from erpstudio.progress import Progress
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.options import Corner, PresenterOptions
from ui.cli.arguments.values import pairs
from ui.desktop.widgets.buttons import button, menu_button
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import column, form, row
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.text import paragraph
from ui.desktop.wizard.draft import Draft


class _Result(NamedTuple):
    text: str
    warnings: list[str]
    keyboards: tuple[str, ...] = ()


def _test(options: PresenterOptions, protocol: Protocol | None, progress: Progress) -> _Result:
    from erpstudio.live.presenter.process import probe_equipment
    from erpstudio.protocol.presenter.flicker import check_flicker

    found = probe_equipment(options.model_copy(update={"response_keyboard": None}), demonstrate=True)
    screen = f"The screen runs at {found.refresh_rate:.1f} Hz." if found.vsync else ""
    sound = {"ptb": "Sound is precisely timed.", None: ""}.get(found.sound, "Sound plays.")
    flicker = check_flicker(protocol, found.refresh_rate, options.line_freq) if protocol and protocol.flickers else []
    return _Result(f"{screen} {sound}".strip(), [*found.warnings, *flicker], found.keyboards)


def _measure(
    source: SourceSettings, options: PresenterOptions, channel: str, sound: bool, progress: Progress
) -> _Result:
    from erpstudio.diagnostics.latency import measure_lag

    found = measure_lag(source, options, channel, progress=progress, sound=sound)
    stored = " Epochs will be corrected for it." if found.stored else ""
    return _Result(
        f"{'Sound' if sound else 'The screen'} lags by {found.lag * 1e3:.1f} ± {found.jitter * 1e3:.1f} ms.{stored}",
        list(found.warnings),
    )


class RoomPanel(QWidget):
    """What belongs to the room rather than to the protocol."""

    def __init__(self, draft: Draft, fields: Fields) -> None:
        super().__init__()
        self._draft, at = draft, "choices.presenter."
        self._screen = fields.choice(at + "screen", {})
        self._full = fields.check(at + "fullscreen", "Full screen", "Timing is reliable only in full screen")
        degrees = "With the distance, it turns degrees of visual angle into pixels"
        self._keyboard = fields.choice(at + "response_keyboard", {}, "“Test screen and sound” lists the keyboards")
        self._keyboards: tuple[str, ...] = ()
        port = fields.line(
            at + "response_port", "None", "The serial port of a box that sends a byte a press", blank=None
        )
        self._buttons = QLineEdit(placeholderText="1=left, 2=right, 3=space")
        self._buttons.setToolTip("The key that each of its buttons means")
        self._buttons.editingFinished.connect(partial(self._set_buttons, fields))
        screen = form(
            ("Screen", row((self._screen, 1), self._full)),
            ("Its width", fields.number(at + "screen_width_cm", (5, 1000, 0.5), " cm", degrees)),
            ("From the eyes", fields.number(at + "distance_cm", (5, 2000, 0.5), " cm")),
            ("Responses from", self._keyboard),
            ("Response box", row((port, 1), (self._buttons, 2))),
        )
        corners: dict[str | None, str] = {None: "None"}
        corners |= {corner: corner.replace("-", " ").capitalize() for corner in get_args(Corner)}
        codes = "Gets each onset's trigger code"
        triggers = form(
            ("Light sensor", fields.choice(at + "photodiode", corners, "A patch there turns white at each onset")),
            ("Serial port", fields.line(at + "serial_port", "None", codes, blank=None)),
            ("Parallel port", fields.line(at + "parallel_port", "None", codes, blank=None)),
            ("Trigger width", fields.number(at + "trigger_ms", (1, 100, 1), " ms", "Make it two samples or more")),
        )
        self._note, self.bar = paragraph(), JobBar()
        self.test = button("Test screen and sound", self._start_test, "Shows a picture there, and plays a tone")
        self.bar.job.running_changed.connect(self.test.setDisabled)
        self._sensors = QMenu(self)
        how = "Needs a light sensor taped to the screen's patch, or the sound output led to a spare channel"
        self._lag = menu_button("Measure the lag", self._sensors, how)
        tests = row(self.test, self._lag, (self._note, 1))
        self.setLayout(column(row((screen, 1), (triggers, 1), gap=24), tests, self.bar, None))

    def show_room(self) -> None:
        """List the screens that are connected now."""
        options, screens = self._draft.choices.presenter, QGuiApplication.screens()
        sizes = [screen.size() * screen.devicePixelRatio() for screen in screens]
        names = {index: f"{index + 1}: {size.width()} × {size.height()}" for index, size in enumerate(sizes)}
        names.setdefault(options.screen, f"{options.screen + 1}: not connected")
        self._screen.set_options(names)
        self._full.setEnabled(self._draft.has_person)
        self._sensors.clear()
        for channel, kind in self._draft.channel_types().items():
            if kind != "eeg":
                name = self._draft.electrode(channel)
                if options.photodiode:
                    self._sensors.addAction(
                        f"The light sensor is on {name}", partial(self._start_measuring, name, False)
                    )
                self._sensors.addAction(f"The sound output is on {name}", partial(self._start_measuring, name, True))
        self._lag.setEnabled(self._draft.has_person and not self._sensors.isEmpty())
        keyboards = filter(None, (*self._keyboards, options.response_keyboard))
        self._keyboard.set_options({None: "Any keyboard"} | {name: name for name in keyboards})
        self._buttons.setText(", ".join(f"{button}={key}" for button, key in options.response_buttons.items()))
        covers = self._draft.presenter().fullscreen and options.screen == screens.index(self.screen())
        note = "The stimuli will cover this window. P pauses them, and Escape stops them." if covers else ""
        self._note.setText(note if self._draft.has_person else "A simulated participant watches a small window.")

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # the lag test holds the amplifier
            self.bar.job.cancel()

    def _start_test(self) -> None:
        work = partial(_test, self._draft.presenter(), self._draft.valid_protocol())
        self.bar.job.start("Testing the screen and the sound", work, self._show_equipment)

    def _show_equipment(self, result: _Result) -> None:
        self._keyboards = result.keyboards
        self.show_room()
        self._show_test(result)

    def _set_buttons(self, fields: Fields) -> None:
        try:
            buttons = pairs(self._buttons.text()) if self._buttons.text().strip() else {}
        except ArgumentTypeError:
            self.bar.banner.say("Write the response box's buttons as in 1=left, 2=right.", "problem")
        else:
            fields.set("choices.presenter.response_buttons", buttons)

    def _start_measuring(self, channel: str, sound: bool) -> None:
        work = partial(_measure, self._draft.source(), self._draft.presenter(), channel, sound)
        self.bar.job.start("Measuring the lag", work, self._show_test)

    def _show_test(self, result: _Result) -> None:
        self.bar.banner.say([result.text, *result.warnings], "notice" if result.warnings else "info")
