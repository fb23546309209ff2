"""One attended session of a lab's own pictures and videos, watched from outside."""

import math
import os
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from erpstudio.protocol.loading import parse_protocol
from erpstudio.protocol.presenter.messages import Activity
from erpstudio.protocol.schedule import make_schedule
from tests.stimuli.bench import SCREEN, Bench, eventually

pytestmark = pytest.mark.alone

PROTOCOL = """
name = "colours"
paradigm = "categories"
[classes]
warm = { folder = "warm", key = "left" }
cold = { folder = "cold", key = "right" }
film = { folder = "film", modality = "video" }
[presentation]
duration = 0.5
interval = 0.25
blocks = 2
runs = 2
break_seconds = 0.2
practice_trials = 1
size = [10, 5]
background = "black"
fixation_colour = "white"
[presentation.text]
instructions = "Schauen Sie auf das Kreuz.\\nانظر إلى الصليب"
[processing.epochs.stimulus]
tmin = -0.1
tmax = 0.5
"""
COLOURS = {
    "warm/röd 1.png": (250, 0, 0),
    "warm/it's #2.PNG": (250, 120, 0),
    "cold/青.png": (0, 0, 250),
    "cold/-b.png": (0, 200, 200),
}
FILM = [(0, 250, 0), (0, 120, 0)]
CODES = {"warm": 1, "cold": 2, "film": 3}


