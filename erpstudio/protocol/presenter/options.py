"""How stimuli are shown in this room: what belongs to the lab's equipment rather than to the protocol."""

from typing import Literal, Self

from pydantic import Field

from erpstudio.protocol.strict import Strict

Corner = Literal["top-left", "top-right", "bottom-left", "bottom-right"]


class PresenterOptions(Strict):
    """The participant's screen and the equipment around it."""

    screen: int = Field(default=0, ge=0)
    fullscreen: bool = True
    window_size: tuple[int, int] = (800, 600)
    """In pixels, when not full screen."""
    window_position: tuple[int, int] | None = None
    """Of its top left corner. Left out, it is centred."""
    screen_width_cm: float = Field(default=53.0, gt=0)
    distance_cm: float = Field(default=70.0, gt=0)
    unattended: bool = False
    """The participant is simulated: no key is waited for, and a missing sound device only warns."""
    watched: bool = False
    """A person looks on although it is unattended, so the photosensitivity warning must still be confirmed."""
    flicker_confirmed: bool = False
    """The photosensitivity warning has already been confirmed."""
    network: bool = False
    """Let other computers find the marker stream."""
    gamma: float = Field(default=2.2, ge=1, le=4)
    """Of the screen. Flicker is corrected for it, so that its luminance is a sine."""
    line_freq: Literal[50, 60] | None = None
    """For the warning about harmonics. Left out, both are checked."""
    photodiode: Corner | None = None
    """The corner with a patch that turns white at each marked onset."""
    serial_port: str | None = None
    """Gets each onset's trigger code as one byte, and then a zero."""
    serial_baud: int = Field(default=115200, gt=0)
    parallel_port: str | None = None
    """Gets the same codes: an address such as ``0x378`` on Windows, or ``/dev/parport0``."""

    trigger_ms: float = Field(default=20.0, ge=1, le=100)
    """How long a code stays on a port. The default spans two samples at 125 Hz."""
    response_keyboard: str | None = None
    """The name of the participant's own keyboard. Left out, responses come from any."""
    response_port: str | None = None
    """A serial response box, which sends one byte for each press."""
    response_baud: int = Field(default=115200, gt=0)
    response_buttons: dict[str, str] = Field(default_factory=dict)
    """The key that each of its buttons stands for. A button is the letter or digit that it sends, or else the byte."""
    sound_lag: float = Field(default=0.0, ge=-1, le=1)
    """From a sound's scheduled start until the amplifier has it, in seconds. Its marker is stamped this much later."""

    def in_corner(self) -> Self:
        """Return the options for a small window, which leaves a live view on the same screen in sight."""
        return self.model_copy(update={"fullscreen": False, "window_size": (320, 240), "window_position": (0, 130)})
