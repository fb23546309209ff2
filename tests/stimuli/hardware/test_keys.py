from stimuli.hardware.keyboards import Press
from stimuli.hardware.keys import SharedKeyboard


def counted(*steps):
    """Each step is (time, key, whether the presenter's window had the focus)."""
    keyboard, presses = SharedKeyboard(), []
    for when, key, focused in steps:
        presses += keyboard.sort([Press(key, when)] * 2, [], {"space", "f"}, when)
        presses += keyboard.sort([], [key] * focused, {"space", "f"}, when + 0.016)
    return [(press.time, press.key) for press in presses + keyboard.sort([], [], {"space", "f"}, 99)]


def test_a_note_is_not_taken_for_responses_even_if_it_begins_with_a_response_key():
    note = [(1 + 0.2 * index, key, False) for index, key in enumerate(["f", "i", "x", "space", "f", "p", "space"])]
    assert counted((0.1, "space", False), *note, (9, "f", False), (10, "space", False)) == [
        (0.1, "space"),
        (9, "f"),
        (10, "space"),
    ]


def test_in_the_presenters_window_every_key_counts_once_at_the_keyboards_time():
    steps = [(1, "d", True), (1.1, "f", True), (1.2, "space", True), (1.3, "x", False), (1.6, "space", True)]
    assert counted(*steps) == [(1, "d"), (1.1, "f"), (1.2, "space"), (1.6, "space")]
