import subprocess
import sys
import threading

import psutil
import pytest

from erpstudio.errors import UserError
from erpstudio.live.presenter.process import PresenterProcess, probe_equipment
from erpstudio.protocol.demo_forms import quick_form
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.schedule import make_schedule
from tests.stimuli.bench import eventually, unique_name

APPLICATION = """
import sys, time
from tests.live.presenter.test_process import presenter_of
presenter = presenter_of()
presenter.start()
presenter.begin()
print(presenter.pid, flush=True)
time.sleep(600)
"""


def presenter_of(**options):
    protocol = quick_form(load_preset("ssvep"))
    options = PresenterOptions(fullscreen=False, unattended=True, **options)
    return PresenterProcess(protocol, make_schedule(protocol, 0), options, unique_name())


def start_in_background(presenter):
    errors = []

    def start():
        with pytest.raises(UserError) as caught:
            presenter.start()
        errors.append(str(caught.value))

    threading.Thread(target=start).start()
    eventually(lambda: presenter.pid)
    return errors


def test_the_presenter_stops_when_the_application_dies(own_display, request):
    words = [sys.executable, "-c", APPLICATION]
    with subprocess.Popen(words, stdout=subprocess.PIPE, cwd=request.config.rootpath) as application:
        presenter = psutil.Process(int(application.stdout.readline()))
        application.kill()

    def gone():
        try:
            return presenter.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert eventually(gone)


def test_stop_aborts_loading(own_display):
    presenter = presenter_of()
    errors = start_in_background(presenter)
    presenter.stop()
    assert "stopped while it was loading" in eventually(lambda: errors)[0]
    assert not psutil.pid_exists(presenter.pid)


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is a shell script")
def test_stop_ends_a_presenter_that_froze_before_reading_its_schedule(monkeypatch, tmp_path):
    frozen = tmp_path / "python"
    frozen.write_text("#!/bin/sh\nexec sleep 600\n")
    frozen.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(frozen))
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setattr("erpstudio.live.presenter.process._CLOSE_TIMEOUT", 0.1)
    protocol = load_preset("categories")
    schedule = make_schedule(protocol, 0)
    assert len(schedule.model_dump_json()) > 2**16  # more than a pipe holds
    presenter = PresenterProcess(protocol, schedule, PresenterOptions(), unique_name())
    errors = start_in_background(presenter)
    presenter.stop()
    assert "stopped while it was loading" in eventually(lambda: errors)[0]
    assert not psutil.pid_exists(presenter.pid)


def test_a_killed_presenter_is_dead(own_display):
    presenter = presenter_of()
    errors = start_in_background(presenter)
    psutil.Process(presenter.pid).kill()
    assert "ended unexpectedly" in eventually(lambda: errors)[0]
    assert presenter.status.state == "dead"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"screen": 7}, "no screen 7"),
        ({"serial_port": "no-such-port"}, "Cannot open the serial port no-such-port"),
        ({"parallel_port": "no-such-port"}, "Cannot open the parallel port"),
    ],
)
def test_missing_equipment_gives_one_message(options, message, own_display):
    with pytest.raises(UserError, match=message):
        presenter_of(**options).start()


def test_a_probe_describes_the_screen(own_display):
    found = probe_equipment(PresenterOptions(fullscreen=False))
    assert (found.refresh_rate, found.vsync) == (60, False)
    assert found.renderer and "Timing is unverified" in found.warnings[0]
