"""The rules of the architecture page that import-linter cannot check."""

import ast
from collections import Counter

from tests.conftest import ROOT

MODULES = [
    path.relative_to(ROOT)
    for package in ("erpstudio", "stimuli", "ui")
    for path in (ROOT / package).rglob("*.py")
    if not path.name.startswith("__")
]
FOLDERS = Counter(path.parent for path in MODULES)


def test_no_folder_holds_more_than_sixteen_modules():
    assert FOLDERS and [str(folder) for folder, n_modules in FOLDERS.items() if n_modules > 16] == []


def test_every_folder_has_its_tests():
    def mirror(folder):
        return ROOT.joinpath("tests", *folder.parts[1:] if folder.parts[0] == "erpstudio" else folder.parts)

    assert [str(folder) for folder in FOLDERS if not any(mirror(folder).glob("test_*.py"))] == []


def test_no_two_classes_share_a_name():
    statements = [node for path in MODULES for node in ast.parse((ROOT / path).read_text("utf-8")).body]
    names = Counter(node.name for node in statements if isinstance(node, ast.ClassDef))
    assert names and [name for name, count in names.items() if count > 1] == []
