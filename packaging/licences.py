"""Gathering the licences of everything in a bundle."""

import ast
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

_LICENCE_FILE = re.compile(r"(?i)(licen[cs]e|copying|notice|copyright)(?!.*\.pyc?$)")


def write_licences(work: Path, folder: Path) -> None:
    """Copy into `folder` the licence files of whatever PyInstaller's tables in `work` name, with an index."""
    sources = {Path(name) for table in ("PYZ-00.toc", "COLLECT-00.toc") for name in _paths(_read(work / table))}
    index = [f"Python {sys.version.split()[0]}: PSF-2.0"]
    for place in (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)):
        if (place / "LICENSE.txt").exists():
            _copy(place / "LICENSE.txt", folder / "Python" / "LICENSE.txt")
    for package in sorted(metadata.distributions(), key=lambda one: one.name.casefold()):
        files = {file: Path(str(file.locate())) for file in package.files or ()}
        if package.name == "pyinstaller" or (package.name != "erpstudio" and sources & set(files.values())):
            sources -= set(files.values())
            index.append(f"{package.name} {package.version}: {_licence_name(package)}")
            for file in filter(lambda file: _LICENCE_FILE.match(file.name), files):
                _copy(files[file], folder / package.name / "-".join(file.parts[1:] or file.parts))
    for name in _debian_packages(sources):
        index.append(f"{name}: see its folder")
        _copy(Path("/usr/share/doc", name, "copyright"), folder / name / "copyright")
    if (common := Path("/usr/share/common-licenses")).is_dir():  # Debian's files refer to these, and Qt's is among them
        shutil.copytree(common, folder / "common-licenses")
    header = "ERP Studio is GPL-3.0-or-later (see LICENSE). This bundle also holds:\n\n"
    (folder / "README.txt").write_text(header + "\n".join(index) + "\n", encoding="utf-8")


def _read(table: Path) -> object:
    return ast.literal_eval(table.read_text(encoding="utf-8"))


def _paths(value: object) -> Iterator[str]:
    if isinstance(value, list | tuple):
        for item in value:
            yield from _paths(item)
    elif isinstance(value, str) and Path(value).is_absolute():
        yield value


def _licence_name(package: metadata.Distribution) -> str:
    fields = package.metadata
    classified = [line.split(" :: ")[-1] for line in fields.get_all("Classifier", []) if line.startswith("License")]
    stated = fields.get("License-Expression") or ", ".join(classified) or fields.get("License") or "see its folder"
    return stated.strip().splitlines()[0]


def _debian_packages(sources: set[Path]) -> list[str]:
    libraries = [
        f"*/{path.name}" for path in sources if str(path).startswith(("/lib", "/usr/lib")) and ".so" in path.name
    ]
    if not (libraries and shutil.which("dpkg-query")):
        return []
    owners = subprocess.run(["dpkg-query", "-S", *libraries], capture_output=True, text=True).stdout
    names = {line.split(":")[0] for line in owners.splitlines()}
    return sorted(name for name in names if Path("/usr/share/doc", name, "copyright").exists())


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
