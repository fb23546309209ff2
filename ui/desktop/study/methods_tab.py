"""Comparing methods on trials that they did not learn from, and training one."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox, QSizePolicy

from erpstudio.errors import UserError
from erpstudio.progress import Progress
from erpstudio.protocol.definition import Protocol
from ui.desktop.jobs import Job
from ui.desktop.phrases import parse_varied
from ui.desktop.plots.confusion import ConfusionPlot
from ui.desktop.study.selection import DataSelection
from ui.desktop.study.tab import CHOOSE_DATA, Tab
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.decoder_fields import MODEL_FILES, method_summaries, options_field
from ui.desktop.widgets.fields import Choice, Fields
from ui.desktop.widgets.frames import card, clear_layout, column, row
from ui.desktop.widgets.plot_card import plot_card
from ui.desktop.widgets.table import TextTable
from ui.desktop.widgets.text import paragraph, set_tip

if TYPE_CHECKING:
    from erpstudio.analysis.cross_validation.results import Evaluation
    from erpstudio.analysis.export.display import FormattedTable


_CLEANED = "By the study's cleaning, with bad channels interpolated. It needs several participants, to leave some out"
_STEPS = (
    CHOOSE_DATA,
    ("Tick the methods", "Point at one to read what it does. All are scored on the same trials."),
    ("Press Compare", "You get each method's score against chance, the classes that it confuses, and the details."),
    ("Press Train and save to keep a model", "It can then classify other files, or the next recording as it runs."),
)


@dataclass
class MethodsForm:
    """What to compare."""

    methods: tuple[str, ...] = ("auto",)
    vary: str = ""
    permutations: int | None = None
    published: bool = False
    cleaned: bool = False


@dataclass(frozen=True)
class _Comparison:
    """An evaluation, worded."""

    evaluation: "Evaluation"
    summary: "FormattedTable"
    verdicts: list[str] = field(default_factory=list)
    details: "list[dict[str, FormattedTable]]" = field(default_factory=list)

    @property
    def simulated(self) -> bool:
        return self.evaluation.simulated

    @property
    def warnings(self) -> list[str]:
        return [*(note for result in self.evaluation.results for note in result.notes), *self.evaluation.warnings]


def _compare(wanted: MethodsForm, selection: DataSelection, progress: Progress) -> _Comparison:
    from erpstudio.analysis.cross_validation.evaluation import evaluate

    if not wanted.methods:
        raise UserError("Tick one or more methods.")
    vary = parse_varied(wanted.vary)
    evaluation = evaluate(
        replace(selection.request(), method=None),
        wanted.methods,
        selection.split,
        cleaned=wanted.cleaned,
        vary=vary,
        permutations=wanted.permutations or 0,
        published=wanted.published and "miracle" in wanted.methods,
        scheduler=selection.cluster or None,
        progress=progress,
    )
    return _format_evaluation(evaluation)


def _format_evaluation(evaluation: "Evaluation") -> _Comparison:
    from erpstudio.analysis.export import display
    from erpstudio.analysis.export.tables import ALONE, OVERALL, THROUGH, evaluation_tables

    tables = evaluation_tables(evaluation)
    scored = _Comparison(evaluation, display.show_table(tables, "summary"))
    for result in evaluation.results:
        show = partial(display.show_table, tables, method=result.label, phase=result.phase)
        shown = {
            "Each class": show("classes", rows=result.rows, node=OVERALL),
            "Each node alone": show("nodes", rows=result.rows, scope=ALONE),
            "Each node through the tree": show("nodes", rows=result.rows, scope=THROUGH),
            "Each level": show("levels", rows=result.rows),
            "Each part left out": show("left_out"),
            "By window length": show("window_lengths"),
            "Spelling": show("spelling"),
            "Published split (optimistic)": show("published_split"),
        }
        scored.details.append({title: table for title, table in shown.items() if table.rows})
        caution = f" {result.published.caution}" if result.published else ""
        scored.verdicts.append(f"{evaluation.title(result)}: {display.verdict(result)}{caution}")
    return scored


def _train(method: str, out: Path, selection: DataSelection, progress: Progress) -> list[str]:
    from erpstudio.analysis.dataset.dataset import load_dataset
    from erpstudio.analysis.training import describe_rows, train_model
    from erpstudio.storage.model_file import save_model

    dataset = load_dataset(replace(selection.request(), method=method), progress, decimate=True)
    model = train_model(dataset, progress)
    save_model(model, out)
    notes = [note for fitted in model.phases.values() for note in fitted.decoder.notes()]
    data = f"{'SIMULATED ' if model.simulated else ''}{selection.describe()}"
    rows = [f"For the {phase} epoch it had {describe_rows(dataset, phase)}." for phase in dataset.trials]
    return [f"Trained {method} on {data}, and saved it as {out.name}.", *rows, *notes, *dataset.warnings]


class MethodsTab(Tab):
    """All methods are tested on the same folds. Select one in the results to see its details."""

    def __init__(self, selection: DataSelection) -> None:
        super().__init__(selection)
        self.wanted, self.listing = MethodsForm(), Job(self)
        self.scored: _Comparison | None = None
        self.boxes: dict[str, QCheckBox] = {}
        self._methods, own = column(gap=3), Fields(self.wanted, self)
        self.protocol_changed.connect(self._list_methods)
        self._published = own.check(
            "published", "MIRACLE's published split too", "It is optimistic, and is labelled so"
        )
        self._published.hide()
        shuffles = own.number("permutations", (0, 100_000, 100), " shuffles", "Slow: each one trains again", "None")
        rows = [
            *self.data_rows(),
            ("Methods", column(self._methods, self._published, gap=3)),
            ("Options", options_field(self.fields, "options")),
            ("Vary", own.line("vary", "Nothing", "Compare values of an option, as in k=1,2,3")),
            ("p-value", shuffles),
            *self.validation_rows(),
            ("Score", own.check("cleaned", "With blinks corrected", _CLEANED)),
        ]
        self.summary, self.details, self.topic = TextTable("Scores"), TextTable("Details"), Choice()
        self.summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.summary.selectionModel().selectionChanged.connect(self._show_result)
        self.topic.currentIndexChanged.connect(self._show_details)
        self.confusion = ConfusionPlot()
        self.verdict = paragraph()
        export = button("Save all tables…", self._ask_for_folder, "Every figure, as CSV files", "link")
        scores = card("", self.summary, row((self.verdict, 1), export))
        below = row((plot_card("Confusion", self.confusion), 2), (card("", self.topic, self.details), 3))
        self.go = self.action("Compare", self._start_comparing, "Score the ticked methods")
        self.train = button("Train and save…", self._ask_for_model, "Fit one method to all of this data")
        self.bar.job.running_changed.connect(self.train.setDisabled)
        purpose = "How well each method does on EEG that it did not learn from."
        self.lay_out(rows, [self.go, self.train], column(scores, (below, 1)), purpose, _STEPS)

    def _list_methods(self, protocol: Protocol) -> None:
        self.listing.start("Listing methods", partial(method_summaries, protocol.traits), self._offer)

    def _offer(self, summaries: dict[str, str]) -> None:
        clear_layout(self._methods)
        self.boxes = {name: QCheckBox(name) for name in summaries}
        for name, box in self.boxes.items():
            box.setChecked(name in self.wanted.methods)
            set_tip(box, summaries[name])
            box.toggled.connect(self._tick)
            self._methods.addWidget(box)
        self._tick()

    def _tick(self) -> None:
        self.wanted.methods = tuple(name for name, box in self.boxes.items() if box.isChecked())
        self._published.setVisible("miracle" in self.wanted.methods)

    def _start_comparing(self) -> None:
        self.start("Comparing", partial(_compare, replace(self.wanted)), self._show)

    def _show(self, scored: _Comparison) -> None:
        self.scored, table = scored, self.summary
        self.add_to_caption(scored.evaluation.description)
        table.show_rows(scored.summary.rows, scored.summary.headings)
        table.setFixedHeight(table.rowHeight(0) * (min(len(scored.summary.rows), 6) + 1) + 16)
        table.selectRow(0)
        self._show_result()

    @property
    def _row(self) -> int:
        return next(iter(self.summary.chosen), 0)

    def _show_result(self) -> None:
        if self.scored:
            result = self.scored.evaluation.results[self._row]
            score = result.overall
            self.verdict.setText(self.scored.verdicts[self._row])
            self.confusion.set_counts(score.classes, score.confusion, self.colours(score.classes), result.rows)
            self.topic.set_options({title: title for title in self.scored.details[self._row]})
            self._show_details()

    def _show_details(self) -> None:
        if self.scored:
            shown = self.scored.details[self._row][self.topic.value]
            self.details.show_rows(shown.rows, shown.headings)

    def _ask_for_folder(self) -> None:
        choose(self, "Choose a folder for the tables", "folder", self.save_tables, self.selection.study.root)

    def save_tables(self, folder: Path) -> None:
        """Write every figure of the comparison."""
        from erpstudio.analysis.export.tables import evaluation_tables
        from erpstudio.storage.result_tables import write_tables

        assert self.scored is not None
        write_tables(folder, evaluation_tables(self.scored.evaluation), self.scored.simulated)
        self.bar.banner.say(f"The tables are in {folder}.", "info")

    def _ask_for_model(self) -> None:
        methods = self.wanted.methods
        if len(methods) > 1 and self.scored and self.scored.evaluation.results[self._row].method in methods:
            methods = (self.scored.evaluation.results[self._row].method,)
        if len(methods) != 1:
            self.bar.banner.say("Tick one method to train, or compare several and select one in the results.")
            return
        start = self.selection.free_path(f"{methods[0]}_model", ".zip")
        choose(
            self, f"Save the {methods[0]} model", "save", partial(self._start_training, methods[0]), start, MODEL_FILES
        )

    def _start_training(self, method: str, out: Path) -> None:
        work = partial(_train, method, out, replace(self.selection))
        self.bar.job.start("Training", work, lambda notes: self.bar.banner.say(notes, "info"))
