"""The dialogs for the study's cleaning, the conditions and the figure for print."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QCheckBox, QLayout, QWidget

from erpstudio.errors import UserError, split_names
from erpstudio.protocol.preprocessing import Preprocessing, Reference
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.dialog import Dialog
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import form, grid
from ui.desktop.widgets.text import Banner, paragraph

if TYPE_CHECKING:
    from erpstudio.analysis.erp.averaging.conditions import Conditions
    from erpstudio.analysis.erp.averaging.erps import Erps
    from erpstudio.analysis.erp.cleaning.settings import Cleaning
    from erpstudio.analysis.report.erp_figure import FigureOptions

_BAD_CHANNELS = {
    "find": "Find them, and interpolate",
    "marked": "Interpolate the marked ones",
    "drop": "Leave them out",
}
_EYES = {"auto": "Automatic", "ica": "ICA", "regression": "Regression", "none": "No correction"}
_NUMBER = r"\s*(-?\d{1,6}(?:\.\d+)?)\s*"


def _span(text: str, field: str, unit: float = 1e3) -> tuple[float, float] | None:
    """Read two numbers, by default milliseconds into seconds."""
    if not text:
        return None
    if not (match := re.fullmatch(f"{_NUMBER}(?:to|,| ){_NUMBER}", text.replace("−", "-"))):
        raise UserError(f"In “{field}”, write two numbers, as in -200 to 800, and not {text!r}.")
    return float(match[1]) / unit, float(match[2]) / unit


def _span_text(span: Any) -> str:
    return f"{1e3 * span[0]:g} to {1e3 * span[1]:g}" if isinstance(span, tuple) else span or ""


def _reference_text(reference: Reference | None) -> str:
    return reference if isinstance(reference, str) else ", ".join(reference or ())


def _defaults(protocol: Preprocessing | None) -> list[str]:
    """Say what the empty fields mean: the high-pass, low-pass, reference, epoch and limit."""
    if not protocol:
        return ["The protocol's"] * 5
    epoch = protocol.epochs[protocol.phases[0]]
    values = [
        *(f"{hz:g} Hz" for hz in protocol.erp_band),
        _reference_text(protocol.reference),
        f"{_span_text((epoch.tmin, epoch.tmax))} ms",
        f"{protocol.reject_uv:g} µV" if protocol.reject_uv else "none",
    ]
    return [f"The protocol's: {value}" for value in values]


def _named(text: str, field: str) -> dict[str, tuple[str, ...]]:
    parts = [part.partition("=") for part in split_names(text, ";")]
    if not all(name.strip() and split_names(classes) for name, _, classes in parts):
        raise UserError(f"In “{field}”, write a new name and its classes, as in NAME = face, car, and not {text!r}.")
    return {name.strip(): split_names(classes) for name, _, classes in parts}


def _named_text(named: Mapping[str, Sequence[str]]) -> str:
    return "; ".join(f"{name} = {', '.join(classes)}" for name, classes in named.items())


class _Form(Dialog):
    """Fields over plain values. A mistake in them is told in the dialog, which stays open."""

    def __init__(self, parent: QWidget, title: str, **values: Any) -> None:
        super().__init__(parent, title)
        self.values, self.banner = SimpleNamespace(**values), Banner()
        self.fields = Fields(self.values, self)
        self.setMinimumWidth(480)

    def show_form(self, words: str, rows: list[tuple[str, QWidget | QLayout]], text: str, act: Callable) -> None:
        main = button(text, lambda: self.attempt(act), role="primary")
        self.lay_out(paragraph(words), form(*rows), self.banner, None, main=main)
        self.open()

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except UserError as error:
            self.banner.say(str(error), "problem")


class CleaningDialog(_Form):
    """One set of settings for the whole study."""

    def __init__(
        self,
        parent: QWidget,
        cleaning: "Cleaning",
        protocol: Preprocessing | None,
        then: Callable[["Cleaning"], object],
    ) -> None:
        reference = _reference_text(cleaning.reference)
        texts = {"reference": reference, "epoch": _span_text(cleaning.epoch), "baseline": _span_text(cleaning.baseline)}
        limit = {"rejects": cleaning.reject_uv != 0, "reject_uv": cleaning.reject_uv or None}
        super().__init__(parent, "Cleaning", **(dict(cleaning) | texts | limit))
        self._cleaning, self._then, fields, own = cleaning, then, self.fields, _defaults(protocol)
        rows: list[tuple[str, QWidget | QLayout]] = [
            ("High-pass", fields.number("l_freq", (0, 30, 0.001), " Hz", "Above 0.1 Hz, it distorts ERPs", own[0])),
            ("Low-pass", fields.number("h_freq", (0, 1000, 1), " Hz", "", own[1])),
            ("Reference", fields.line("reference", own[2], "Electrodes with commas, or average, or recorded")),
            ("Epoch", fields.line("epoch", own[3], "From and to in ms, such as -200 to 800")),
            ("Baseline", fields.line("baseline", "Up to the marker", "From and to in ms, or none")),
            ("Bad channels", fields.choice("bad_channels", _BAD_CHANNELS)),
            ("Blinks", fields.choice("eyes", _EYES, "Automatic is ICA or, with few electrodes, regression on EOG")),
            ("Reject", fields.check("rejects", "Epochs that are too large")),
            ("Peak to peak over", fields.number("reject_uv", (0, 5000, 10), " µV", "", own[4])),
            ("Steps over", fields.number("step_uv", (0, 1000, 5), " µV", "Between adjacent 100 ms", "Not tested")),
            ("Flat under", fields.number("flat_uv", (0, 100, 0.1), " µV", "At any electrode", "Not tested")),
        ]
        self.show_form("These settings are saved with the study. No recording is changed.", rows, "Apply", self._apply)

    def _apply(self) -> None:
        values = dict(vars(self.values))
        text, baseline = values["reference"], values["baseline"]
        values["reference"] = text.lower() if text.lower() in ("average", "recorded") else split_names(text) or None
        values["epoch"] = _span(values["epoch"], "Epoch")
        values["baseline"] = "none" if baseline.lower() == "none" else _span(baseline, "Baseline")
        if not values.pop("rejects"):
            values["reject_uv"] = 0
        self._then(self._cleaning.changed(**values))
        self.accept()


class ConditionsDialog(_Form):
    """Which trials make up each wave."""

    def __init__(
        self, parent: QWidget, conditions: "Conditions", erps: "Erps | None", then: Callable[["Conditions"], object]
    ) -> None:
        texts = {name: _named_text(getattr(conditions, name)) for name in ("join", "difference")}
        texts |= {"where": "; ".join(conditions.where), "responses": ", ".join(conditions.responses)}
        super().__init__(parent, "Conditions", **(vars(conditions) | texts))
        self._conditions, self._then, fields = conditions, then, self.fields
        columns = {"": "Nothing"} | {name: name for name in (*(erps.columns if erps else ()), conditions.by) if name}
        rows: list[tuple[str, QWidget | QLayout]] = [
            ("Join", fields.line("join", "NAME = class, class", "Pool classes. Part several with semicolons")),
            ("Difference", fields.line("difference", "NAME = first, second", "The first minus the second")),
            ("Trials", fields.check("correct", "Only those with a correct response")),
            ("Where", fields.line("where", "response=left; response_time<0.8", "Tests of columns of events.tsv")),
            ("By", fields.choice("by", columns, "Split each class by a column of events.tsv")),
            ("Lock", fields.choice("lock", {"stimulus": "To the stimulus", "response": "To the response"})),
            ("Responses", fields.line("responses", "From events.tsv", "Markers that are key presses, with commas")),
        ]
        classes = f"The classes are {', '.join(erps.classes[:24])}." if erps else "Each class is one wave."
        self.show_form(classes, rows, "Apply", self._apply)

    def _apply(self) -> None:
        values = self.values
        conditions = replace(
            self._conditions,
            join=_named(values.join, "Join"),
            difference=_named(values.difference, "Difference"),
            where=split_names(values.where, ";"),
            correct=values.correct,
            by=values.by,
            lock=values.lock,
            responses=split_names(values.responses),
        )
        self._then(conditions)
        self.accept()


class FigureDialog(_Form):
    """The figure is drawn anew for print, on white and without a cursor."""

    def __init__(self, parent: QWidget, erps: "Erps", options: "FigureOptions", folder: Path) -> None:
        from erpstudio.analysis.report.erp_figure import MAX_MAPS

        super().__init__(parent, "Figure for print", times="", voltages="", negative_up=False, n_maps=0)
        self._erps, self._options, fields = erps, options, self.fields
        self.boxes = {name: QCheckBox(name.replace("&", "&&")[:30]) for name in erps.waves}
        for name, box in self.boxes.items():
            box.setChecked(name in (options.classes or erps.waves))
        rows: list[tuple[str, QWidget | QLayout]] = [
            ("Classes", grid(*self.boxes.values())),
            ("Time", fields.line("times", "The whole epoch", "From and to in ms")),
            ("Voltage", fields.line("voltages", "Fit the waves", "From and to in µV")),
            ("", fields.check("negative_up", "Negative up")),
            ("Maps", fields.number("n_maps", (0, MAX_MAPS, 1), tip="A row of scalp maps", blank="None")),
        ]

        def ask() -> None:
            options, kinds = self._chosen(), "SVG (*.svg);;PDF (*.pdf);;PNG (*.png)"
            choose(self, "Save the figure", "save", lambda path: self._save(path, options), folder / "erp.svg", kinds)

        self.show_form("End the file's name with .svg, .pdf or .png.", rows, "Save…", ask)

    def _chosen(self) -> "FigureOptions":
        if not (classes := [name for name, box in self.boxes.items() if box.isChecked()]):
            raise UserError("Tick a class to draw.")
        values = self.values
        options = replace(self._options, classes=classes, negative_up=values.negative_up, n_maps=values.n_maps or 0)
        return replace(options, times=_span(values.times, "Time"), voltages=_span(values.voltages, "Voltage", 1))

    def _save(self, path: Path, options: "FigureOptions") -> None:
        from erpstudio.analysis.report.erp_figure import save_figure

        def save() -> None:
            save_figure(path, self._erps, options)
            self.accept()

        self.attempt(save)
