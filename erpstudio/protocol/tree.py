"""The tree of classes. Each inner node is one decision; each leaf is a class."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Self

from pydantic import ConfigDict, RootModel, model_validator

from erpstudio.errors import listing

# Judgements, far above what an experiment needs.
MAX_DEPTH = 64
MAX_CLASSES = 1024


class ClassTree(RootModel[dict[str, tuple[str, ...]]]):
    """A mapping from each node to its children, such as ``{"all": ("face", "thing"), "thing": ("car", "tool")}``."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        children = [child for branch in self.root.values() for child in branch]
        if len(children) > 2 * MAX_CLASSES:
            raise ValueError(f"a tree may have at most {MAX_CLASSES} classes")
        if lone := [node for node, branch in self.root.items() if len(branch) < 2]:
            raise ValueError(f"every node needs two or more children, unlike {listing(lone)}")
        if duplicates := sorted({child for child in children if children.count(child) > 1}):
            raise ValueError(f"a name may be a child only once, unlike {listing(duplicates)}")
        tops = [node for node in self.root if node not in children]
        if len(tops) != 1:
            raise ValueError(f"exactly one node must be nobody's child; here that is true of {listing(tops)}")
        if loop := [node for node in self.root if node not in self.nodes]:
            raise ValueError(f"{listing(loop)} cannot be reached from {tops[0]}: they form a loop")
        if self.n_levels > MAX_DEPTH:
            raise ValueError(f"a tree may be at most {MAX_DEPTH} levels deep")
        return self

    @classmethod
    def flat(cls, classes: Iterable[str]) -> Self:
        """Return a tree of one node."""
        leaves = tuple(classes)
        name = "all"
        while name in leaves:
            name += " classes"
        return cls({name: leaves})

    @cached_property
    def _parents(self) -> dict[str, str]:
        return {child: node for node, branch in self.root.items() for child in branch}

    @property
    def top(self) -> str:
        """The first decision."""
        return next(node for node in self.root if node not in self._parents)

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """The inner nodes, level by level."""
        nodes = [self.top]
        for node in nodes:
            nodes.extend(child for child in self.root[node] if child in self.root)
        return tuple(nodes)

    @cached_property
    def leaves(self) -> tuple[str, ...]:
        """The classes, left to right."""
        return self.leaves_under(self.top)

    @property
    def n_levels(self) -> int:
        """The number of decisions on the longest path."""
        return self.depth(self.nodes[-1]) + 1

    def children(self, name: str) -> tuple[str, ...]:
        """Return a node's children; a leaf has none."""
        return self.root.get(name, ())

    def leaves_under(self, name: str) -> tuple[str, ...]:
        """Return the classes below a node; a leaf returns itself."""
        if name not in self.root:
            return (name,)
        return tuple(leaf for child in self.root[name] for leaf in self.leaves_under(child))

    def path(self, name: str) -> tuple[str, ...]:
        """Return the names from the top down to `name`, both included."""
        path = [name]
        while path[-1] in self._parents:
            path.append(self._parents[path[-1]])
        return tuple(reversed(path))

    def depth(self, name: str) -> int:
        """Return the number of decisions above a name."""
        return len(self.path(name)) - 1

    def at_level(self, leaf: str, level: int) -> str:
        """Return what a class is called after `level` decisions."""
        path = self.path(leaf)
        return path[min(level, len(path) - 1)]

    def branch_of(self, node: str) -> dict[str, int]:
        """Map each class below a node to the index of the child that leads to it."""
        return {leaf: i for i, child in enumerate(self.root[node]) for leaf in self.leaves_under(child)}

    def pruned(self, classes: Iterable[str]) -> Self:
        """Keep two or more classes, and only the nodes that still decide between them."""
        kept = {*classes, *self.root}
        branches = {node: [child for child in children if child in kept] for node, children in self.root.items()}
        deciding = deciding_nodes(branches, self.top)
        return type(self)({node: deciding[node] for node in self.nodes if node in deciding})


def deciding_nodes(branches: Mapping[str, Sequence[str]], top: str) -> dict[str, tuple[str, ...]]:
    """Dissolve the nodes that are left with fewer than two children. Each that stays comes after those below it."""
    kept: dict[str, tuple[str, ...]] = {}

    def visit(name: str) -> list[str]:
        if name not in branches:
            return [name]
        children = [member for child in branches[name] for member in visit(child)]
        if len(children) < 2:
            return children
        kept[name] = tuple(children)
        return [name]

    visit(top)
    return kept
