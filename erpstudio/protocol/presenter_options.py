"""How stimuli are shown in this room: what belongs to the lab's equipment rather than to the protocol."""

from pydantic import Field

from erpstudio.protocol.strict import Strict


class PresenterOptions(Strict):
    """The participant's screen and the equipment around it."""

    screen: int = Field(default=0, ge=0)
    fullscreen: bool = True
    window_size: tuple[int, int] = (800, 600)
    """In pixels, when not full screen."""
    screen_width_cm: float = Field(default=53.0, gt=0)
    distance_cm: float = Field(default=70.0, gt=0)
    unattended: bool = False
    """The participant is simulated: no key is waited for, and a missing sound device only warns."""
    flicker_confirmed: bool = False
    """The photosensitivity warning has already been confirmed."""
    network: bool = False
    """Let other computers find the marker stream."""
