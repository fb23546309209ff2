import pytest

from erpstudio.errors import UserError
from erpstudio.processing.labels import Labeller
from erpstudio.protocol.event_mapping import has_example_markers, marker_map, with_classes, with_marker_map
from erpstudio.protocol.loading import load_preset


def test_markers_take_any_names_and_those_of_one_name_are_one_class():
    mapping = {"11": "congruent", "12": "congruent", "a, b=c": "incongruent", "neutral": "neutral"}
    protocol = with_marker_map(load_preset("external"), mapping)
    labeller = Labeller(protocol.processing.phases, tuple(protocol.classes), protocol.events)
    found = [labeller(marker) for marker in ("S 11", "12", "a, b=c", "neutral", "1", "target")]
    assert [one and one[1] for one in found] == ["congruent", "congruent", "incongruent", "neutral", None, None]
    assert (marker_map(protocol), protocol.paradigm, has_example_markers(protocol)) == (mapping, "categories", False)


@pytest.mark.parametrize(
    ("preset", "names", "paradigm"),
    [("external", ("standard", "target"), "oddball"), ("mmn", ("standard", "deviant"), "oddball")],
)
def test_an_oddball_stays_one_while_its_names_fit(preset, names, paradigm):
    assert with_marker_map(load_preset(preset), dict(zip("12", names, strict=True))).paradigm == paradigm


@pytest.mark.parametrize(
    ("preset", "names", "said"),
    [
        ("external", ("face", "face"), "two or more"),
        ("external", ("face", "Face"), "letter case"),
        ("external", ("face", "response"), "own markers"),
        ("ssvep", ("left", "12Hz"), "frequency"),
    ],
)
def test_names_that_cannot_be_classes_are_refused(preset, names, said):
    with pytest.raises(UserError, match=said):
        with_marker_map(load_preset(preset), dict(zip("12", names, strict=True)))


@pytest.mark.parametrize(("preset", "free"), [("oddball", "free"), ("imagery", "imagery/free")])
def test_markers_of_free_trials_are_kept_with_those_of_the_classes(preset, free):
    events = {"1": "nontarget", "2": "target", "11": free, "12": free}
    protocol = with_classes(load_preset(preset), ["nontarget", "target"], events | {"3": "unused"})
    assert protocol.events == events
    assert Labeller.of(protocol)("12") == (protocol.processing.phases[-1], "free")


def test_a_flicker_class_must_name_its_frequency():
    with pytest.raises(UserError, match="unlike left"):
        with_classes(load_preset("ssvep"), ["left", "12Hz"], {})
