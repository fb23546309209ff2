"""The panels of the continuous signal: EEG, its spectrum, and the flicker targets in it."""

from PySide6.QtWidgets import QToolButton

from erpstudio.processing.contrasts import region_spectrum, typical_spectrum
from ui.desktop import theme
from ui.desktop.live.model import OTHER_COLOUR, LiveModel, Topic
from ui.desktop.live.panels.base import Panel, PanelChoice, SiteChoice
from ui.desktop.plots.bars import BarsPlot
from ui.desktop.plots.chart import Chart
from ui.desktop.plots.curves import Curve, Mark
from ui.desktop.plots.sweep import SweepPlot
from ui.desktop.widgets.frames import row

_FREQUENCY, _POWER = "Frequency (Hz)", "dB re 1 µV²/Hz"
_NO_SPECTRUM = "Waiting for two seconds of EEG"
_MAX_NAMED_TARGETS = 6
"""Up to this many targets, their second harmonics are marked too: a judgement of what stays legible."""
_SPECTRUM_MARGIN = 3  # Hz on either side of the targets: a judgement


class EegPanel(Panel):
    """The sweep, with its scales."""

    title = "EEG"
    tip = "The EEG above 1 Hz, with markers. Click a trace to see its averages, and right-click to mark it bad."
    topics = frozenset({Topic.START, Topic.ELECTRODES, Topic.STATUS})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.sweep = SweepPlot(waiting="Waiting for the amplifier and the stimuli to be ready")
        self.sweep.clicked.connect(model.select_electrode)
        self.body.addWidget(self.sweep)
        scales = {value: f"{value} µV" for value in (10, 20, 50, 100, 200, 500, 1000)}
        self.scale = PanelChoice("Distance between traces", self._rescale, scales)
        self.seconds = PanelChoice("Length of a sweep", self._rescale, {value: f"{value} s" for value in (2, 5, 10)})
        self.everything = QToolButton()
        self.everything.setAccessibleName("All electrodes")
        self.everything.setCheckable(True)
        self.everything.setToolTip("Squeeze all electrodes in, rather than scroll")
        self.scale.select(50)
        self.seconds.select(5)
        self.everything.toggled.connect(self._rescale)
        self.controls = [self.everything, self.scale, self.seconds]
        theme.follow(self._restyle)

    def _restyle(self) -> None:
        self.everything.setIcon(theme.icon("arrow-collapse-vertical", theme.current().muted))

    def refresh(self) -> None:
        self.sweep.can_mark = self.model.status.is_running
        self.sweep.set_tags(self.model.electrodes.tags)
        if self.sweep.traces is not self.model.traces:
            self.sweep.set_traces(self.model.traces)
            self.scale.select(100 if len(self.model.ch_names) <= 8 else 50)
            self._rescale()

    def _rescale(self, _: object = None) -> None:
        self.sweep.set_view(self.seconds.value, self.scale.value, self.everything.isChecked())


class SpectrumPanel(Panel):
    """One site's spectrum before the spread of all electrodes'."""

    title = "Spectrum"
    tip = "The power of the last four seconds, before filtering, so that mains hum shows."
    topics = frozenset({Topic.SPECTRUM, Topic.SELECTION})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.chart, self._site = Chart("Spectrum", _FREQUENCY, _POWER, _NO_SPECTRUM), SiteChoice(model)
        self.body.addWidget(self.chart)
        self.controls = [self._site]

    def refresh(self) -> None:
        self._site.refresh()
        model = self.model
        if model.spectrum and model.started:
            freqs, power, mains = model.spectrum.freqs[1:], model.spectrum.power[:, 1:], model.started.info.line_freq
            low, median, high = typical_spectrum(power[model.electrodes.rows or slice(None)])
            curves = [
                Curve("median electrode, 10–90%", freqs, median, OTHER_COLOUR, low, high),
                Curve(model.site.name, freqs, region_spectrum(power, model.site.rows)),
            ]
            self.chart.set_curves(curves, [Mark(mains, "mains", "x")] if mains and mains < freqs[-1] else [])


class FlickerPanel(Panel):
    """The spectrum around the targets, beside the decoder's evidence for each."""

    title = "Targets"
    tip = "The spectrum with each flicker frequency marked, and each target's probability in the latest trial."
    topics = frozenset({Topic.SPECTRUM, Topic.PREDICTION, Topic.SELECTION})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        self.chart = Chart("Spectrum with targets", _FREQUENCY, _POWER, _NO_SPECTRUM, legend=False)
        waiting = "Waiting for the first prediction" if model.decodes else "This run only records and averages"
        self.evidence = BarsPlot("Evidence", "Probability", waiting)
        self._site = SiteChoice(model)
        self._targets = {name: spec.frequency for name, spec in model.protocol.classes.items() if spec.frequency}
        self.body.addLayout(row((self.chart, 2 if len(model.classes) <= 16 else 1), (self.evidence, 1), gap=0))
        self.evidence.setHidden(model.spells)  # the grid shows it
        self.controls = [self._site]

    def refresh(self) -> None:
        self._site.refresh()
        model, targets = self.model, self._targets
        predicted = model.shown.predicted
        if predicted:
            known = sorted(predicted.probabilities, key=lambda name: targets.get(name, 0))
            self.evidence.set_shares({name: predicted.probabilities[name] for name in known}, model.colours)
        if model.spectrum and targets:
            few, freqs = len(targets) <= _MAX_NAMED_TARGETS, model.spectrum.freqs
            highest = max(targets.values()) * (2 if few else 1)
            lowest = max(min(targets.values()) - _SPECTRUM_MARGIN, 1)
            inside = (freqs >= lowest) & (freqs <= highest + _SPECTRUM_MARGIN)
            marks = []
            for name, frequency in targets.items():
                chosen = predicted is not None and name == predicted.predicted
                named = few or chosen
                text = model.symbols.get(name, name) if named else ""
                marks.append(Mark(frequency, text, "x", model.colours[name], strong=chosen, short=not named))
                if few:
                    marks.append(Mark(2 * frequency, "×2", "x", model.colours[name]))
            self.chart.subject = model.site.name
            power = region_spectrum(model.spectrum.power, model.site.rows)
            self.chart.set_curves([Curve(model.site.name, freqs[inside], power[inside])], marks)
