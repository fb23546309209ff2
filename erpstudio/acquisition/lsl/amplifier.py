"""Any LSL stream of EEG."""

from typing import Any

from erpstudio.acquisition.amplifier import Amplifier, Channel, Chunk, Description
from erpstudio.acquisition.lsl.subscription import Subscription
from erpstudio.errors import UserError
from erpstudio.processing.signal import MAX_CHANNELS, MAX_SFREQ


def _channel_fields(info: Any) -> list[dict[str, str]]:
    """Return what the description says of each channel, by lower-case tag. Senders nest and spell these freely."""
    parent = info.desc().child("channels")
    node, found = (info.desc() if parent.empty() else parent).first_child(), []
    while not node.empty():
        if node.name().lower() == "channel":
            fields, field = {}, node.first_child()
            while not field.empty():
                fields[field.name().lower()] = field.child_value().strip()
                field = field.next_sibling()
            found.append(fields)
        node = node.next_sibling()
    return (found + [{}] * info.channel_count())[: info.channel_count()]


def _shape(info: Any) -> tuple[float, tuple[Channel, ...]]:
    return info.nominal_srate(), tuple(
        Channel(one.get("label") or one.get("name", ""), one.get("type", ""), one.get("unit") or one.get("units", ""))
        for one in _channel_fields(info)
    )


class LslAmplifier(Amplifier):
    """Opens ``NAME`` or ``NAME#KEY``."""

    def __init__(self, text: str, network: bool) -> None:
        self._subscription = Subscription(text, network, markers=False, shape=_shape)
        self.warnings = self._subscription.warnings
        info = self._subscription.connection.info
        if info.channel_count() > MAX_CHANNELS or info.nominal_srate() > MAX_SFREQ:
            self._subscription.close()
            raise UserError(
                f"{text} has {info.channel_count()} channels at {info.nominal_srate():g} Hz; the limits are "
                f"{MAX_CHANNELS} channels and {MAX_SFREQ:g} Hz. Lower them in its program."
            )
        desc = info.desc()
        self.description = Description(
            info.name(),
            *_shape(info),
            kind="simulated" if desc.child_value("simulated") else "real",
            reference=desc.child("reference").child_value("label"),
        )
        kilohms = [fields.get("impedance", "") for fields in _channel_fields(info)]
        self._ohms = {
            row: 1e3 * float(text) for row, text in enumerate(kilohms) if text.replace(".", "", 1).isdecimal()
        }

    def pull(self, timeout: float) -> Chunk | None:
        pulled = self._subscription.pull(timeout)
        if pulled is None:
            return None
        self.clock_is_known = self._subscription.connection.clock_is_known
        return Chunk(pulled.values.T, pulled.stamps, pulled.times, pulled.arrival, pulled.reconnected)

    def close(self) -> None:
        self._subscription.close()

    def impedances(self) -> dict[int, float]:
        return self._ohms
