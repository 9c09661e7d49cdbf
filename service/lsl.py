"""The one way to reach pylsl, so that no process talks to the network by accident."""

import logging
import os
import re
from functools import cache
from pathlib import Path
from typing import Any, Literal

from insula.dsp.errors import InputError

log = logging.getLogger(__name__)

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
# Where liblsl looks for a config when it is given none.
_USUAL_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")

HOW_TO_GET = (
    "liblsl cannot be loaded on this machine: install it from conda-forge or from "
    "github.com/sccn/liblsl, and name its file in PYLSL_LIB."
)

_scope: Scope = "machine"


def set_scope(scope: Scope) -> None:
    """Choose how far discovery reaches. It has no effect after the first use of LSL."""
    global _scope
    _scope = scope


@cache
def is_available() -> bool:
    """Whether liblsl loads. pylsl's wheels hold it for some machines, and not for others."""
    try:
        import pylsl  # noqa: F401
    except (ImportError, OSError, RuntimeError):
        return False
    return True


@cache
def confined() -> Any:
    """Return the pylsl module, configured before any other call can be made.

    liblsl multicasts to the whole site by default, and also when its config fails to load.
    """
    if not is_available():
        raise InputError(f"This needs LSL. {HOW_TO_GET}")
    import pylsl

    if own_config := os.environ.get("LSLAPICFG"):
        if not Path(own_config).is_file():
            raise InputError(f"{own_config}: LSLAPICFG names no file. Correct it, or unset it.")
        return pylsl
    if ignored := next(filter(os.path.isfile, map(os.path.expanduser, _USUAL_CONFIGS)), None):
        log.warning(
            "%s is not used, as it might open LSL to the network. To use it, name it in LSLAPICFG.",
            ignored,
        )
    pylsl.set_config_content(config_text())
    return pylsl


def config_text() -> str:
    session = os.environ.get("INSULA_LSL_SESSION", "default")
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", session):
        raise InputError("INSULA_LSL_SESSION may hold only letters, digits, '-' and '_'.")
    return f"{_MACHINE if _scope == 'machine' else _NETWORK}SessionID = {session}\n{_QUIET}"
