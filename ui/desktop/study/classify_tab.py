"""Applying a saved model to recordings, or to ERPs whose class is unknown."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt

from erpstudio.errors import UserError, listing
from erpstudio.progress import Progress
from erpstudio.storage.predictions import write_predictions
from ui.desktop.phrases import parse_markers
from ui.desktop.plots.bars import BarsPlot
from ui.desktop.study.selection import DataSelection
from ui.desktop.study.tab import Tab
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.decoder_fields import MODEL_FILES
from ui.desktop.widgets.frames import card, row
from ui.desktop.widgets.plot_card import plot_card
from ui.desktop.widgets.protocol_fields import markers_field
from ui.desktop.widgets.table import Cell, TextTable
from ui.desktop.widgets.text import paragraph

if TYPE_CHECKING:
    from erpstudio.analysis.predicting import Predictions


_COLUMNS = ("File", "Onset (s)", "Marker", "Predicted", "Probability", "Note")
_RARE = " A rare class is predicted when it is likelier than usual, even if it is not the likeliest."
_STEPS = (
    ("Choose a model", "The Methods tab trains one, and so does each recording in which the decoder learns."),
    ("Choose the data", "Drop files here, or choose them under Data. They are not imported into the study."),
    ("Press Classify", "You get each prediction with every class's probability, which can be saved as CSV."),
)


def _classify(selection: DataSelection, progress: Progress) -> "Predictions":
    from erpstudio.analysis.predicting import predict_files
    from erpstudio.storage.model_file import load_model

    if not selection.model:
        raise UserError("Choose a model. The Methods tab trains one, and each recording leaves one.")
    model = load_model(selection.model)
    return predict_files(model, selection.inputs(), parse_markers(selection.events), progress=progress)


class ClassifyTab(Tab):
    """It gives no score: the model may have learned from these very files."""

    def __init__(self, selection: DataSelection) -> None:
        super().__init__(selection)
        self.result: Predictions | None = None
        self.table = TextTable("Predictions", _COLUMNS)
        self.table.selectionModel().selectionChanged.connect(self._show_row)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.shares = BarsPlot("Probabilities", "probability", "Select a prediction to see each class's probability")
        self._counts = paragraph()
        export = button("Save as CSV…", self._ask_where, "Every row, with every class's probability", "link")
        rows = [
            ("Model", self.fields.path("model", "file", "Choose a model", kinds=MODEL_FILES)),
            *self.source_rows(),
            ("Markers", markers_field(self.fields, "events")),
        ]
        listed = card("", (self.table, 1), row((self._counts, 1), export))
        self.go = self.action("Classify", lambda: self.start("Classifying", _classify, self._show), "Apply the model")
        results = row((listed, 5), (plot_card("Probabilities", self.shares), 2))
        self.lay_out(
            rows, [self.go], results, "A prediction for each marked trial or stored ERP. No label is needed.", _STEPS
        )

    def _show(self, found: "Predictions") -> None:
        self.result = found
        colours = self.colours(found.classes)
        rows: list[list[Cell]] = [
            [
                Path(one.file).name,
                "–" if one.onset is None else f"{one.onset:.2f}",
                one.marker,
                (one.predicted, colours[one.predicted]),
                f"{one.probabilities[one.predicted]:.1%}",
                ("artefact" if one.rejected else "", "warning"),
            ]
            for one in found.rows
        ]
        self.table.show_rows(rows)
        self.table.setColumnWidth(0, min(self.table.columnWidth(0), 190))
        self.table.selectRow(0)
        counts = Counter(one.predicted for one in found.rows).most_common()
        rare = any(one.probabilities[one.predicted] < max(one.probabilities.values()) for one in found.rows)
        tally = listing(f"{count} {name}" for name, count in counts)
        self._counts.setText(f"Predicted: {tally}.{_RARE if rare else ''}")
        self._show_row()

    def _show_row(self) -> None:
        if self.result and self.table.chosen:
            self.shares.set_shares(
                self.result.rows[self.table.chosen[0]].probabilities, self.colours(self.result.classes)
            )

    def _ask_where(self) -> None:
        assert self.result is not None
        save = partial(write_predictions, rows=self.result.rows, classes=self.result.classes)
        choose(
            self, "Save the predictions", "save", save, self.selection.free_path("predictions", ".csv"), "CSV (*.csv)"
        )
