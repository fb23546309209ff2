"""The class tree, with each name's probability, each node's score, and the chosen path lit."""

import math
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, field

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPainterPath

from erpstudio.metrics.scores import Score
from erpstudio.protocol.tree import ClassTree
from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.colours import faded
from ui.desktop.phrases import percent
from ui.desktop.plots.base import Plot
from ui.desktop.plots.painting import CENTRE, RIGHT, SMALL, draw_dot, draw_text, fill_rounded, pen, text_width

_MIN_ROW, _MIN_COLUMN = 11, 78
_MARGIN = 8
MAX_LISTED = 12
"""One node with more classes than this has them in a grid: a judgement."""


@dataclass(frozen=True)
class TreeState:
    """What is drawn on a tree."""

    probabilities: Mapping[str, float] = field(default_factory=dict)
    """By class. A node has the sum of its classes'."""
    scores: Mapping[str, Score] = field(default_factory=dict)
    chosen: str | None = None
    truth: str | None = None
    selected: str | None = None


class TreePlot(Plot):
    """Grows from left to right. A click, or the arrow keys, select a node."""

    node_picked = Signal(str)
    _max_row, _max_column = 48, 190

    def __init__(self, tree: ClassTree, colours: Mapping[str, str], name: str = "Tree") -> None:
        super().__init__(name)
        self.tree, self.state, self._colours = tree, TreeState(), colours
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)

    @property
    def is_empty(self) -> bool:
        return False

    def set_state(self, tree: ClassTree, state: TreeState, colours: Mapping[str, str]) -> None:
        """Replace what is drawn."""
        if tree != self.tree:
            self.tree = tree
            self.updateGeometry()
        self.state, self._colours = state, colours
        self.update()

    def probability(self, name: str) -> float | None:
        """Return a class's or node's probability; None if the model knows none of its classes."""
        probabilities = self.state.probabilities
        known = [probabilities[leaf] for leaf in self.tree.leaves_under(name) if leaf in probabilities]
        return min(sum(known), 1.0) if known else None

    def table(self) -> Table:
        rows = []
        for name in (*self.tree.nodes, *self.tree.leaves):
            score = self.state.scores.get(name)
            figures = (*astuple(score.balanced_accuracy), score.chance, score.n) if score else (None,) * 5
            rows.append((name, "".join(self.tree.path(name)[-2:-1]), self.probability(name), *figures))
        return Table(("name", "parent", "probability", "balanced accuracy", "95% low", "95% high", "chance", "n"), rows)

    def describe(self, point: QPointF) -> str:
        if not (name := self._name_at(point)):
            return ""
        probability = self.probability(name)
        lines = [name, "Not learned yet" if probability is None else f"Latest probability: {percent(probability)}"]
        if name == self.state.truth:
            lines.append("This is what was shown")
        if score := self.state.scores.get(name):
            accuracy = score.balanced_accuracy
            lines.append(f"Balanced accuracy: {accuracy.value:.0%} on {score.n} predictions")
            lines.append(f"95% interval {accuracy.low:.0%} to {accuracy.high:.0%}, chance {score.chance_text}")
        return "\n".join([*lines, "Click for its electrode map"] if self.tree.children(name) else lines)

    def boxes(self) -> dict[str, QRectF]:
        """Return where each node and class is drawn."""
        area = QRectF(self.rect()).adjusted(_MARGIN, 3, -_MARGIN, -5)
        return self._grid(area) if self._is_grid else self._branches(area)

    @property
    def _is_grid(self) -> bool:
        return len(self.tree.nodes) == 1 and len(self.tree.leaves) > MAX_LISTED

    def _branches(self, area: QRectF) -> dict[str, QRectF]:
        tree, n_columns = self.tree, self.tree.n_levels + 1
        row = min(area.height() / len(tree.leaves), self._max_row)
        column = min(area.width() / n_columns, self._max_column)
        gap = min(0.4 * max(column - 90, 0) + 8, 44)
        column += gap / n_columns
        top, left = area.center().y() - row * len(tree.leaves) / 2, area.center().x() - (column * n_columns - gap) / 2
        needed = {leaf: text_width(f"{leaf} >99%") + 20 for leaf in tree.leaves}  # nothing lies right of a class
        y = {leaf: top + (index + 0.5) * row for index, leaf in enumerate(tree.leaves)}
        for node in reversed(tree.nodes):
            y[node] = (y[tree.children(node)[0]] + y[tree.children(node)[-1]]) / 2
        boxes = {}
        for name, middle in y.items():
            x, height = left + tree.depth(name) * column, min(row - 1.5, 28) if name in needed else min(2 * row - 3, 40)
            width = max(column - gap, min(needed.get(name, 0), area.right() - x))
            boxes[name] = QRectF(x, middle - height / 2, width, height)
        return boxes

    def _grid(self, area: QRectF) -> dict[str, QRectF]:
        leaves = self.tree.leaves
        columns = max(min(int(area.width() // 105), len(leaves)), 1)
        width, height = area.width() / columns, min((area.height() - 40) / math.ceil(len(leaves) / columns), 30)
        boxes = {self.tree.top: QRectF(area.center().x() - 75, area.top(), 150, 33)}
        for index, leaf in enumerate(leaves):
            corner = area.topLeft() + QPointF(index % columns * width + 2, 40 + index // columns * height)
            boxes[leaf] = QRectF(corner.x(), corner.y(), width - 4, height - min(height / 6, 4))
        return boxes

    def minimumSizeHint(self) -> QSize:
        if self._is_grid:
            return QSize(220, 50 + _MIN_ROW * math.ceil(len(self.tree.leaves) / 4))
        return QSize(_MIN_COLUMN * (self.tree.n_levels + 1), max(_MIN_ROW * len(self.tree.leaves) + 8, 50))

    def _name_at(self, point: QPointF) -> str:
        return next((name for name, box in self.boxes().items() if box.contains(point)), "")

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        over = bool(self._name_at(event.position()))
        self.setCursor(Qt.CursorShape.PointingHandCursor if over else Qt.CursorShape.ArrowCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (name := self._name_at(event.position())):
            self.node_picked.emit(name if self.tree.children(name) else self.tree.path(name)[-2])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps: dict[int, int] = {Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1, Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1}
        if step := steps.get(event.key()):
            nodes = self.tree.nodes
            index = nodes.index(self.state.selected) if self.state.selected in nodes else 0
            self.node_picked.emit(nodes[(index + step) % len(nodes)])
        else:
            super().keyPressEvent(event)

    def draw(self, painter: QPainter) -> None:
        boxes, state = self.boxes(), self.state
        lit = self.tree.path(state.chosen) if state.chosen in boxes else ()
        if not self._is_grid:
            self._draw_edges(painter, boxes, lit)
        for name, box in boxes.items():
            (self._draw_node if self.tree.children(name) else self._draw_leaf)(painter, name, box, name in lit)

    def _draw_edges(self, painter: QPainter, boxes: Mapping[str, QRectF], lit: Collection[str]) -> None:
        look = theme.current()
        for name in sorted(set(boxes) - {self.tree.top}, key=lambda name: name in lit):
            start, end = boxes[self.tree.path(name)[-2]], boxes[name]
            middle, edge = (start.right() + end.left()) / 2, QPainterPath(QPointF(start.right(), start.center().y()))
            edge.cubicTo(middle, start.center().y(), middle, end.center().y(), end.left(), end.center().y())
            painter.strokePath(edge, pen(look.accent, 2) if name in lit else pen(faded(look.muted, 0.55)))

    def _draw_node(self, painter: QPainter, name: str, box: QRectF, lit: bool) -> None:
        look, score, probability = theme.current(), self.state.scores.get(name), self.probability(name)
        painter.setBrush(QColor(look.accent_soft if lit else look.raised))
        selected = name == self.state.selected and len(self.tree.nodes) > 1
        painter.setPen(pen(look.text, 1.5) if selected else pen(look.accent if lit else look.border))
        painter.drawRoundedRect(box, 5, 5)
        size, line = SMALL if box.height() >= 28 else 0.75, min(box.height() / 2 - 0.5, 15)
        first = QRectF(box.left() + 5, box.center().y() - line, box.width() - 10, line)
        second = first.translated(0, line)
        figure = "" if probability is None or name == self.tree.top else percent(probability)
        if text_width(name, size) + text_width(figure, size) <= first.width():
            draw_text(painter, first, figure, look.text, RIGHT, size)
            words = "score "
        else:
            draw_text(painter, second, figure, look.text, RIGHT, size)
            words = "score " if text_width(f"score 100% {figure}", size) <= second.width() else "✓"
        draw_text(painter, first, name, look.text, size=size)
        colour = look.good if score and score.beats_chance else look.muted
        draw_text(
            painter, second, words + (f"{score.balanced_accuracy.value:.0%}" if score else "–"), colour, size=size
        )

    def _draw_leaf(self, painter: QPainter, name: str, box: QRectF, lit: bool) -> None:
        look, probability = theme.current(), self.probability(name)
        colour = self._colours.get(name, look.muted)
        fill_rounded(painter, box, faded(look.raised, 0.7), 4)
        if probability and probability * box.width() > 2:
            fill_rounded(painter, box.adjusted(0, 0, (probability - 1) * box.width(), 0), faded(colour, 0.35), 4)
        if lit:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(pen(look.accent, 1.5))
            painter.drawRoundedRect(box, 4, 4)
        dot = QPointF(box.left() + 8, box.center().y())
        if name == self.state.truth:
            draw_dot(painter, dot, look.text, 6)
            draw_dot(painter, dot, look.panel, 4.7)
        draw_dot(painter, dot, colour, 3.5)
        size, inner = SMALL if box.height() >= 13 else 0.75, box.adjusted(16, 0, -3, 0)
        figure = "" if probability is None else percent(probability)
        room = inner.width() - text_width(figure, size)
        if text_width(name, size) <= room or (probability or 0) >= 0.1:
            draw_text(painter, inner, figure, look.text if lit else look.muted, RIGHT, size)
            inner.setWidth(room + 2)
        draw_text(painter, inner, name, look.text if figure or not self.state.probabilities else look.muted, size=size)


class TreeDiagram(TreePlot):
    """A tree before any trial, so with no scores and nothing to select."""

    _max_row, _max_column = 110, 300

    def __init__(self) -> None:
        super().__init__(ClassTree.flat(("a", "b")), {}, "Diagram of the category tree")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseTracking(False)

    @property
    def is_empty(self) -> bool:
        return not self._colours

    def describe(self, point: QPointF) -> str:
        return self._name_at(point)

    def _draw_node(self, painter: QPainter, name: str, box: QRectF, lit: bool) -> None:
        look = theme.current()
        fill_rounded(painter, box, look.accent_soft, 5)
        draw_text(painter, box.adjusted(4, 0, -4, 0), name, look.text, CENTRE, bold=True)
