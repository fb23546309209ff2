from itertools import combinations
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, QRect, QRectF

from erpstudio.processing.channels.headsets import CAPS, HEADSETS
from tests.ui.desktop.driving import catch_up
from tests.ui.desktop.live.scripted import ScriptedSession

SAMPLES = Path(__file__).parents[3] / "samples" / "layout"
UNKNOWN = tuple(f"EXG Channel {number}" for number in range(8))


def in_view(view):
    return {name for name, dock in view.docks.items() if dock.in_view}


def predict(session, view):
    session.begin()
    session.play(1)
    view.flush()


@pytest.mark.parametrize(
    ("preset", "ch_names", "size"),
    [
        ("oddball", HEADSETS["Muse"], (1366, 690)),
        ("categories", CAPS["10-5 (128)"], (1366, 690)),
        ("categories", UNKNOWN, (960, 500)),  # 1920x1080 at 200%
        ("imagery", CAPS["10-10 (32)"], (1366, 690)),
        ("speller", ("Oz",), (1366, 690)),
    ],
)
def test_every_panel_waits_then_fills_and_fits(watch, qtbot, tmp_path, preset, ch_names, size):
    session = ScriptedSession(preset, ch_names)
    view = watch(session, size)
    view.flush()
    assert all(plot.waiting for dock in view.docks.values() for plot in dock.panel.plots if plot.is_empty)
    session.begin()
    session.play(len(session.tree.leaves) + 3)
    view.flush()
    catch_up()
    assert view.size().toTuple() == size
    own = {"grid", "learning"} if preset == "speller" else {"averages", "tree"}
    assert {"eeg", "prediction", "importance", *own} <= in_view(view)
    plot = view.docks["grid"].panel.grid if preset == "speller" else view.docks["tree"].panel.tree
    assert plot.visibleRegion().boundingRect() == plot.rect()
    assert all(QRectF(plot.rect()).contains(box) for box in plot.boxes().values())
    assert not any(a.intersects(b) for a, b in combinations(plot.boxes().values(), 2))
    for dock in view.docks.values():
        dock.raise_()
        qtbot.waitUntil(lambda dock=dock: dock.in_view, timeout=30_000)
        for plot in dock.panel.plots:
            assert not plot.is_empty, plot.name
            assert view.rect().contains(QRect(plot.mapTo(view, QPoint()), plot.size())), plot.name
            plot.save(tmp_path / "plot.svg")


def test_a_run_that_only_records_has_no_decoder_panels(watch):
    view = watch(session := ScriptedSession(mode="off"))
    predict(session, view)
    assert in_view(view) == {"eeg", "averages", "voltage"}
    assert view.docks["eeg"].height() == pytest.approx(view.area.height() / 2, abs=15)


def test_tabs_switch_panels_and_a_hidden_one_catches_up(running, qtbot):
    session, view = running
    session.play(2)
    view.docks["tree"].tabs[view.docks["confusion"]].click()
    qtbot.waitUntil(lambda: view.docks["confusion"].panel.matrix.counts.sum() == 26, timeout=30_000)
    assert "tree" not in in_view(view)


def test_a_panel_floats_out_of_its_stack_and_comes_back(running, qtbot):
    docks = running[1].docks
    docks["spectrum"].setFloating(True)
    qtbot.waitUntil(lambda: list(docks["eeg"].tabs) == [docks["eeg"], docks["log"]], timeout=30_000)
    assert list(docks["spectrum"].tabs) == [docks["spectrum"]]
    running[1].reset_layout()
    qtbot.waitUntil(lambda: len(docks["eeg"].tabs) == 3, timeout=30_000)


def test_the_layout_is_remembered_for_its_own_kind_of_experiment(watch, qtbot):
    def started(*preset, layout=None):
        view = watch(session := ScriptedSession(*preset), layout=layout)
        predict(session, view)
        return view

    first = started()
    first.docks["voltage"].close()
    first.docks["spectrum"].raise_()
    other = started("categories", layout=first.save_layout())
    assert {"voltage", "eeg"} <= in_view(other)
    again = started(layout=other.save_layout())
    assert in_view(again) == in_view(first)
    again.reset_layout()
    qtbot.waitUntil(lambda: {"voltage", "eeg"} <= in_view(again), timeout=30_000)


def test_a_layout_of_the_first_format_still_opens(watch):
    view = watch(session := ScriptedSession(), layout=(SAMPLES / "format-1.json").read_bytes())
    predict(session, view)
    assert "averages" in in_view(view) and "voltage" not in in_view(view)


@pytest.mark.parametrize("layout", [b"\xff\x00", b'{"format": 1, "states": {"erp-small": "AAAA"}}'])
def test_a_damaged_layout_gives_the_first_one(watch, layout):
    view = watch(session := ScriptedSession(), layout=layout)
    predict(session, view)
    assert {"eeg", "averages", "voltage", "tree"} <= in_view(view)


def test_the_eeg_has_the_room_until_the_first_trial_and_shares_it_until_the_first_prediction(watch):
    view = watch(session := ScriptedSession("categories"))
    assert view.docks["eeg"].size() == view.area.size()
    again = watch(other := ScriptedSession("categories"), layout=view.save_layout())
    assert in_view(view) == in_view(again) == {"eeg"}
    for one, shown in ((session, view), (other, again)):
        one.begin()
        one.average("stimulus", "adult")
        shown.flush()
        assert in_view(shown) == {"eeg", "averages", "voltage"}
        assert shown.docks["averages"].height() == shown.area.height()
        assert shown.docks["averages"].width() == pytest.approx(0.47 * shown.area.width(), abs=15)
        predict(one, shown)
        assert shown.docks["eeg"].width() == pytest.approx(0.38 * shown.area.width(), abs=15)
        assert {"prediction", "tree", "importance"} <= in_view(shown)
        assert shown.docks["tree"].height() == pytest.approx(shown.area.height() / 2, abs=15)
        assert shown.docks["tree"].width() == pytest.approx(0.56 * shown.area.width(), abs=15)


def test_a_panel_that_was_closed_stays_closed_at_the_first_prediction(running, watch):
    running[1].docks["importance"].close()
    view = watch(session := ScriptedSession(), layout=running[1].save_layout())
    predict(session, view)
    assert "tree" in in_view(view) and "importance" not in in_view(view)
