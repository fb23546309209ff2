from erpstudio.paradigms.oddball import PARADIGM


def test_named_markers_are_classes_only_until_two_are_known_and_bare_codes_never():
    names = ["rare", "frequent", "12"]
    assert PARADIGM.classes_among(names, ["12"], n_known=1) == {"rare", "frequent"}
    assert PARADIGM.classes_among(names, ["12"], n_known=2) == set()


def test_classes_without_a_target_are_warned_of():
    assert PARADIGM.classes_warning(["standard", "target"]) is None
    assert "No marker is called target" in PARADIGM.classes_warning(["rare", "frequent"])
