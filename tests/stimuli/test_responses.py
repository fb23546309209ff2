"""Whose keys count, with the real presenter in a window that has lost the focus."""

import os

import pytest

from erpstudio.protocol.loading import load_preset, parse_protocol
from erpstudio.protocol.schedule import make_schedule
from stimuli.hardware.screen import TITLE
from tests.stimuli.bench import Bench, eventually, lsl

PROTOCOL = """
name = "one long trial"
paradigm = "oddball"
[classes]
a = { starter = "words", key = "space" }
b = { starter = "words", key = "left" }
[presentation]
duration = 60
interval = 0.1
blocks = 1
[processing.epochs.stimulus]
tmin = 0
tmax = 1
"""


def start(room, folder, **options):
    protocol = parse_protocol(PROTOCOL)
    return Bench(room, folder, protocol, make_schedule(protocol, 0), fullscreen=False, **options)


def look_away(bench):
    bench.xdotool("mousemove", "5", "5", "search", "--maxdepth", "0", "--name", "", "windowfocus", "--sync")


def reach_the_trial_and_look_away(bench):
    """Give another window the focus, and return the time from which presses are of interest."""
    bench.press_until("space", "run/start")
    eventually(lambda: bench.ear.named("a", "b"))
    look_away(bench)
    return lsl.local_clock()


def responses(bench, since):
    return [marker.details["key"] for marker in bench.ear.named("response") if marker.time > since]


@pytest.mark.alone
def test_responses_come_through_from_another_window_and_typing_does_not(room, tmp_path):
    with start(room, tmp_path) as bench:
        since = reach_the_trial_and_look_away(bench)
        bench.xdotool("type", "--delay", "30", "the cap has slipped")
        eventually(lambda: bench.press("Left") and responses(bench, since))
    assert set(responses(bench, since)) == {"left"}


@pytest.mark.alone
@pytest.mark.parametrize("demo", [False, True])
def test_escape_in_another_window_stops_flicker_that_is_about_to_come(room, tmp_path, demo):
    preset = load_preset("ssvep")
    shown = preset.presentation.changed(cue=60, practice_trials=0, text={"instructions": ""})
    protocol = preset.changed(presentation=shown)
    options = {"fullscreen": False, "flicker_confirmed": True, "unattended": demo, "watched": demo}
    with Bench(room, tmp_path, protocol, make_schedule(protocol, 0), **options) as bench:
        eventually(lambda: bench.ear.named("cue/10Hz", "cue/12Hz"))
        look_away(bench)
        bench.press("Escape")
        bench.ear.wait("session/end")
    assert not bench.ear.named("10Hz", "12Hz")


@pytest.mark.alone
def test_with_a_response_box_no_keyboard_responds(room, tmp_path):
    box, port = os.openpty()
    with start(room, tmp_path, response_port=os.ttyname(port), response_buttons={"1": "left"}) as bench:
        since = reach_the_trial_and_look_away(bench)
        bench.press("space")
        os.write(box, b"1\0")
        eventually(lambda: responses(bench, since))
    os.close(box)
    os.close(port)
    assert responses(bench, since) == ["left"]


@pytest.mark.alone
def test_a_chosen_keyboard_responds_and_the_others_do_not(room, tmp_path):
    with start(room, tmp_path, response_keyboard="Virtual core XTEST keyboard") as bench:
        since = reach_the_trial_and_look_away(bench)
        bench.xdotool("key", "x", "Left")
        assert eventually(lambda: responses(bench, since)) == ["left"]
    with start(room, tmp_path, response_keyboard="Xvfb keyboard") as bench:
        since = reach_the_trial_and_look_away(bench)
        bench.xdotool("search", "--name", TITLE, "windowfocus", "--sync")
        bench.xdotool("key", "Left", "key", "Escape")
        bench.ear.wait("session/end")
    assert not responses(bench, since)
