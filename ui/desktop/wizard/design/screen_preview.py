"""The participant's screen in small, to scale."""

from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from erpstudio.errors import UserError
from erpstudio.progress import Progress
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import Presentation
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.schedule import presentation_of
from stimuli.checking import class_files
from stimuli.hardware.geometry import (
    CROSS_LENGTH,
    CROSS_THICKNESS,
    DOT_RADIUS,
    LETTER_HEIGHT,
    Geometry,
    square_positions,
    symbol_positions,
)
from stimuli.library import prime_path
from stimuli.media import Field, Unreadable, first_frame, png
from ui.desktop import theme
from ui.desktop.colours import ink_on
from ui.desktop.jobs import Job
from ui.desktop.plots.painting import draw_dot, pen
from ui.desktop.widgets.frames import make_shrinkable
from ui.desktop.wizard.design.trial_parts import Kind

_ASPECT = 16 / 9
_LINES = 1080
"""The screen that is assumed, where a picture is shown at its own size in pixels."""
_MIN_HEIGHT = 60  # pixels of height in which anything can be made out
_SQUARE, _CUE = "#888888", "#ff0000"


def _pictures(protocol: Protocol, name: str, field: Field, progress: Progress) -> dict[str, bytes]:
    """Return the class's first stimulus and its prime as PNG, by the part of the trial that shows each."""
    modality = protocol.modality_of(name)
    if modality not in ("picture", "video"):
        return {}
    (path,) = class_files(protocol, name, 1)
    try:
        pictures = {"stimulus": png(first_frame(path, modality, field))}
        if presentation_of(protocol).prime:
            pictures["prime"] = png(first_frame(prime_path(protocol.classes[name], path.name), "picture", field))
    except Unreadable:  # the page's check of the stimuli says why
        return {}
    return pictures


def _places(protocol: Protocol) -> dict[str, tuple[float, float]]:
    if protocol.speller:
        return symbol_positions(protocol.speller, presentation_of(protocol))
    return square_positions(protocol) if protocol.flickers else {}


class ScreenPreview(QWidget):
    """Shows the instructions, or one part of a class's trial. Nothing in it ever flickers."""

    def __init__(self, min_height: int = 110) -> None:
        super().__init__()
        self.job = Job(self)
        self.pictures: dict[str, QImage] = {}
        self.kind: Kind | None = "stimulus"
        """None for the instructions."""
        self._protocol: Protocol | None = None
        self._name, self._geometry = "", Geometry(30, _ASPECT, 60)
        self._places: dict[str, tuple[float, float]] = {}
        self._loaded: object = None
        self.setAccessibleName("What the participant sees")
        make_shrinkable(self, min_height)

    def show_class(self, protocol: Protocol | None, options: PresenterOptions, name: str = "") -> None:
        """Get ready to show a class, or else the first, of a protocol that has stimuli; or show nothing."""
        self._protocol = protocol
        self.update()
        if protocol is None:
            return
        self._name = name = name or next(iter(protocol.classes))
        presentation = presentation_of(protocol)
        try:
            self._places = _places(protocol)
        except UserError:
            self._places = {}
        room = Geometry(options.screen_width_cm / _ASPECT, _ASPECT, options.distance_cm)
        self._geometry = room.fitted(presentation.size, self._places.values())
        pixels = tuple(max(round(side * _LINES), 1) for side in self._geometry.size(presentation.size))
        field = Field(pixels, presentation.field, "size" in presentation.match)
        if (wanted := (protocol.classes[name], field, bool(presentation.prime))) != self._loaded:
            self._loaded, self.pictures = wanted, {}
            self.job.start("Making the preview", partial(_pictures, protocol, name, field), self._take_pictures)

    def show_part(self, kind: Kind | None) -> None:
        """Show a part of the trial, or with None the instructions."""
        self.kind = kind
        self.update()

    def _take_pictures(self, pictures: dict[str, bytes]) -> None:
        self.pictures = {kind: QImage.fromData(data) for kind, data in pictures.items()}
        self.update()

    @property
    def _screen(self) -> QRectF:
        height = min(self.height() - 2, (self.width() - 2) / _ASPECT)
        return QRectF((self.width() - height * _ASPECT) / 2, (self.height() - height) / 2, height * _ASPECT, height)

    def _box(self, degrees: tuple[float, float], place: tuple[float, float] = (0, 0)) -> QRectF:
        screen, (width, height), (x, y) = self._screen, self._geometry.size(degrees), self._geometry.position(place)
        box = QRectF(0, 0, max(width * screen.height(), 1), max(height * screen.height(), 1))
        box.moveCenter(screen.center() + QPointF(x, -y) * screen.height())
        return box

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (self._protocol and (presentation := self._protocol.presentation)) or self.height() < _MIN_HEIGHT:
            return
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            painter.setPen(pen(theme.current().muted))
            painter.setBrush(QColor(presentation.background))
            painter.drawRect(self._screen)
            if self.kind is None:
                text = presentation.text
                words = f"{text.instructions}\n\n{text.proceed}" if text.instructions else ""
                self._write(painter, self._screen, words, ink_on(presentation.background), LETTER_HEIGHT)
            else:
                self._draw_trial(painter, self._protocol, presentation, self.kind)

    def _write(self, painter: QPainter, box: QRectF, words: str, ink: QColor | str, height: float) -> None:
        font = self.font()
        font.setPixelSize(max(round(height * self._screen.height()), 6))
        painter.setFont(font)
        painter.setPen(QColor(ink))
        painter.drawText(box, int(Qt.AlignmentFlag.AlignCenter) | Qt.TextFlag.TextWordWrap, words)

    def _draw_trial(self, painter: QPainter, protocol: Protocol, presentation: Presentation, kind: Kind) -> None:
        for name, place in self._places.items():
            square = self._box(presentation.size, place)
            if protocol.speller:
                self._write(painter, square, name, ink_on(presentation.background), LETTER_HEIGHT)
            else:
                painter.fillRect(square, QColor(_SQUARE))
                self._write(painter, square, protocol.classes[name].label or "", "#000000", LETTER_HEIGHT)
        if picture := self.pictures.get(kind):
            painter.drawImage(self._box(presentation.size), picture)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if kind == "cue" and self._name in self._places:
            painter.setPen(pen(_CUE, 2))
            painter.drawRect(self._box(presentation.size, self._places[self._name]))
        if kind == "imagery" and presentation.imagery:
            painter.setPen(pen(presentation.imagery.frame, 2))
            painter.drawRect(self._box(presentation.size))
        if presentation.fixation == "dot":
            radius = max(self._box((DOT_RADIUS, DOT_RADIUS)).width(), 1.5)
            draw_dot(painter, self._screen.center(), presentation.fixation_colour, radius)
        elif presentation.fixation == "cross" and not picture:
            for bar in ((CROSS_LENGTH, CROSS_THICKNESS), (CROSS_THICKNESS, CROSS_LENGTH)):
                painter.fillRect(self._box(bar), QColor(presentation.fixation_colour))
