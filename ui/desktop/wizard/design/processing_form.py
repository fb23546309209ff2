"""The fields for the epoch, the filter, the reference and rejection."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QComboBox, QLayout, QWidget

from erpstudio.protocol.preprocessing import ERP_BAND
from ui.desktop import theme
from ui.desktop.widgets.fields import Fields, NumberBox
from ui.desktop.widgets.frames import form, row
from ui.desktop.widgets.text import set_tip
from ui.desktop.wizard.design.settings import REFERENCES

_USUAL_REFERENCES = ("M1, M2", "TP9, TP10", "P9, P10", "Cz")
_MIN_BOX_WIDTH = 78  # pixels


def narrow(box: NumberBox) -> NumberBox:
    """Let a box shrink below the width of its largest number."""
    box.setMinimumWidth(_MIN_BOX_WIDTH)
    return box


def from_to(first: NumberBox, second: NumberBox) -> QLayout:
    """Lay out the two ends of a span."""
    return row((narrow(first), 1), theme.label("to", "muted"), (narrow(second), 1), gap=6)


class ProcessingForm(QWidget):
    """Its fields are a `Design`'s."""

    def __init__(self, fields: Fields) -> None:
        super().__init__()
        self._fields = fields

        def epoch(prefix: str) -> QLayout:
            start = fields.number(prefix + "tmin", (-30_000, 120_000, 50), " ms", "The part before 0 is the baseline")
            return from_to(start, fields.number(prefix + "tmax", (1, 120_000, 50), " ms", "From the marker"))

        usual = [f"{edge:g} Hz (usual)" for edge in ERP_BAND]
        high_pass = fields.number("l_freq", (0, 500, 0.001), " Hz", "The high-pass, for the ERPs", usual[0])
        high_pass.setSingleStep(0.05)
        low_pass = fields.number("h_freq", (0, 5000, 0.5), " Hz", "The low-pass, for the ERPs", usual[1])
        self.reference = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.reference.setCompleter(None)  # type: ignore[arg-type]
        self.reference.addItems([*REFERENCES.values(), *_USUAL_REFERENCES])
        set_tip(self.reference, "Choose one, or type electrodes with commas. The saved EEG stays as it was recorded.")
        self.reference.activated.connect(self._take_reference)
        if line := self.reference.lineEdit():
            line.editingFinished.connect(self._take_reference)
        limit = fields.number("reject_uv", (0, 100_000, 10), " µV", "Peak to peak, at any electrode", "Never")
        self._form = form(
            ("Epoch", epoch("")),
            ("Second epoch", epoch("second_")),
            ("Filter", from_to(high_pass, low_pass)),
            ("", fields.check("notch", "Remove the mains frequency")),
            ("Re-reference", self.reference),
            ("Reject above", narrow(limit)),
        )
        self.setLayout(self._form)

    def refresh(self) -> None:
        """Show what the fields do not show by themselves."""
        self._form.setRowVisible(1, self._fields.get("second_tmax") is not None)
        with QSignalBlocker(self.reference):
            self.reference.setCurrentIndex(self.reference.findText(self._fields.get("reference")))
            self.reference.setEditText(self._fields.get("reference"))

    def _take_reference(self) -> None:
        if self.reference.currentText() != self._fields.get("reference"):
            self._fields.set("reference", self.reference.currentText())
