"""The one way to reach pylsl, so that no process talks to the network by accident."""

import os
import re
from functools import cache
from pathlib import Path
from typing import Any, Literal

from insula.dsp.errors import InputError

Scope = Literal["machine", "network"]

# Without PortRange, discovery on loopback misses outlets once there are more than 32.
_MACHINE = """\
[ports]
IPv6 = disable
PortRange = 256
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
_NETWORK = "[ports]\nPortRange = 256\n[lab]\n"
_QUIET = "[log]\nlevel = -3\n"

_scope: Scope = "machine"


def set_scope(scope: Scope) -> None:
    """Choose how far discovery reaches. It has no effect after the first use of LSL."""
    global _scope
    _scope = scope


@cache
def confined() -> Any:
    """Return the pylsl module, configured before any other call can be made.

    liblsl multicasts to the whole site by default, and also when its config fails to load.
    """
    import pylsl

    if own_config := os.environ.get("LSLAPICFG"):
        if not Path(own_config).is_file():
            raise InputError(f"{own_config}: LSLAPICFG names no file. Correct it, or unset it.")
        return pylsl
    pylsl.set_config_content(config_text())
    return pylsl


def config_text() -> str:
    session = os.environ.get("INSULA_LSL_SESSION", "default")
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", session):
        raise InputError("INSULA_LSL_SESSION may hold only letters, digits, '-' and '_'.")
    return f"{_MACHINE if _scope == 'machine' else _NETWORK}SessionID = {session}\n{_QUIET}"
