import pytest

from erpstudio.errors import UserError
from erpstudio.metrics.scores import Interval
from ui.desktop.phrases import (
    duration,
    name_fields,
    parse_markers,
    parse_options,
    parse_window,
    percent,
    score_interval,
    score_percent,
)


@pytest.mark.parametrize("text", ["-100 to 800", "-100 800", "-100, 800", "−100–800 ms", " -100ms to 800ms "])
def test_a_window_is_read_in_milliseconds(text):
    assert parse_window(text) == (-0.1, 0.8)


@pytest.mark.parametrize("text", ["0 to 0.8", "0,8", "800 to 0", "800", "soon"])
def test_seconds_are_not_mistaken_for_milliseconds(text):
    with pytest.raises(UserError, match="whole milliseconds"):
        parse_window(text)


def test_markers_and_options_are_as_on_the_command_line():
    assert parse_markers("1=nontarget, S 2 = target") == {"1": "nontarget", "S 2": "target"}
    assert parse_options("k=3; sizes=[1, 2]; name=relu;") == {"k": 3, "sizes": [1, 2], "name": "relu"}
    with pytest.raises(UserError, match="Markers"):
        parse_markers("target")


@pytest.mark.parametrize(
    ("message", "fields", "said"),
    [
        (
            "Use `events` or `events_file` on a--task.",
            {"Markers", "Events file"},
            "Use “Markers” or “Events file” on a--task.",
        ),
        ("Too short. Choose a longer `window`.", {"Markers"}, "Too short. Choose a longer window."),
        (
            "Odd. It is read as it is; correct it with `unit`.",
            {"Unit"},
            "Odd. It is read as it is; correct it with “Unit”.",
        ),
        (
            "Odd. It is read as it is; correct it with `unit`, or `scale` 0.001. Give `rate`.",
            (),
            "Odd. It is read as it is. How a file is read can be corrected while importing it into a study.",
        ),
    ],
)
def test_messages_name_only_the_fields_of_their_page(message, fields, said):
    assert name_fields(message, fields) == said


def test_durations():
    assert [*map(duration, (45, 59.6, 200, 3900))] == ["45 s", "1 min 00 s", "3 min 20 s", "1 h 05 min"]


def test_a_score_can_be_perfect_but_a_probability_is_never_certain():
    assert [percent(value) for value in (0, 0.005, 0.71, 0.995, 1)] == ["<1%", "<1%", "71%", ">99%", ">99%"]
    assert [score_percent(value) for value in (0, 1, float("nan"))] == ["0%", "100%", "–"]
    assert score_interval(Interval(1, 0.9, 1)) == "100% (90–100)"
