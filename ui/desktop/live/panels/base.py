"""What all panels of the live view have."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QComboBox, QStyle, QStyleOptionComboBox, QStylePainter, QWidget

from ui.desktop import theme
from ui.desktop.live.model import LiveModel, Topic
from ui.desktop.plots.base import Plot
from ui.desktop.widgets.fields import Choice
from ui.desktop.widgets.frames import column


class Panel(QWidget):
    """Shows a part of the model. The view calls `refresh` when one of its topics has changed and it can be seen."""

    title: ClassVar[str]
    tip: ClassVar[str]
    topics: ClassVar[frozenset[Topic]]

    def __init__(self, model: LiveModel) -> None:
        super().__init__()
        self.model = model
        self.controls: list[QWidget] = []
        """For the panel's header."""
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setProperty("role", "panel")
        self.body = column(gap=0)
        self.setLayout(self.body)

    @property
    def plots(self) -> list[Plot]:
        """The plots that can be saved."""
        return [plot for plot in self.findChildren(Plot) if plot.isVisibleTo(self)]

    def refresh(self) -> None:
        """Bring the widgets up to date."""
        raise NotImplementedError


class PanelChoice(Choice):
    """A small drop-down list for a panel's header. Only the experimenter's own choices call back."""

    def __init__(self, tip: str, chosen: Callable[[Any], None], options: Mapping[Any, str] | None = None) -> None:
        super().__init__(options)
        self.setToolTip(tip)
        self.setAccessibleName(tip)
        self.setMinimumContentsLength(0)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMaximumWidth(190)
        theme.set_role(self, "quiet")
        self.activated.connect(lambda _: chosen(self.value))

    def minimumSizeHint(self) -> QSize:
        return QSize(min(self.sizeHint().width(), 78), super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        option.currentText = self.fontMetrics().elidedText(
            self.currentText(), Qt.TextElideMode.ElideMiddle, self.width() - 27
        )
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


class SiteChoice(PanelChoice):
    """Chooses the electrode or region for every panel."""

    def __init__(self, model: LiveModel) -> None:
        super().__init__("Electrode or region", model.select_site)
        self._model = model
        self._shown: object = None

    def refresh(self) -> None:
        """Show the model's sites and choice."""
        sites, site = self._model.electrodes.sites, self._model.site
        if self._shown != (sites, site):
            self._shown = (sites, site)
            self.set_options({one: one.name for one in sites})
            self.select(site)
