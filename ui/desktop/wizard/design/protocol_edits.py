"""Applying the experiment page's changes to a protocol. Nothing here knows Qt."""

import copy
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from erpstudio.errors import UserError
from erpstudio.protocol.definition import ClassSpec, Protocol
from erpstudio.protocol.demo_forms import with_folder, with_trials
from erpstudio.protocol.event_mapping import marker_map, with_marker_map
from erpstudio.protocol.loading import FORMAT
from erpstudio.protocol.markers import CATCH, split_phase
from erpstudio.protocol.tree import ClassTree
from erpstudio.protocol.validation import explain
from ui.desktop.phrases import parse_markers
from ui.desktop.wizard.choices import Edits

Table = dict[str, Any]
RUNS = "presentation.runs"
_IN_WORDS = {
    "processing: l_freq must be less than h_freq": "the high-pass must be below the low-pass",
    r"processing\.epochs\.[^:]*: tmin must be less than tmax": "the epoch must begin before it ends",
    r"presentation\.min_standards needs": "the standards before each rare trial need",
}


def stimulus_sets(protocol: Protocol) -> dict[str, ClassSpec]:
    """Return the classes, and after them the rare targets of each medium as if they were classes."""
    catch = protocol.presentation.catch if protocol.presentation else {}
    rare = {
        f"{CATCH} {medium}s": ClassSpec(
            modality=medium, folder=spec.folder, starter=spec.starter, items=spec.items, key=spec.key
        )
        for medium, spec in catch.items()
    }
    return protocol.classes | rare


def locate(table: Table, path: str) -> tuple[Any, Any]:
    """Return the table or list that holds a setting, and its key there. A number in the path counts entries from 0.

    Raises LookupError where the protocol has no such part.
    """
    owner: Any = None
    value: Any = table
    for part in path.split("."):
        if not isinstance(value, dict | list):
            raise KeyError(path)
        key: Any = part
        if part.isdecimal():
            key = list(value)[int(part)] if isinstance(value, dict) else int(part)
        elif isinstance(value, list):
            raise KeyError(path)
        owner, value = value, value[key]
    return owner, key


def settings_table(protocol: Protocol, edit: Edits) -> Table:
    """Return the protocol's table with the changed settings, unchecked, so that a mistake can be shown and mended."""
    table = protocol.model_dump(mode="json")
    for path, value in edit.settings.items():
        with suppress(LookupError):
            owner, key = locate(table, path)
            owner[key] = copy.deepcopy(value)
    for epoch in table["processing"]["epochs"].values():
        if epoch["window"] and not epoch["tmin"] <= epoch["window"][0] < epoch["window"][1] <= epoch["tmax"]:
            epoch["window"] = None
    return table


def chosen_markers(protocol: Protocol, edit: Edits) -> dict[str, str]:
    """Return what another program's markers mean: as named in the table, as once typed, or as the protocol says."""
    if edit.markers is not None:
        return edit.markers
    typed = parse_markers(edit.events)
    if {split_phase(name, protocol.processing.phases)[1] for name in typed.values()} <= protocol.classes.keys():
        return marker_map(protocol.model_copy(update={"events": typed or protocol.events}))
    return typed


def edited(protocol: Protocol, edit: Edits, replay: bool) -> Protocol:
    """Return the changed protocol. A change is passed over if its class has since left the protocol's file."""
    try:
        protocol = with_design(protocol, edit)
        if replay and edit.markers is None:
            protocol = protocol.changed(presentation=None)
        elif replay or edit.presented_elsewhere or not protocol.presentation:
            mapping = chosen_markers(protocol, edit)
            same = mapping == marker_map(protocol)
            protocol = protocol.changed(presentation=None) if same else with_marker_map(protocol, mapping)
        else:
            protocol = _with_length(_with_stimuli(protocol, edit), edit)
        if edit.tree and {*protocol.classes} == {*sum(edit.tree.values(), ())} - {*edit.tree}:
            protocol = protocol.changed(tree=edit.tree)
        return protocol
    except ValidationError as error:
        mistake = explain(error, Protocol)
        for pattern, words in _IN_WORDS.items():
            mistake = re.sub(pattern, words, mistake)
        raise UserError(f"With these changes, {mistake}.") from error


def with_design(protocol: Protocol, edit: Edits) -> Protocol:
    """Return the protocol with its changed settings and classes. Raises pydantic's ValidationError."""
    if not edit.settings and edit.classes is None:
        return protocol
    table = settings_table(protocol, edit)
    if (table["presentation"] or {}).get("min_standards"):
        table["format"] = FORMAT
    if edit.classes is not None and (presentation := table["presentation"]):
        table["classes"] = edit.classes
        table["tree"] = fitted_tree(protocol.tree, edit.classes)
        table["events"] = {marker: name for marker, name in protocol.events.items() if name in edit.classes}
        specs = {name: ClassSpec.model_validate(spec) for name, spec in edit.classes.items()}
        media = set(map(protocol.model_copy(update={"classes": specs}).modality_of, specs))
        presentation["catch"] = {medium: spec for medium, spec in presentation["catch"].items() if medium in media}
        if isinstance(runs := presentation["runs"], dict):
            presentation["runs"] = {
                medium: runs.get(medium, 1) for medium in (*runs, *sorted(media)) if medium in media
            }
    return Protocol.model_validate(table)


def fitted_tree(tree: ClassTree | None, classes: Collection[str]) -> ClassTree | None:
    """Return a tree without the classes that have gone, and with the new ones at its top."""
    if tree is None or len(set(tree.leaves) & set(classes)) < 2:
        return None
    tree = tree.pruned(classes)
    if set(tree.nodes) & set(classes):
        return None
    new = tuple(name for name in classes if name not in tree.leaves)
    return ClassTree({**tree.root, tree.top: tree.children(tree.top) + new})


def _with_length(protocol: Protocol, edit: Edits) -> Protocol:
    """The number of runs follows that of the trials, unless it has been set too."""
    if not edit.trials:
        return protocol
    longer = with_trials(protocol, edit.trials)
    if RUNS in edit.settings and protocol.presentation and longer.presentation:
        return longer.changed(presentation=longer.presentation.changed(runs=protocol.presentation.runs))
    return longer


def _with_stimuli(protocol: Protocol, edit: Edits) -> Protocol:
    def changes(name: str) -> dict[str, Any]:
        folder = {"folder": Path(edit.folders[name])} if name in edit.folders else {}
        return folder | ({"items": edit.items[name]} if name in edit.items else {})

    for name in edit.folders.keys() & protocol.classes.keys():
        protocol = with_folder(protocol, name, Path(edit.folders[name]))
    presentation = protocol.presentation
    assert presentation is not None
    catch = {medium: dict(spec) | changes(f"{CATCH} {medium}s") for medium, spec in presentation.catch.items()}
    return protocol.changed(
        classes={name: dict(spec) | changes(name) for name, spec in protocol.classes.items()},
        presentation=presentation.changed(catch=catch, match=presentation.match if edit.match is None else edit.match),
    )
