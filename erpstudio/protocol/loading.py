"""Reading and writing protocols as TOML. Reading one opens no other file and writes nothing."""

import os
import re
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from erpstudio.errors import UserError, listing
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.text import decode_text
from erpstudio.protocol.tree import MAX_CLASSES
from erpstudio.protocol.validation import explain, normalise, respell

FORMAT = 2
"""The newest that can be read. Each has only added keys."""
MAX_BYTES = 1_000_000  # a judgement: the presets have a few thousand
_DEEP_KEY = re.compile(r"""^[ \t\[]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){16}""", re.MULTILINE)
_HINTS = (
    (r"\xa0", "It has a no-break space: type its spaces again."),
    (r"[“”‘’]", "Use straight quotes."),
    (r'"[^"]*\\', "Write a Windows path in 'single quotes'."),
    (r"=\s*-?\d+,\d", "Write decimals with a point."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*(?!true|false)[^\W\d]", 'Put text in "quotes".'),
)


def preset_names() -> tuple[str, ...]:
    """Return the names of the protocols that ship with ERP Studio."""
    names = (entry.name for entry in (files(__package__) / "presets").iterdir())
    return tuple(sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml")))


def preset_text(name: str) -> str:
    """Return a preset's commented TOML."""
    if (name := respell(name, preset_names())) not in preset_names():
        raise UserError(f"There is no preset named {name!r}. The presets are {listing(preset_names())}.")
    return (files(__package__) / "presets" / f"{name}.toml").read_text("utf-8")


def preset_summary(name: str) -> str:
    """Return one line that says what a preset is."""
    return preset_text(name).partition("\n")[0].removeprefix("# ")


def load_preset(name: str) -> Protocol:
    """Return a protocol that ships with ERP Studio. Each paradigm has a preset of its own name."""
    return parse_protocol(preset_text(name), f"The {name} preset")


def load_protocol(path: Path | str, notes: list[str] | None = None) -> Protocol:
    """Return the protocol in a file, or the preset of that name. Doubts about its encoding go to `notes`."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on names that are too long)
        if respell(str(path), preset_names()) in preset_names():
            return load_preset(str(path))
        raise UserError(f"{path} is neither a protocol file nor a preset. The presets are {listing(preset_names())}.")
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > MAX_BYTES:
        raise UserError(f"{path} is larger than a protocol may be ({MAX_BYTES // 10**6} MB). Is it the right file?")
    return parse_protocol(decode_text(data, path, notes), str(path), Path(path).parent)


def parse_protocol(text: str, where: str = "The protocol", folder: Path = Path()) -> Protocol:
    """Check TOML text. Relative stimulus folders start from `folder`."""
    try:
        table = normalise(_parse_toml(text, where), Protocol)
        if isinstance(version := table.get("format"), int) and version > FORMAT:
            raise UserError(f"{where} is in format {version}, from a newer ERP Studio. Update this one to open it.")
        _match_names(table)
        _anchor_folders(table, folder)
        return Protocol.model_validate(table)
    except ValidationError as error:
        raise UserError(f"{where}: {explain(error, Protocol)}.") from error
    except ValueError as error:
        raise UserError(f"{where}: {error}.") from error


def protocol_text(protocol: Protocol) -> str:
    """Return TOML that loads back as the same protocol, wherever it is saved. Defaults are written out."""
    import tomlkit

    table = protocol.model_dump(mode="json", exclude_none=True)
    _anchor_folders(table, Path())
    return tomlkit.dumps(table)


def _parse_toml(text: str, where: str) -> dict[str, Any]:
    too_deep = UserError(f"{where} nests its tables or lists far deeper than a protocol does. Is it the right file?")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip()[:120] if number else ""
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "")
        shown = f" The line is: {line!r}." if line else ""
        raise UserError(f"{where} is not valid TOML: {error}.{shown} {hint}".rstrip()) from error


def _section(table: Any, key: str) -> dict[str, Any]:
    return table[key] if isinstance(table.get(key), dict) else {}


def _match_names(table: dict[str, Any]) -> None:
    """Let the tree and the events spell a name in another letter case than where it is defined."""
    classes, tree, events = (_section(table, key) for key in ("classes", "tree", "events"))
    n_children = sum(len(children) for children in tree.values() if isinstance(children, list))
    if max(len(classes), len(tree), n_children / 2) > MAX_CLASSES:
        raise ValueError(f"a protocol may have at most {MAX_CLASSES} classes")
    known = {name.casefold(): name for name in (*tree, *classes)}

    def defined(name: Any) -> Any:
        exact = not isinstance(name, str) or name in classes or name in tree
        return name if exact else known.get(name.casefold(), name)

    tree.update({node: list(map(defined, children)) for node, children in tree.items() if isinstance(children, list)})
    events.update({marker: defined(name) for marker, name in events.items()})


def path_entries(table: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Return each section and key of a protocol's table that holds the path of a folder or a file."""
    speller, catch = _section(table, "speller"), _section(_section(table, "presentation"), "catch")
    places = [(spec, "folder") for spec in (*_section(table, "classes").values(), *catch.values(), speller)]
    places.append((speller, "corpus"))
    return [(spec, key) for spec, key in places if isinstance(spec, dict) and isinstance(spec.get(key), str)]


def _anchor_folders(table: dict[str, Any], base: Path) -> None:
    for spec, key in path_entries(table):
        if not spec[key].strip():
            raise ValueError(f"a {key} is empty. Give its path, or leave the key out")
        # A protocol written on Windows must find its folders elsewhere too.
        spec[key] = str((base / os.path.expanduser(spec[key].replace("\\", "/"))).absolute())  # noqa: PTH111
