"""Step 5: where the model comes from, and what is done with its decisions."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QTableWidgetItem

from erpstudio.errors import UserError, counted, listing
from erpstudio.processing.channels.montage import find_channel
from erpstudio.progress import Progress
from erpstudio.protocol.class_colours import class_colours
from erpstudio.protocol.definition import Protocol
from ui.desktop import theme
from ui.desktop.jobs import Job
from ui.desktop.plots.tree import TreeDiagram, TreeState
from ui.desktop.widgets.decoder_fields import MODEL_FILES, MethodChoice, electrodes_field, options_field
from ui.desktop.widgets.frames import card, column, form, holder, is_tall, make_shrinkable, row
from ui.desktop.widgets.guide import guide
from ui.desktop.widgets.table import editable_table
from ui.desktop.widgets.text import paragraph, set_tip
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.electrode_picker import ElectrodePicker
from ui.desktop.wizard.pages.base import Page
from ui.desktop.wizard.steps import MODES, earlier_runs

_EXPLAINED = {
    "learn": "Each trial is predicted before it is learned from, so the running score is honest.",
    "model": "The model is used as it is, from the first trial.",
    "earlier": "Predictions begin at once, and adapt to this participant.",
    "own": "Their model is made again from those runs, predicts at once, and goes on learning.",
    "off": "Averages are shown, and nothing is classified.",
}
_LATER = (
    ("Open the study", "It has all of the run's EEG and markers, just as if a decoder had been running."),
    ("Go to Methods", "Compare methods there, or train a model to use in the next recording."),
)
_CONFIDENCES = (0.8, 0.9, 0.95, 0.99, 0.999)  # those that are offered: a judgement


def _describe_model(path: Path, protocol: Protocol, electrodes: list[str], good: list[str], progress: Progress) -> str:
    from erpstudio.storage.model_file import load_model

    model = load_model(path)
    if not set(model.classes) & set(protocol.classes) and protocol.presentation:
        raise UserError(f"That model tells apart {listing(model.classes)}. Choose one trained on this experiment.")
    if absent := [name for name in model.ch_names if find_channel(name, electrodes) is None]:
        raise UserError(f"That model needs {listing(absent)}, which this cap lacks. Choose another.")
    trained = f"{model.method}, for {listing(model.classes, 4)}, on {counted(len(model.ch_names), 'electrode')}."
    if bads := [name for name in model.ch_names if find_channel(name, good) is None]:
        trained += f" It needs {listing(bads)}, marked bad, and will get an interpolation from the others."
    return f"{trained} It was trained on SIMULATED data." if model.simulated else trained


class DecoderPage(Page):
    """The defaults need no change."""

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        fields = self.fields
        self.job = Job(self)
        self.job.failed.connect(self._refuse_model)
        self._notes = {mode: paragraph(text) for mode, text in _EXPLAINED.items()}
        for note in self._notes.values():
            note.setContentsMargins(23, 0, 0, 0)
        radios = zip(fields.radios("choices.mode", MODES), self._notes.values(), strict=True)
        self.method, self._about_model = MethodChoice(), paragraph()
        self.method.chosen.connect(partial(fields.set, "edit.method"))
        electrodes = electrodes_field(fields, "choices.electrodes")
        options = options_field(fields, "edit.options")
        self._learning = holder(form(("Method", self.method), ("Options", options), ("Electrodes", electrodes)))
        model = fields.path("choices.model", "file", "Choose a model", kinds=MODEL_FILES)
        self._saved = holder(form(("Model file", model), ("", self._about_model)))
        modes = column(*(column(radio, note, gap=2) for radio, note in radios), gap=12, margins=(0, 4, 0, 10))
        self._source = card("Model", modes, self._learning, self._saved, None)

        levels = {level: f"{100 * level:g}%" for level in sorted({*_CONFIDENCES, draft.choices.confidence})}
        sure = "Evidence is added up over trials until it is this sure. Higher is slower, and wrong less often."
        port = fields.number("choices.tcp_port", (1, 65535, 1), tip="Each decision is one line of JSON")
        lan = fields.check("choices.tcp_network", "Accept other computers", "Anyone on the network can then listen")
        self._tcp = holder(row(port, lan, None))
        self.commands = editable_table("Commands", ("Class", "Command that is sent"))
        self.commands.itemChanged.connect(self._take_command)
        set_tip(self.commands, "Click a command to change it")
        outputs = form(
            ("Confidence", fields.choice("choices.confidence", levels, sure)),
            ("Send", fields.check("choices.lsl_output", "On an LSL stream", "Its name is erpstudio-decisions")),
            ("", fields.check("choices.tcp_output", "Over TCP", "To programs on this computer that connect")),
            ("Port", self._tcp),
        )
        self._decisions = card("Decisions", outputs, (self.commands, 100), None)
        self.tree, self.head = TreeDiagram(), ElectrodePicker(draft, fields)
        make_shrinkable(self.tree, 120)
        self._tree = card("What it tells apart", (self.tree, 1))
        title = row(theme.label("Electrodes", "heading"), (paragraph("Click one to leave it out, or to add it."), 1))
        self._head = card("", title, (self.head, 1))
        left, right = column((self._source, 1), (self._tree, 100)), column((self._decisions, 1), (self._head, 1))
        self._later = card("", (guide("To decode this run later", _LATER), 1))
        self.setLayout(column((row((left, 1), (right, 1)), 1), (self._later, 1)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_cards()

    def _fit_cards(self) -> None:
        decodes = self.draft.choices.mode != "off"
        self._tree.setVisible(is_tall(self) and decodes)
        self._later.setVisible(is_tall(self) and not decodes)

    def react(self, path: str) -> None:
        draft, mode, protocol = self.draft, self.draft.choices.mode, self.draft.valid_protocol()
        self._source.setEnabled(protocol is not None)
        self._decisions.setEnabled(protocol is not None and mode != "off")
        for part in (self._learning, self._head):
            part.setVisible(mode in ("learn", "earlier", "own"))
        self.head.show_choice()
        self._fit_cards()
        self._saved.setVisible(mode == "model")
        self._tcp.setEnabled(draft.choices.tcp_output)
        if protocol and not path:
            self.method.offer(protocol, draft.edit.method)
            self._show_commands(protocol)
            self.tree.set_state(protocol.class_tree, TreeState(), class_colours(protocol.classes))
            self._count_earlier()
        if protocol and path in ("", "choices.mode", "choices.model"):
            self._examine_model(protocol)

    def _count_earlier(self) -> None:
        try:
            theirs, own = earlier_runs(self.draft)
        except UserError:
            return
        done = f"They have {counted(len(own), 'run')} of this task." if own else "They have not done this task yet."
        self._notes["own"].setText(f"{_EXPLAINED['own']} {done}")
        others = len({run.subject for run in theirs})
        found = (
            f"{counted(others, 'other participant')} did this task."
            if others
            else "Nobody else has done this task yet."
        )
        self._notes["earlier"].setText(f"{_EXPLAINED['earlier']} {found}")

    def _examine_model(self, protocol: Protocol) -> None:
        chosen = self.draft.choices
        self.job.cancel()
        self.draft.model_problem = ""
        self._about_model.clear()
        if chosen.mode == "model" and chosen.model:
            spare = self.draft.spare_inputs()
            electrodes = [*map(self.draft.electrode, self.draft.eeg_channels()), *spare]
            good = [*self.draft.good_electrodes(), *spare]
            work = partial(_describe_model, Path(chosen.model), protocol, electrodes, good)
            self.job.start("Opening the model", work, self._about_model.setText)

    def _refuse_model(self, message: str) -> None:
        self.draft.model_problem = message
        self.changed.emit()

    def _show_commands(self, protocol: Protocol) -> None:
        colours = class_colours(protocol.classes)
        self.commands.setVisible(not protocol.traits.selects)  # a speller sends symbols, and not its classes
        with QSignalBlocker(self.commands):
            self.commands.setRowCount(len(protocol.classes))
            for index, (name, spec) in enumerate(protocol.classes.items()):
                cell = QTableWidgetItem(name)
                cell.setFlags(Qt.ItemFlag.ItemIsEnabled)
                cell.setData(Qt.ItemDataRole.DecorationRole, QColor(colours[name]))
                command = self.draft.edit.commands.get(name) or spec.command or name
                self.commands.setItem(index, 0, cell)
                self.commands.setItem(index, 1, QTableWidgetItem(command if command.isprintable() else repr(command)))

    def _take_command(self, item: QTableWidgetItem) -> None:
        if name := self.commands.item(item.row(), 0):
            commands = {**self.draft.edit.commands, name.text(): item.text()}
            self.fields.set("edit.commands", {key: text for key, text in commands.items() if text})
