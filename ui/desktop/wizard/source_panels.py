"""The fields of each kind of source."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QWidget

from erpstudio.progress import Progress
from ui.desktop.jobs import Job
from ui.desktop.phrases import name_fields
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import clear_layout, column, form, holder, row
from ui.desktop.widgets.protocol_fields import EFFECTS
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import paragraph
from ui.desktop.wizard.choices import Choices, SourceName
from ui.desktop.wizard.draft import LAYOUTS
from ui.desktop.wizard.listener import Listener

if TYPE_CHECKING:
    from erpstudio.acquisition.boards.catalogue import Board
    from erpstudio.acquisition.discovery import SerialPort

_NO_STREAM = "No EEG stream yet. Start the amplifier's own program, and switch on its LSL output."
_INPUTS = {"mac_address": "MAC address", "ip_address": "IP address", "ip_port": "IP port", "timeout": "Timeout (s)"}
_INPUTS |= {"rate": "Rate (Hz)", "aux": "AUX electrode", "inputs": "Spare inputs", "config": "Other commands"}
_SPEEDS = {1.0: "As recorded", 2.0: "Twice as fast", 4.0: "4 times as fast", 10.0: "10 times as fast"}


def source_panels(choices: Choices, fields: Fields, listener: Listener) -> dict[SourceName, QWidget]:
    """Return a panel for each of `SOURCE_KINDS`."""
    return {
        "lsl": StreamPanel(choices, fields, listener),
        "brainflow": BoardPanel(choices, fields),
        "replay": _replay_panel(fields),
        "simulated": _simulation_panel(fields),
    }


class StreamPanel(QWidget):
    """The list refreshes while it is in view. No stream is chosen unasked: it could be the next room's."""

    def __init__(self, choices: Choices, fields: Fields, listener: Listener) -> None:
        super().__init__()
        self._choices, self._fields, self._listener = choices, fields, listener
        self.sources: list[str] = []
        self.table = TextTable("Streams", ("Stream", "Type", "Channels", "Computer"), _NO_STREAM)
        self.table.clicked.connect(self._choose)
        self.table.activated.connect(self._choose)
        listener.found.connect(self._show_streams)
        self._timer = QTimer(self, interval=2000)
        self._timer.timeout.connect(self._search)
        network = fields.check("choices.network", "Search the lab's network too", "Otherwise only this computer")
        self.setLayout(column((self.table, 1), network))

    def showEvent(self, event: QShowEvent) -> None:
        self._search()
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def _search(self) -> None:
        if not self._listener.job.running:
            self._listener.search()

    def _show_streams(self) -> None:
        streams, chosen = [one for one in self._listener.streams if not one.is_markers], self._choices.stream
        self.sources = [one.source for one in streams]
        rows: list[list[Cell]] = [
            [one.name, one.type, f"{one.n_channels} at {one.sfreq:g} Hz", "this one" if one.is_local else one.host]
            for one in streams
        ]
        self.table.show_rows(rows)
        self.table.clearSelection()
        if chosen in self.sources:
            self.table.selectRow(self.sources.index(chosen))

    def _choose(self) -> None:
        if self.table.chosen:
            self._fields.set("choices.stream", self.sources[self.table.chosen[0]])


def _survey(progress: Progress) -> "tuple[tuple[Board, ...], list[SerialPort]]":
    from erpstudio.acquisition.boards.catalogue import brainflow_boards
    from erpstudio.acquisition.discovery import serial_ports

    return brainflow_boards(), serial_ports()


class BoardPanel(QWidget):
    """It asks only for what the chosen board can use."""

    def __init__(self, choices: Choices, fields: Fields) -> None:
        super().__init__()
        self._choices, self._fields, self.job = choices, fields, Job(self)
        self._boards: dict[str, Board] = {}
        self._ports: list[SerialPort] = []
        self.inputs: dict[str, QComboBox] = {}
        self._board, self._inputs, problem = fields.choice("choices.board", {}), column(), paragraph(role="danger")
        self._board.setPlaceholderText("Choose a board")
        self._board.currentIndexChanged.connect(self._show_inputs)
        self.job.failed.connect(lambda text: problem.setText(name_fields(text)))
        again = button("Find ports", self._look, "After plugging in a board or its dongle")
        self.setLayout(column(row((self._board, 1), again), self._inputs, problem, None))

    def showEvent(self, event: QShowEvent) -> None:
        self._look()

    def _look(self) -> None:
        self.job.start("Listing boards", _survey, self._show_boards)

    def _show_boards(self, found: "tuple[tuple[Board, ...], list[SerialPort]]") -> None:
        self._boards, self._ports = {board.source: board for board in found[0]}, found[1]
        names = {key: board.name.replace("_", " ").title() for key, board in self._boards.items()}
        sizes = {key: f"  ({b.n_channels} at {b.sfreq:g} Hz)" if b.sfreq else "" for key, b in self._boards.items()}
        self._board.set_options({key: names[key] + sizes[key] for key in names})
        self._fields.refresh()
        self._show_inputs()

    def _show_inputs(self) -> None:
        clear_layout(self._inputs)
        board = self._boards.get(self._choices.board)
        keys = (*board.required, *board.optional, *board.family.settings, "config") if board else ()
        self.inputs = {key: self._input(key, board) for key in keys if board}
        names = {key: _INPUTS.get(key, key.replace("_", " ").capitalize()) for key in self.inputs}
        self._inputs.addLayout(form(*((names[key], box) for key, box in self.inputs.items())))

    def _input(self, key: str, board: "Board") -> QComboBox:
        box = QComboBox(editable=True)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for port in self._ports if key == "serial_port" else ():
            box.addItem(port.device)
            box.setItemData(box.count() - 1, port.description, Qt.ItemDataRole.ToolTipRole)
        box.addItems(list(board.family.settings.get(key, ())))
        box.setCurrentIndex(-1)
        box.setEditText(self._choices.device.board_options.get(key, ""))
        if line := box.lineEdit():
            line.setPlaceholderText("Needed" if key in board.required else "Optional")
            # Not at each key: half of an address is another device's.
            line.editingFinished.connect(partial(self._take, key))
        box.activated.connect(lambda: self._take(key))
        return box

    def _take(self, key: str) -> None:
        if self._choices.kind == "brainflow" and key in self.inputs:
            options = {**self._choices.device.board_options, key: self.inputs[key].currentText().strip()}
            self._fields.set("choices.device.board_options", options)


def _replay_panel(fields: Fields) -> QWidget:
    def ask_folder() -> None:
        choose(panel, "Choose recordings", "folder", lambda folder: fields.set("choices.replay", str(folder)))

    link = button("Or a whole folder…", ask_folder, role="link")
    asked = form(
        ("File", fields.path("choices.replay", "file", "Choose a recording")),
        ("", row(link, None)),
        ("Speed", fields.choice("choices.speed", _SPEEDS)),
    )
    panel = holder(column(paragraph("Real EEG with its own markers, played as if it were live."), asked, None))
    return panel


def _simulation_panel(fields: Fields) -> QWidget:
    asked = form(
        ("Cap", fields.choice("choices.simulated_cap", {name: name for name in LAYOUTS})),
        ("Responses", fields.choice("choices.effect", EFFECTS)),
    )
    return holder(column(paragraph("For practice. Everything that it records is labelled SIMULATED."), asked, None))
