"""A real stream, presenter and trainer, each of which fails in turn while the recording goes on."""

import subprocess

import numpy as np
import psutil

from erpstudio.acquisition.source import SourceSettings
from erpstudio.live.config import DecodingConfig, SessionConfig
from erpstudio.live.events import Notice, Retrained, Started, Status
from erpstudio.protocol.demo_forms import quick_form, with_trials
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.readers.registry import read_file
from tests.conftest import require_linux_programs
from tests.live.running import Amplifier, Watched, wait_until
from tests.storage.made import validator_errors


def setup_for(study, source, **changes):
    return SessionConfig(study=study, participant=Participant(code="01"), task="oddball", source=source, **changes)


def test_the_recording_outlives_the_amplifier_the_presenter_and_the_trainer(own_display, tmp_path):
    protocol = with_trials(quick_form(load_preset("oddball")), 900)
    options = PresenterOptions(fullscreen=False, unattended=True, watched=True, window_size=(320, 240))
    with Amplifier() as amplifier:
        source = SourceSettings(source=f"lsl:{amplifier.name}")
        with Watched(setup_for(tmp_path / "study", source, protocol=protocol, presenter=options, seed=1)) as session:
            session.until(Status, lambda status: status.trials_done >= 2)
            session.note("=1+1, said the\tparticipant")

            amplifier.silent = True
            assert session.until(Notice, lambda notice: notice.level == "alarm").fault == "signal"
            wait_until(lambda: session._stimuli.status.state == "paused")  # the trial on the screen ends
            session.until(Status)  # this one may have been read before the pause
            paused_at = session.until(Status, lambda status: status.state == "no signal").trials_done
            assert [session.until(Status).trials_done for _ in range(10)] == [paused_at] * 10
            session.pause()  # the experimenter's pause outlasts the dropout's
            amplifier.silent = False
            back = session.until(Status, lambda status: status.state != "no signal")
            assert session.until(Status, lambda status: status.seconds > back.seconds + 1).state == "paused"
            session.resume()
            session.until(Status, lambda status: status.state == "recording" and status.trials_done > paused_at)

            psutil.Process(session.helper_pids["presenter"]).kill()
            died_at = session.until(Status, lambda status: status.presenter == "dead").trials_done
            session.restart_presenter()
            session.until(Status, lambda status: status.presenter == "running" and status.trials_done > died_at)

            before = session.until(Retrained).n_trials
            psutil.Process(session.helper_pids["trainer"]).kill()
            session.until(Status, lambda status: status.trainer == "dead")
            session.restart_trainer()
            assert session.until(Retrained).n_trials >= before

    finished = session.wait()
    assert finished.error is None and finished.model
    (death,) = [notice.text for notice in session.of(Notice) if notice.fault == "trainer"]
    assert "Restart" not in death  # `erpstudio record` prints it too, and has no way to
    recording = read_file(finished.file)
    (gap,) = [event for event in recording.events if event.label == "BAD_gap"]
    assert gap.n_samples == finished.lost_samples > 3 * 128
    numbers = np.delete(recording.read(0, recording.n_samples)[-1], np.s_[gap.sample : gap.sample + gap.n_samples])
    places = np.delete(np.arange(recording.n_samples), np.s_[gap.sample : gap.sample + gap.n_samples])
    np.testing.assert_array_equal(numbers - numbers[0], places)
    shown = [event.details["trial"] for event in recording.events if event.label in protocol.classes]
    assert sorted(set(shown)) == list(range(max(shown) + 1))
    assert [event.details["text"] for event in recording.events if event.label == "note"] == [
        "=1+1, said the\tparticipant"
    ]
    assert validator_errors(finished.study) == []


def test_escape_ends_only_the_stimuli_of_a_real_participant(own_display, tmp_path):
    require_linux_programs("xdotool")
    protocol = with_trials(quick_form(load_preset("oddball")), 900)
    with Amplifier() as amplifier:
        source, options = SourceSettings(source=f"lsl:{amplifier.name}"), PresenterOptions()
        setup = setup_for(tmp_path, source, protocol=protocol, presenter=options, decoding=DecodingConfig(mode="off"))
        with Watched(setup) as session:
            session.until(Status, lambda status: status.trials_done)
            subprocess.run(["xdotool", "mousemove", "400", "300", "key", "Escape"], check=True)
            stopped = session.until(Status, lambda status: status.presenter == "dead")
            session.until(Status, lambda status: status.seconds > stopped.seconds + 2)
    assert any("stop key" in notice.text for notice in session.of(Notice) if notice.level == "alarm")


def test_markers_that_name_no_class_are_recorded_and_told_of(tmp_path):
    with Amplifier() as amplifier:
        source = SourceSettings(source=f"lsl:{amplifier.name}", markers=(f"lsl:{amplifier.name}-markers",))
        setup = setup_for(tmp_path, source, protocol=load_preset("oddball"), decoding=DecodingConfig(mode="off"))
        with Watched(setup) as session:
            session.until(Status, lambda status: status.state == "recording")
            for _ in range(10):
                amplifier.mark("7")
            session.until(Status)
    assert any("7=nontarget" in notice.text for notice in session.of(Notice))
    assert [event.label for event in read_file(session.wait().file).events] == ["7"] * 10


def test_a_recording_of_fixed_length_ends_though_the_amplifier_never_returns(tmp_path):
    with Amplifier() as amplifier:
        setup = setup_for(tmp_path, SourceSettings(source=f"lsl:{amplifier.name}"), seconds=6.0)
        session = Watched(setup)
        session.subscribe(lambda event: isinstance(event, Started) and setattr(amplifier, "silent", True))
        with session:
            finished = session.wait(60)
    assert finished.error is None and 0 < read_file(finished.file).n_samples < 6 * 128
    assert "did not come back" in session.of(Notice)[-1].text


def test_a_photosensitive_participant_is_shown_no_flicker(tmp_path):
    setup = setup_for(
        tmp_path, SourceSettings(source="simulated"), protocol=load_preset("ssvep"), presenter=PresenterOptions()
    )
    with Watched(setup.model_copy(update={"participant": Participant(code="01", photosensitive=True)})) as session:
        finished = session.wait(60)
    assert "photosensitive" in finished.error and finished.file is None
