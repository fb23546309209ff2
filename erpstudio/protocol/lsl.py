"""The one door to pylsl, which must be configured in each process before its first use."""

from types import ModuleType

from erpstudio.errors import UserError

_network: bool | None = None


def load_lsl(network: bool = False) -> ModuleType:
    """Return pylsl. Discovery stays on this machine unless `network` is true.

    liblsl reads its configuration once, so the first call in a process decides.
    """
    global _network
    import pylsl

    if _network is None:
        scope = "site" if network else "machine"
        pylsl.set_config_content(f"[multicast]\nResolveScope = {scope}\n[log]\nlevel = -3\n")
        _network = network
    elif network and not _network:
        raise UserError("LSL was started for this machine only. Restart ERP Studio to search the lab's network.")
    return pylsl
