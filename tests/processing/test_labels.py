import pytest

from erpstudio.processing.labels import Labeller


@pytest.mark.parametrize(
    ("marker", "meant"),
    [
        ("target", ("seen", "target")),
        ("Non-Target", ("seen", "nontarget")),
        ("Stimulus/S  2", ("seen", "target")),
        ("Marker/2.0", ("seen", "target")),
        ("2.0", ("seen", "target")),
        ("imagery/target", ("imagery", "target")),
        ("eyes/blink", ("eyes", "blink")),
        ("free", ("seen", "free")),
        ("practice/target", None),
        ("response", None),
        ("3", None),
    ],
)
def test_markers_become_classes(marker, meant):
    assert Labeller(("seen", "imagery"), ("target", "nontarget"), {"2": "target"})(marker) == meant
