"""Keeps other sites' pages from reading signals through a visitor's browser."""

import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from insula.dsp.errors import InputError


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def names_loopback(host_header: str) -> bool:
    """Any other name may be a site that has pointed its own DNS at this machine."""
    try:
        return "@" not in host_header and is_loopback(urlsplit(f"//{host_header}").hostname)
    except ValueError:
        return False


def is_own(origin: str, host_header: str) -> bool:
    return origin.casefold() in (
        f"http://{host_header}".casefold(),
        f"https://{host_header}".casefold(),
    )


def check_origins(origins: Collection[str]) -> list[str]:
    """Return the origins as browsers write them."""
    written = [origin.rstrip("/").lower() for origin in origins]
    for origin in written:
        scheme, _, host = origin.partition("://")
        if not (scheme and host) or "/" in host or "*" in origin:
            raise InputError(
                f"--allow-origin {origin}: give one scheme, host and port, "
                "as in http://localhost:5173."
            )
    return written
