"""Changes to a tree of classes. Each returns a valid tree, or says why it cannot. Nothing here knows Qt."""

from collections.abc import Sequence

from erpstudio.errors import UserError
from erpstudio.protocol.tree import ClassTree, deciding_nodes

Branches = dict[str, list[str]]


def _branches(tree: ClassTree) -> Branches:
    return {node: list(tree.children(node)) for node in tree.nodes}


def _new_name(tree: ClassTree, name: str) -> str:
    if not (name := " ".join(name.split())):
        raise UserError("A group needs a name.")
    if name.casefold() in {other.casefold() for other in (*tree.nodes, *tree.leaves)}:
        raise UserError(f"The tree has a {name!r} already. Choose another name.")
    return name


def _pruned(branches: Branches, top: str) -> ClassTree:
    """Dissolve the groups that are left with fewer than two members."""
    return ClassTree(dict(reversed(deciding_nodes(branches, top).items())))


def group(tree: ClassTree, names: Sequence[str], name: str) -> ClassTree:
    """Put two or more members of one group into a new group inside it."""
    parents = {tree.path(one)[-2] for one in names if one != tree.top}
    if len(names) < 2 or len(parents) != 1 or tree.top in names:
        raise UserError("Select two or more members of one group. Hold Ctrl to select several.")
    branches, name = _branches(tree), _new_name(tree, name)
    siblings = branches[parents.pop()]
    if len(names) == len(siblings):
        raise UserError("Those are a group already. Leave at least one member out.")
    branches[name] = [one for one in siblings if one in names]
    siblings[:] = dict.fromkeys(name if one in names else one for one in siblings)
    return _pruned(branches, tree.top)


def ungroup(tree: ClassTree, node: str) -> ClassTree:
    """Hand a group's members to the group above."""
    if node not in tree.nodes[1:]:
        raise UserError("Select a group other than the top one.")
    branches = _branches(tree)
    siblings = branches[tree.path(node)[-2]]
    place = siblings.index(node)
    siblings[place : place + 1] = branches.pop(node)
    return _pruned(branches, tree.top)


def move(tree: ClassTree, names: Sequence[str], node: str) -> ClassTree:
    """Move classes or groups into a group."""
    if not names or set(names) & set(tree.path(node)):
        raise UserError("Select what to move. A group cannot go inside itself.")
    branches = {one: [child for child in tree.children(one) if child not in names] for one in tree.nodes}
    branches[node] += names
    return _pruned(branches, tree.top)


def rename(tree: ClassTree, node: str, name: str) -> ClassTree:
    """Rename a group."""
    if node not in tree.nodes:
        raise UserError("Select a group. Classes take their names from the protocol.")
    new = {node: _new_name(tree, name)}
    return ClassTree({new.get(one, one): tuple(new.get(c, c) for c in tree.children(one)) for one in tree.nodes})
