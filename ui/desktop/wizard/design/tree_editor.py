"""The category tree, with its editor."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QDropEvent
from PySide6.QtWidgets import QMenu, QTreeWidget, QTreeWidgetItem, QWidget

from erpstudio.errors import UserError
from erpstudio.protocol.tree import ClassTree
from ui.desktop.plots.tree import TreeDiagram, TreeState
from ui.desktop.widgets.buttons import button, menu_button
from ui.desktop.widgets.frames import column, make_shrinkable, row
from ui.desktop.widgets.text import Banner, paragraph
from ui.desktop.wizard.design import tree_edits

_NAME = Qt.ItemDataRole.UserRole


class _Outline(QTreeWidget):
    dropped = Signal(str)
    """On this class or group."""

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.IgnoreAction)
        self.setState(QTreeWidget.State.NoState)
        if item := self.itemAt(event.position().toPoint()):
            self.dropped.emit(item.data(0, _NAME))


class TreeEditor(QWidget):
    """Shows a tree and asks for changes to it. The classes stay; only their grouping changes."""

    edited = Signal(object)
    """With the new tree, or None for the protocol's own."""

    def __init__(self) -> None:
        super().__init__()
        self._tree: ClassTree | None = None
        self._colours: dict[str, str] = {}
        self.items: dict[str, QTreeWidgetItem] = {}
        self.outline, self.banner = _Outline(), Banner()
        self.outline.setHeaderHidden(True)
        self.outline.setIconSize(QSize(10, 10))
        self.outline.setAccessibleName("Category tree")
        self.outline.setProperty("role", "bare")
        self.outline.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.outline.setDragDropMode(QTreeWidget.DragDropMode.DragDrop)
        make_shrinkable(self.outline, 120)
        self.outline.setExpandsOnDoubleClick(False)
        self.outline.dropped.connect(self._move_into, Qt.ConnectionType.QueuedConnection)
        self.outline.itemChanged.connect(self._rename)
        self._targets = QMenu(self)
        mover = menu_button("Move into", self._targets, "Move the selected ones into a group")
        self.group = button("Group", self._group, "Put the selected ones into a new group")
        self.ungroup = button("Ungroup", self._ungroup, "Hand the selected group's members to the group above")
        reset = button("Reset", lambda: self.edited.emit(None), "Go back to the protocol's own tree")
        how = paragraph(
            "Each group is one decision, with a model of its own. Drag a class onto a group to move it, "
            "and double-click a group to rename it."
        )
        self.diagram = TreeDiagram()
        make_shrinkable(self.diagram, 120)
        tools = row(self.group, self.ungroup, mover, reset, None, gap=6)
        self.setLayout(row((column(tools, how, self.banner, (self.outline, 1)), 1), (self.diagram, 2)))

    def show_tree(self, tree: ClassTree, colours: dict[str, str]) -> None:
        """Show a tree with its classes' colours, if it is not the one on show."""
        if self._tree and (tree.root, colours) == (self._tree.root, self._colours):
            return
        self._tree, self._colours = tree, colours
        self.banner.clear()
        self._draw(tree)
        self.diagram.set_state(tree, TreeState(), colours)

    def _draw(self, tree: ClassTree) -> None:
        colours = self._colours
        with QSignalBlocker(self.outline):
            self.outline.clear()
            self._targets.clear()
            self.items = {tree.top: QTreeWidgetItem(self.outline, [tree.top])}
            for node in tree.nodes:
                self.items |= {child: QTreeWidgetItem(self.items[node], [child]) for child in tree.children(node)}
                self._targets.addAction(node.replace("&", "&&"), partial(self._move_into, node))
            for name, item in self.items.items():
                item.setData(0, _NAME, name)
                if name in colours:
                    item.setData(0, Qt.ItemDataRole.DecorationRole, QColor(colours[name]))
                else:
                    item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            self.outline.expandAll()

    def _selected(self) -> list[str]:
        return [name for name, item in self.items.items() if item.isSelected()]

    def _apply(self, change: Callable[[ClassTree], ClassTree]) -> bool:
        assert self._tree is not None
        try:
            self.edited.emit(change(self._tree))
        except UserError as error:
            self.banner.say(str(error))
            return False
        return True

    def _group(self) -> None:
        name = next(name for n in range(1, len(self.items) + 2) if (name := f"group {n}") not in self.items)
        if self._apply(lambda tree: tree_edits.group(tree, self._selected(), name)) and name in self.items:
            self.outline.editItem(self.items[name])

    def _ungroup(self) -> None:
        self._apply(lambda tree: tree_edits.ungroup(tree, next(iter(self._selected()), "")))

    def _move_into(self, name: str) -> None:
        self._apply(lambda tree: tree_edits.move(tree, self._selected(), tree.path(name)[-1 - (name in tree.leaves)]))

    def _rename(self, item: QTreeWidgetItem) -> None:
        old, new = item.data(0, _NAME), item.text(0)
        with QSignalBlocker(self.outline):
            item.setText(0, old)
        QTimer.singleShot(0, self, lambda: self._apply(lambda tree: tree_edits.rename(tree, old, new)))