def second_frame(bench, marker):
    """Return a photograph once the film shows its second frame, or is over."""
    pixels, before, after = bench.photograph()
    moved = abs(int(pixels[SCREEN[1] // 2, SCREEN[0] // 2, 1]) - FILM[1][1]) <= 4
    return (pixels, before, after) if moved or before > marker.time + 0.5 else None


@pytest.fixture(scope="module")
def session(room, tmp_path_factory):
    folder = tmp_path_factory.mktemp("colours")
    for name in CODES:
        (folder / name).mkdir()
    for name, colour in COLOURS.items():
        Image.new("RGB", (80, 40), colour).save(folder / name)
    first, second = (Image.new("RGB", (80, 40), colour) for colour in FILM)
    first.save(folder / "film/a.gif", save_all=True, append_images=[second], duration=250)
    protocol = parse_protocol(PROTOCOL, folder=folder)
    schedule = make_schedule(protocol, 1).model_copy(update={"eye_movements": ("left",)})
    shots, presses = [], []

    def react(bench, marker):
        if marker.label in CODES:
            shots.append((marker, *bench.photograph()))
            if marker.label == "film":
                shots.append((marker, *eventually(lambda: second_frame(bench, marker))))
            else:
                presses.append(bench.press("Left"))

    master, slave = os.openpty()
    options = {"photodiode": "top-left", "serial_port": os.ttyname(slave)}
    with Bench(room, folder, protocol, schedule, react, **options) as bench:
        bench.ear.wait("session/start")
        bench.wait_for_message()
        bench.presenter.wait_for(lambda status: status.activity and status.activity.keys, 120)
        waits, instructions = [bench.presenter.status.activity], bench.photograph()[0]
        bench.presenter.pause()  # the presenter answers from within its wait for the key
        pause = bench.ear.wait("session/pause")
        before_any_key = [marker.label for marker in bench.ear.markers[: bench.ear.markers.index(pause)]]
        bench.presenter.resume()
        bench.ear.wait("session/resume")
        bench.press_until("space", "run/start")
        bench.ear.wait("run/end")
        bench.presenter.wait_for(lambda status: status.activity.keys, 120)
        waits.append(bench.presenter.status.activity)
        bench.presenter.pause()
        paused = bench.presenter.wait_for(lambda status: status.state == "paused", 120)
        bench.presenter.repeat_run()
        bench.presenter.resume()
        bench.press_until("space", "run/start", 3)
        bench.presenter.wait_for(lambda status: status.state == "done", 120)
    triggers = os.read(master, 1000)
    os.close(master)
    os.close(slave)
    return SimpleNamespace(**locals())


def test_it_reports_what_it_waits_for(session):
    assert session.waits == [
        Activity(kind="instructions", keys=("space",)),
        Activity(kind="break", number=1, total=2, keys=("space",)),
    ]


def test_the_marked_stimulus_is_the_one_on_screen(session):
    checked = []
    for marker, pixels, _, after in session.shots:
        if after < session.bench.end_of(marker) - 0.05:
            centre = pixels[SCREEN[1] // 2, SCREEN[0] // 2].astype(int)
            allowed = FILM if marker.label == "film" else [COLOURS[marker.details["stim_file"]]]
            assert min(np.abs(centre - colour).max() for colour in allowed) <= 4
            checked.append(marker.label)
    assert set(checked) == set(CODES)


def test_a_video_moves(session):
    flips = [flip for flip in session.bench.flips() if flip["scene"] == "stimulus"]
    film = session.bench.ear.named("film")[0]
    assert any(0.24 < flip["time"] - film.time < 0.5 for flip in flips)
    greens = [
        pixels[SCREEN[1] // 2, SCREEN[0] // 2, 1] for marker, pixels, *_ in session.shots if marker.label == "film"
    ]
    assert any(abs(int(green) - FILM[1][1]) <= 4 for green in greens)


def test_a_picture_subtends_its_angle(session):
    pixels = next(pixels for marker, pixels, _, after in session.shots if after < session.bench.end_of(marker) - 0.05)
    lit = pixels.any(axis=2)
    per_cm = SCREEN[0] / 53
    assert lit[SCREEN[1] // 2].sum() == pytest.approx(2 * 70 * math.tan(math.radians(5)) * per_cm, abs=2)
    assert lit[:, SCREEN[0] // 2].sum() == pytest.approx(2 * 70 * math.tan(math.radians(2.5)) * per_cm, abs=2)


def test_markers_carry_the_time_of_their_flip(session):
    flips = session.bench.flips()
    for marker in session.bench.ear.named(*CODES):
        flip = min(flips, key=lambda flip: abs(flip["time"] - marker.time))
        assert flip["time"] == pytest.approx(marker.time, abs=2e-6)
        assert (flip["scene"], flip["trial"]) == ("stimulus", str(marker.details["trial"]))


def test_a_stimulus_lasts_its_frames_or_is_flagged(session):
    ear = session.bench.ear
    for marker, outcome in zip(ear.named(*CODES), ear.named("outcome"), strict=True):
        frames = (session.bench.end_of(marker) - marker.time) * 60
        assert 29 <= frames <= 31 + outcome.details["dropped_frames"]


def test_nothing_starts_until_the_instructions_are_dismissed(session):
    assert session.before_any_key == ["session/start"]
    assert (session.instructions > 200).any()


def test_the_session_takes_its_course(session):
    labels = [marker.label for marker in session.bench.ear.markers if marker.label not in ("response", "outcome")]
    first, second = ([trial.label for trial in session.schedule.trials if trial.run == run] for run in (1, 2))
    assert session.paused
    assert labels == [
        *["session/start", "session/pause", "session/resume"],
        *["eyes/left", f"practice/{session.schedule.practice[0].label}"],
        *["run/start", *first, "run/end", "session/pause", "session/resume"],
        *["run/start", *first, "run/end"],
        *["run/start", *second, "run/end", "session/end"],
    ]
    assert session.bench.presenter.status.trials_done == 6


def test_key_presses_are_timed_and_judged(session):
    ear, status = session.bench.ear, session.bench.presenter.status
    responses = ear.named("response")
    assert 0 < len(responses) <= len(session.presses)
    assert all(any(a - 0.005 <= response.time <= b + 0.1 for a, b in session.presses) for response in responses)
    results = []
    for marker, outcome in zip(ear.named(*CODES), ear.named("outcome"), strict=True):
        if own := [response for response in responses if marker.time <= response.time <= outcome.time]:
            assert outcome.details["response"] == "left"
            assert outcome.details["response_time"] == pytest.approx(own[0].time - marker.time, abs=1e-4)
            assert outcome.details["result"] == ("hit" if marker.label == "warm" else "false alarm")
        else:
            assert outcome.details["result"] == ("correct rejection" if marker.label == "film" else "miss")
        results.append(outcome.details["result"])
    assert {"hit", "false alarm"} <= set(results)
    assert (status.hit_rate, status.false_alarms) == (results.count("hit") / 6, results.count("false alarm"))


def test_each_onset_sends_its_code_and_a_zero(session):
    assert list(session.triggers) == [code for m in session.bench.ear.named(*CODES) for code in (CODES[m.label], 0)]


def test_the_patch_is_dark_between_onsets(session):
    assert not session.instructions[:50, :50].any()


def test_timing_without_vsync_is_called_unverified(session):
    assert not session.bench.presenter.status.timing_verified
    assert any("Timing is unverified" in warning for warning in session.bench.presenter.take_warnings())
