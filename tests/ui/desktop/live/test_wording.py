from dataclasses import replace

import pytest

from erpstudio.protocol.presenter.messages import Activity
from tests.ui.desktop.live.scripted import ScriptedSession
from ui.desktop.live.wording import activity, trial_count


@pytest.mark.parametrize(
    ("status", "doing", "count"),
    [
        ({"activity": None}, "The stimuli begin when the EEG and the decoder are ready", "560 trials to come"),
        ({"activity": Activity(kind="practice", number=2, total=5)}, "Practice trial 2 of 5", "560 trials to come"),
        ({"activity": Activity(kind="trials", number=1, total=4)}, "Run 1 of 4", "Trial 1 of 560"),
        (
            {"activity": Activity(kind="break", number=1, total=4, keys=("space",)), "trials_done": 140},
            "Break after run 1 of 4: waiting for the participant to press Space",
            "140 of 560 trials done",
        ),
        ({"state": "no signal"}, "Paused: waiting for the EEG", "560 trials to come"),
    ],
)
def test_the_bar_says_what_goes_on_and_what_is_waited_for(status, doing, count):
    status = replace(ScriptedSession().status, **status)
    assert (activity(status)[0], trial_count(status)) == (doing, count)
