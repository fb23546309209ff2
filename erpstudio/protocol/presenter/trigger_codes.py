"""The one-byte codes that stand for markers on a serial or parallel port."""

from erpstudio.errors import UserError
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol

# Conventions, at the top of the byte so that the classes can count from 1. docs/timing.md lists them.
FLASH_CODE = 255
_CATCH_CODE = 254
_FREE_CODE = 240


def trigger_codes(protocol: Protocol) -> dict[str, int]:
    """Number the classes from 1 in the protocol's order, and go on counting through each later phase.

    A speller's flashes and cues are numbered in place of its classes.
    """
    prefixes = ["", *(f"{phase}/" for phase in protocol.processing.phases[1:])]
    labels = [prefix + name for prefix in prefixes for name in protocol.classes]
    if keyboard := protocol.keyboard:
        labels = [*keyboard.groups, *(markers.CUE + symbol for symbol in keyboard.symbols)]
    if len(labels) >= _FREE_CODE:
        raise UserError(
            f"A trigger port has codes for {_FREE_CODE - 1} kinds of trial, and this protocol has {len(labels)}. "
            "Use the LSL markers alone."
        )
    free = {prefix + markers.FREE: _FREE_CODE + i for i, prefix in enumerate(prefixes)}
    return {label: code for code, label in enumerate(labels, 1)} | free | {markers.CATCH: _CATCH_CODE}
