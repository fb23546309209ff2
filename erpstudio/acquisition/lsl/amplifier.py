"""Any LSL stream of EEG."""

from dataclasses import replace
from typing import Any

from erpstudio.acquisition.amplifier import Amplifier, Channel, Chunk
from erpstudio.acquisition.devices.connectors import describe_stream
from erpstudio.acquisition.lsl.header import read_header
from erpstudio.acquisition.lsl.subscription import Subscription
from erpstudio.errors import UserError
from erpstudio.processing.signal import MAX_CHANNELS, MAX_SFREQ


def _shape(info: Any) -> tuple[float, tuple[Channel, ...]]:
    description = describe_stream(read_header(info))
    return description.sfreq, description.channels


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
        header = read_header(info)
        self.description = describe_stream(header)
        if info.desc().child_value("simulated"):
            self.description = replace(self.description, kind="simulated")
        kilohms = [fields.get("impedance", "") for fields in header.channels]
        self._ohms = {  # g.tec's connector writes zero until they have been measured
            row: 1e3 * float(text)
            for row, text in enumerate(kilohms)
            if text.replace(".", "", 1).isdecimal() and float(text)
        }

    def pull(self, timeout: float) -> Chunk | None:
        if chunk := self._subscription.pull(timeout):
            self.clock_is_known = self._subscription.connection.clock_is_known
        return chunk

    def close(self) -> None:
        self._subscription.close()

    def impedances(self) -> dict[int, float]:
        return self._ohms
