"""erpstudio compare."""

from tests.analysis.erp.made import P3, PLAIN


def test_groups_are_drawn_apart(study, cli, tmp_path):
    words = ("--classes", "a", "b", "--groups", "group", "--figure", tmp_path / "f.svg", "--maps", 1)
    assert cli("compare", study, *P3, *PLAIN, *words).returncode == 0
    text = (tmp_path / "f.svg").read_text("utf-8")
    assert "a, old (n = 2 participants)" in text and "a minus b, old minus young" in text
