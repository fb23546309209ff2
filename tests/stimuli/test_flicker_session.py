"""The spelling grid: its warning, its flicker, free use and the stop key."""

from types import SimpleNamespace

import numpy as np
import pytest

from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.presenter.flicker import luminance
from erpstudio.protocol.schedule import make_schedule
from stimuli.hardware.geometry import Geometry, square_positions
from tests.stimuli.bench import SCREEN, Bench, eventually, lsl

pytestmark = pytest.mark.alone

GEOMETRY = Geometry(53 * SCREEN[1] / SCREEN[0], SCREEN[0] / SCREEN[1], 70)


@pytest.fixture(scope="module")
def session(room, tmp_path_factory):
    """Flicker would last two minutes, so only what the test does can end a trial."""
    preset = load_preset("speller")
    text = {"instructions": "", "free": ""}
    shown = preset.presentation.changed(duration=120, cue=0.4, interval=0.1, feedback=0.4, practice_trials=0, text=text)
    protocol = preset.changed(presentation=shown, processing=preset.processing.with_epochs(tmax=0.2))
    schedule, folder = make_schedule(protocol, 2), tmp_path_factory.mktemp("speller")
    with Bench(room, folder, protocol, schedule, photodiode="bottom-right") as cued:
        cued.ear.wait("session/start")
        cued.wait_for_message()
        cued.press("space")
        cued.press("p")  # keys are taken in order, so the pause shows that the space bar has had its effect
        pause = cued.ear.wait("session/pause")
        unconfirmed = [marker.label for marker in cued.ear.markers[: cued.ear.markers.index(pause)]]
        cued.press("p")
        cued.ear.wait("session/resume")
        cued.press_until("y", "session/flicker-confirmed")
        label = schedule.trials[0].label
        cued.ear.wait(label)
        cued.presenter.feedback("9Hz", "B")
        shots = [cued.photograph()[0] for _ in range(3)]
        cued.press("p")
        cued.ear.wait("session/pause", 2)
        cued.press("p")
        cued.ear.wait(label, 2)
        _, escaped = cued.press("Escape")
        cued.presenter.join(120)
    return SimpleNamespace(**locals())


def levels_in(pixels, protocol):
    """Read each square's grey near its corner, away from its label."""
    places = np.array([GEOMETRY.position((x + 1.2, y + 1.2)) for x, y in square_positions(protocol).values()])
    columns, rows = np.round(np.array(SCREEN) / 2 + places * (1, -1) * SCREEN[1]).astype(int).T
    return pixels[rows, columns, 0]


def test_no_flicker_starts_before_the_warning_is_confirmed(session):
    assert session.unconfirmed == ["session/start"]
    confirmed = session.cued.ear.named("session/flicker-confirmed")[0]
    assert min(flip["time"] for flip in session.cued.flips() if flip["scene"] == "flicker") > confirmed.time


def test_all_forty_squares_show_their_sines_at_one_whole_frame(session):
    frequencies, phases = np.array([(spec.frequency, spec.phase) for spec in session.protocol.classes.values()]).T
    frames = 255 * luminance(frequencies, phases, np.arange(300)[:, None] / 60) ** (1 / 2.2)  # all repeat in 5 s
    errors = [np.abs(frames - levels_in(pixels, session.protocol)).max(axis=1).min() for pixels in session.shots]
    assert max(errors) <= 2


def test_a_trial_is_marked_with_its_frequency_and_phase(session):
    spec, details = session.protocol.classes[session.label], session.cued.ear.named(session.label)[0].details
    assert (details["frequency"], details["phase"], details["trial"]) == (spec.frequency, spec.phase, 0)


def test_a_pause_rejects_the_trial_and_shows_it_again_and_calibration_ignores_feedback(session):
    trial = [f"cue/{session.label}", session.label, "BAD_interrupted", "outcome"]
    labels = [marker.label for marker in session.cued.ear.markers]
    assert labels[labels.index("run/start") + 1 :] == [*trial, "session/pause", "session/resume", *trial, "session/end"]
    assert {marker.details["result"] for marker in session.cued.ear.named("outcome")} == {"interrupted"}


def test_the_stop_key_ends_flicker_within_a_frame(session):
    late = [flip["scene"] for flip in session.cued.flips() if flip["time"] > session.escaped]
    assert late.count("flicker") <= 1
    assert session.cued.flips()[-1]["scene"] == "blank"
    status = session.cued.presenter.status
    assert (status.state, status.error, status.trials_done) == ("done", "The stop key was pressed.", 0)


def test_decisions_end_free_trials_and_spell(session, room, tmp_path):
    protocol, schedule = session.protocol, session.schedule
    first_free = [trial.label for trial in schedule.trials].index("free")
    with Bench(room, tmp_path, protocol, schedule, first_trial=first_free, flicker_confirmed=True) as bench:
        top_lines = []
        for count, (name, command) in enumerate([("15Hz", None), ("8Hz", "A"), ("15.8Hz", "\b"), ("8.2Hz", "I")], 1):
            onset = bench.ear.wait("free", count)
            eventually(lambda onset=onset: lsl.local_clock() > onset.time + 0.3)
            top_lines.append(bench.photograph()[0][:90].any(axis=2).sum())
            bench.presenter.feedback(name, command)
        bench.ear.wait("outcome", 4)
    assert bench.presenter.status.spelled == "HI"
    assert top_lines[0] < top_lines[1] == top_lines[3] < top_lines[2]
    assert [flip["scene"] for flip in bench.flips()].count("feedback") >= 4
    assert set(bench.ear.named("free")[0].details) == {"trial", "duration", "modality"}
