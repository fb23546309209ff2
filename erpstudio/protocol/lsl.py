"""The one door to pylsl, which must be configured in each process before its first use."""

import os
import threading
from pathlib import Path
from types import ModuleType

_network: bool | None = None
_lock = threading.Lock()


def lsl_config(network: bool) -> str | None:
    """Return liblsl's configuration for the lab's network or this machine; None to use the lab's own file."""
    # With IPv6 each outlet takes two of the 32 ports that a search of this machine tries.
    # The watchdog would search for ever for any stream that is silent for a while, as marker streams are.
    common = "[ports]\nIPv6 = disable\n[log]\nlevel = -3\n[tuning]\nWatchdogTimeThreshold = 1000000\n"
    if network:
        files = (os.environ.get("LSLAPICFG", ""), "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
        if any(Path(file).expanduser().is_file() for file in files):
            return None
        return f"[multicast]\nResolveScope = site\n{common}"
    return (
        # Searches go to loopback only, and are answered there only. liblsl has no such setting for its data ports.
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        # The defaults wait half a second before they try those ports, and as long for a first clock offset.
        f"{common}MulticastMinRTT = 0.02\nUnicastMinRTT = 0.3\nTimeProbeInterval = 0.016\n"
    )


def load_lsl(network: bool = False) -> ModuleType:
    """Return pylsl. With `network`, this process's searches and outlets reach the lab's network.

    liblsl reads its configuration once, so the first call in a process decides; `reaches_network` tells how.
    Streams of other computers can be read either way, through `erpstudio.acquisition.lsl.resolving`.
    """
    global _network
    import pylsl

    with _lock:
        if _network is None:
            if config := lsl_config(network):
                pylsl.set_config_content(config)
            _network = network
    return pylsl


def reaches_network() -> bool:
    """Tell whether this process's searches and outlets reach the lab's network."""
    return bool(_network)
