import shutil

import pytest

from tests.conftest import xvfb
from tests.stimuli.bench import SCREEN


@pytest.fixture(scope="module")
def room():
    """A screen that one module's presenters share, one after another."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    with xvfb("{}x{}".format(*SCREEN)) as name, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", name)
        yield name
