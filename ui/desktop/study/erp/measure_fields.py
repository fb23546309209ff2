"""The fields that say where, when and what to measure."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QGuiApplication

from erpstudio.analysis.erp.measuring.components import COMPONENTS, Polarity
from erpstudio.analysis.erp.measuring.kinds import MEASURES
from erpstudio.processing.channels.montage import find_channel, nearest_channel, regions
from ui.desktop.study.tab import Rows
from ui.desktop.widgets.fields import Fields

if TYPE_CHECKING:
    from erpstudio.analysis.erp.averaging.erps import Erps
    from erpstudio.analysis.erp.measuring.measures import Measurement

_MEASURES = {name: kind.title for name, kind in MEASURES.items()}
_POLARITIES = {None: "As the mean of all classes", "positive": "Positive", "negative": "Negative"}


@dataclass
class _Values:
    component: str = ""
    channels: tuple[str, ...] = ()
    start: float = 0
    stop: float = 0
    """In milliseconds. Nothing is measured unless it is after `start`."""
    measure: str = "mean"
    polarity: Polarity | None = None


class MeasureFields(QObject):
    """A component fills in the other fields. Changing one of those leaves the component."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.values = _Values()
        self.circular = False
        """Whether the window was dragged while the classes were drawn apart."""
        self._erps: Erps | None = None
        self._fields = fields = Fields(self.values, self)
        self._component = fields.choice("component", {"": "None"}, "Its usual electrode and window")
        self._place = fields.choice("channels", {}, "Click the head to choose one; Ctrl+click to build a region")
        self._times = [fields.number(name, (0, 0, 1), " ms") for name in ("start", "stop")]
        self.rows: Rows = [
            ("Component", self._component),
            ("Measure at", self._place),
            ("From", self._times[0]),
            ("To", self._times[1]),
            ("Test the", fields.choice("measure", _MEASURES)),
            ("Polarity", fields.choice("polarity", _POLARITIES, "Of the peak and the area")),
        ]
        fields.changed.connect(self._follow)

    @property
    def channels(self) -> tuple[str, ...]:
        """The electrode or region."""
        return self.values.channels

    @property
    def measurement(self) -> "Measurement | None":
        """None until there is a window."""
        from erpstudio.analysis.erp.measuring.measures import Measurement

        values = self.values
        window = (values.start / 1e3, values.stop / 1e3)
        return Measurement(values.channels, window, values.polarity) if values.start < values.stop else None

    @property
    def caution(self) -> str:
        """What must be said of a test in this window."""
        from erpstudio.analysis.erp.statistics.comparison import CIRCULAR, UNLESS_CIRCULAR

        return CIRCULAR if self.circular else "" if self.values.component else UNLESS_CIRCULAR

    def set_erps(self, erps: "Erps") -> None:
        """Offer what these averages allow, and keep what still fits."""
        self._erps, values, names = erps, self.values, erps.ch_names
        first, last = (round(1e3 * time) for time in erps.times[[0, -1]].tolist())
        options = {"": "None"}
        for name, usual in COMPONENTS.items():
            start, stop = (round(1e3 * time) for time in usual.window)
            if erps.may_be_locked_to(usual.lock) and first <= start and stop <= last:
                if place := nearest_channel(usual.channels[0], names):
                    options[name] = f"{name}: {place}, {start}–{stop} ms"
        self._component.set_options(options)
        for box in self._times:
            with QSignalBlocker(box):
                box.setRange(first, last)
        if not first <= values.start <= values.stop <= last:
            values.start = values.stop = max(first, 0)
        if not (values.channels and set(values.channels) <= set(names)):
            values.channels = (names[find_channel("Pz", names) or 0],)
        if values.component not in options:
            values.component = ""
        self._follow("")

    def pick(self, name: str) -> None:
        """Measure at an electrode or, with Ctrl held, add it to the region or take it out."""
        channels: tuple[str, ...] = (name,)
        if QGuiApplication.keyboardModifiers() & Qt.KeyboardModifier.ControlModifier:
            others = tuple(one for one in self.channels if one != name)
            channels = (others or channels) if name in self.channels else (*others, name)
        self._fields.set("channels", channels)

    def drag(self, window: tuple[float, ...], circular: bool) -> None:
        """Take a window in seconds from the plot."""
        self.values.start, self.circular = round(1e3 * window[0]), circular
        self._fields.set("stop", round(1e3 * window[1]))

    def _follow(self, path: str) -> None:
        if not self._erps:
            return
        values, names = self.values, self._erps.ch_names
        if path == "component" and values.component:
            usual = COMPONENTS[values.component]
            values.channels = (nearest_channel(usual.channels[0], names) or names[0],)
            values.start, values.stop = (round(1e3 * time) for time in usual.window)
            values.polarity, self.circular = usual.polarity, False
        elif path in ("channels", "start", "stop"):
            values.component = ""
        lobes = dict(zip(names, regions(names), strict=True))
        places = {tuple(n for n in names if lobes[n] == lobe): f"All {lobe}" for lobe in lobes.values() if lobe}
        places |= {(name,): name for name in names}
        self._place.set_options(places | {values.channels: places.get(values.channels) or "+".join(values.channels)})
        self._fields.refresh()
        self.changed.emit()
