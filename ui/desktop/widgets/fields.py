"""Input fields that each show, and change, one attribute of a model."""

from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QCheckBox, QComboBox, QDoubleSpinBox, QLineEdit, QRadioButton, QWidget

from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.choosing import Mode, choose
from ui.desktop.widgets.frames import holder, row
from ui.desktop.widgets.text import set_tip


class Choice(QComboBox):
    """A drop-down list of Python values."""

    def __init__(self, options: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self._options: list[tuple[Any, str]] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(16)
        self.set_options(options or {})

    @property
    def value(self) -> Any:
        """What is chosen; None if nothing is."""
        return self._options[self.currentIndex()][0] if self.currentIndex() >= 0 else None

    def select(self, value: Any) -> None:
        """Choose a value, or nothing if it is not offered."""
        self.setCurrentIndex(next((index for index, (own, _) in enumerate(self._options) if own == value), -1))

    def set_options(self, options: Mapping[Any, str]) -> None:
        """Offer other values, without a signal. The present one stays if it is among them."""
        before = self.value
        with QSignalBlocker(self):
            if list(options.items()) != self._options:  # refilling would disturb a list that is open
                self.clear()
                self._options = list(options.items())
                self.addItems(list(options.values()))
            self.select(before if before in options else next(iter(options), None))


class NumberBox(QDoubleSpinBox):
    """A number that typing replaces. Qt's own box ignores a digit that is typed into its words, or into a full one."""

    def __init__(self, span: tuple[float, float, float], unit: str = "", blank: str = "") -> None:
        """`span` is (least, most, step). The least is shown as the `blank` text, if there is one."""
        minimum, maximum, step = span
        decimals = len(f"{step:g}".partition(".")[2])
        super().__init__(decimals=decimals, minimum=minimum, maximum=maximum, singleStep=step, suffix=unit)
        self.setSpecialValueText(blank)
        self.setKeyboardTracking(False)
        self.lineEdit().installEventFilter(self)
        self._unit = unit
        self.valueChanged.connect(self._inflect_unit)
        self._inflect_unit()

    def _inflect_unit(self) -> None:
        """Write "1 run", but "1 ms"."""
        singular = self.value() == 1 and len(self._unit.strip()) > len("ms")
        self.setSuffix(self._unit.removesuffix("s") if singular else self._unit)

    def textFromValue(self, value: float) -> str:
        """Without trailing zeros, as people write it."""
        text = super().textFromValue(value)
        return text.rstrip("0").removesuffix(self.locale().decimalPoint()) if self.decimals() else text

    def show_value(self, value: float) -> None:
        """Set the value, but leave what is being typed alone if it has not changed."""
        if round(value, self.decimals()) != self.value():
            self.setValue(value)
            self._inflect_unit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A click selects the whole number, unless it was dragged over a part."""
        if event.type() == QEvent.Type.MouseButtonRelease and not self.lineEdit().hasSelectedText():
            self.selectAll()
        return False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._blank_if_empty()
        elif event.text() and self.text() == self.specialValueText():
            self.lineEdit().selectAll()
        super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._blank_if_empty()
        super().focusOutEvent(event)

    def _blank_if_empty(self) -> None:
        if self.specialValueText() and not self.cleanText():
            self.setValue(self.minimum())


class Fields(QObject):
    """Makes fields for attributes of a model, named by paths such as ``choices.device.reference``.

    A field's object name is its path. A frozen model on the way is replaced by a changed copy.
    """

    changed = Signal(str)
    """The user changed the attribute of this path."""

    def __init__(self, model: object, parent: QObject) -> None:
        super().__init__(parent)
        self._model = model
        self._showing: list[tuple[QObject, str, Callable[[Any], object]]] = []

    def get(self, path: str) -> Any:
        """Return an attribute; with an empty path, the model."""
        return attrgetter(path)(self._model) if path else self._model

    def set(self, path: str, value: Any) -> None:
        """Change an attribute as the user would."""
        above, _, name = path.rpartition(".")
        owner = self.get(above)
        if getattr(owner, "model_config", {}).get("frozen"):
            above, _, owner_name = above.rpartition(".")
            setattr(self.get(above), owner_name, owner.model_copy(update={name: value}))
        else:
            setattr(owner, name, value)
        self.changed.emit(path)

    def refresh(self) -> None:
        """Make every field show the model."""
        for field, path, show in self._showing:
            with QSignalBlocker(field):
                show(self.get(path))

    def line(self, path: str, hint: str = "", tip: str = "", blank: str | None = "") -> QLineEdit:
        """Return a line of text. `blank` is the attribute's value while the line is empty."""
        line = QLineEdit(placeholderText=hint)
        line.textChanged.connect(lambda text: self.set(path, text.strip() or blank))

        def show(text: str | None) -> None:
            if (text or "") != line.text().strip():  # or the cursor would jump
                line.setText(text or "")

        self._add(line, path, tip, show)
        return line

    def path(self, path: str, mode: Mode, title: str, hint: str = "", kinds: str = "") -> QWidget:
        """Return a line of text with a button that opens a file dialog."""
        line = self.line(path, hint)

        def browse() -> None:
            choose(line, title, mode, lambda chosen: line.setText(str(chosen)), line.text(), kinds)

        both = holder(row((line, 1), button("Browse…", browse, title), gap=6))
        both.setFocusProxy(line)
        return both

    def check(self, path: str, text: str, tip: str = "") -> QCheckBox:
        """Return a tick box."""
        box = QCheckBox(text)
        box.toggled.connect(partial(self.set, path))
        self._add(box, path, tip, lambda value: box.setChecked(bool(value)))
        return box

    def choice(self, path: str, options: Mapping[Any, str], tip: str = "") -> Choice:
        """Return a drop-down list."""
        box = Choice(options)
        box.currentIndexChanged.connect(lambda: self.set(path, box.value))
        self._add(box, path, tip, box.select)
        return box

    def radios(self, path: str, options: Mapping[Any, str]) -> list[QRadioButton]:
        """Return buttons of which one at most is on."""
        group, values = QButtonGroup(self), list(options)
        radios = [QRadioButton(text) for text in options.values()]
        for index, radio in enumerate(radios):
            radio.setObjectName(f"{path}={values[index]}")
            group.addButton(radio, index)

        def show(value: Any) -> None:
            group.setExclusive(False)
            for radio, own in zip(radios, values, strict=True):
                radio.setChecked(own == value)
            group.setExclusive(True)

        group.idClicked.connect(lambda index: self.set(path, values[index]))
        self._showing.append((group, path, show))
        show(self.get(path))
        return radios

    def number(
        self, path: str, span: tuple[float, float, float], unit: str = "", tip: str = "", blank: str = ""
    ) -> NumberBox:
        """Return a number in (least, most, step), whole if the step is. With a `blank` text, the least means None."""
        box, minimum = NumberBox(span, unit, blank), span[0]

        def take(value: float) -> None:
            self.set(path, None if blank and value == minimum else value if box.decimals() else round(value))

        box.valueChanged.connect(take)
        self._add(box, path, tip, lambda value: box.show_value(minimum if value is None else value))
        return box

    def _add(self, field: QWidget, path: str, tip: str, show: Callable[[Any], object]) -> None:
        field.setObjectName(path)
        set_tip(field, tip)
        if isinstance(field, QComboBox | QDoubleSpinBox):
            field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            field.installEventFilter(self)
        self._showing.append((field, path, show))
        with QSignalBlocker(field):
            show(self.get(path))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Scrolling a page must not change the field that passes under the pointer."""
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget) and not watched.hasFocus():
            event.ignore()
            return True
        return False
