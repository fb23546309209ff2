"""The participant's key presses, told apart from the experimenter's typing."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress

from erpstudio.errors import UserError
from erpstudio.protocol.presenter.options import PresenterOptions
from stimuli.hardware.keyboards import Keyboards, Press, ResponseBox, require_keyboard

# Judgements, which trade a lost response against a key that is counted wrongly.
_ECHO_SECONDS = 0.25
"""Seconds within which the window's report of a key is taken for the press that the keyboard has reported."""
_DUPLICATE_SECONDS = 0.005
"""Seconds within which two keyboards' reports of a key are one press, as X11's master device and its slave give."""
_TYPING_SECONDS = 2.0
"""Seconds after a typed character in which keys pressed in another window are taken for more typing."""
_HOLD_SECONDS = 0.4
"""Seconds for which a letter or digit pressed in another window waits to see whether text follows it."""
_TEXT_KEYS = frozenset(
    ["backspace", "comma", "period", "minus", "slash", "semicolon", "apostrophe", "lshift", "rshift", "capslock"]
)


class SharedKeyboard:
    """Sorts the presses of a keyboard on which the experimenter may type too.

    What the presenter's window hears is the participant's. In another window, a response key counts unless it comes
    amid other characters.
    """

    def __init__(self) -> None:
        self._typed = -math.inf
        self._held: list[Press] = []
        self._unechoed: list[tuple[Press, float, bool]] = []
        """The keyboard's presses that the window has not reported: each with when it came, and if it was given out."""

    def sort(self, heard: list[Press], in_window: list[str], wanted: Collection[str], now: float) -> list[Press]:
        """Return the participant's presses. `wanted` are the keys that mean something at present."""
        presses = [press for press in self._held if now - press.time >= _HOLD_SECONDS]
        self._held = [press for press in self._held if press not in presses]
        self._unechoed = [entry for entry in self._unechoed if now - entry[1] < _ECHO_SECONDS]
        for press in heard:
            if any(
                one.key == press.key and abs(one.time - press.time) < _DUPLICATE_SECONDS for one, *_ in self._unechoed
            ):
                continue
            is_character = len(press.key) == 1
            counts = False
            if press.key not in wanted and (is_character or press.key in _TEXT_KEYS):
                self._typed, self._held = press.time, []
            elif press.time - self._typed < _TYPING_SECONDS:
                self._typed = press.time if is_character else self._typed
            elif is_character:
                self._held.append(press)
            else:
                counts = True
                presses.append(press)
            self._unechoed.append((press, now, counts))
        for key in in_window:
            self._typed = -math.inf
            entry = next((entry for entry in self._unechoed if entry[0].key == key), None)
            if entry:
                self._unechoed.remove(entry)
                self._held = [press for press in self._held if press is not entry[0]]
            if not (entry and entry[2]):
                presses.append(entry[0] if entry else Press(key, now))
        return presses


class Keys:
    """Reads the window, whose times are good to a frame, and the keyboards or a response box, with their own."""

    def __init__(self, options: PresenterOptions, now: Callable[[], float], warn: Callable[[str], None]) -> None:
        from psychopy import event

        self._event, self._now, self._own_keyboard = event, now, options.response_keyboard
        self._keyboards: Keyboards | None = None
        self._box: ResponseBox | None = None
        self._shared: SharedKeyboard | None = SharedKeyboard()
        self._unattended = options.unattended
        if options.unattended:
            return
        self.hear_other_windows()
        if options.response_keyboard:
            if not self._keyboards:
                raise UserError("The keyboards cannot be read one by one here. Use any keyboard, or a response box.")
            require_keyboard(options.response_keyboard)
        if options.response_port:
            self._box = ResponseBox(options.response_port, options.response_baud, options.response_buttons, now, warn)
        if self._box or self._own_keyboard:
            self._shared = None
        if not self._keyboards:
            warn("The precise keyboard backend failed, so keys are heard only in the presenter's window, to a frame.")

    def hear_other_windows(self) -> None:
        """Read the keyboards themselves, if they can be. With a simulated participant they give no responses."""
        with suppress(Exception):  # Psychtoolbox raises the base class
            self._keyboards = self._keyboards or Keyboards(self._now)

    def poll(self, wanted: Collection[str], in_trial: bool) -> tuple[list[Press], list[str], list[str]]:
        """Return the participant's new presses, the keys pressed in this window, and those pressed anywhere."""
        heard = self._keyboards.poll() if self._keyboards else []
        in_window, now = self._event.getKeys(), self._now()
        anywhere = [*in_window, *(press.key for _, press in heard)]
        heard = [] if self._unattended else heard
        if self._shared:
            return self._shared.sort([press for _, press in heard], in_window, wanted, now), in_window, anywhere
        presses = [press for name, press in heard if name == self._own_keyboard]
        presses += self._box.poll() if self._box else []
        if not in_trial:  # the experimenter can dismiss a screen of text too
            presses += [Press(key, now) for key in in_window]
        return presses, in_window, anywhere
