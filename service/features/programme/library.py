"""The protocols that a clinic can run: the shipped ones, and its own, each in a TOML file."""

import secrets
import threading
from pathlib import Path

from insula.dsp.errors import InputError
from insula.service.config.protocols import as_toml, load_protocol, shipped_protocols
from insula.service.config.protocols.format import Protocol
from insula.service.store.atomic import replace_file

MAX_PROTOCOLS = 500


class ProtocolLibrary:
    """A protocol's id is its file's name. Every method waits for the disk."""

    def __init__(self, folder: Path, is_cluster: bool = False) -> None:
        self._folder, self._is_cluster = folder, is_cluster
        self._changing = threading.Lock()

    def ids(self) -> list[str]:
        return [*self._own(), *shipped_protocols()]

    def get(self, protocol_id: str) -> Protocol:
        """Raise KeyError if there is none, and InputError if its file has been spoilt."""
        return shipped_protocols().get(protocol_id) or load_protocol(self._own()[protocol_id])

    def add(self, protocol: Protocol) -> str:
        with self._changing:
            self._check_changeable()
            if len(self._own()) >= MAX_PROTOCOLS:
                raise InputError(f"there are {MAX_PROTOCOLS} protocols already: delete one first")
            protocol_id = secrets.token_hex(4)
            _write(self._folder / f"{protocol_id}.toml", protocol)
        return protocol_id

    def replace(self, protocol_id: str, protocol: Protocol) -> None:
        with self._changing:
            self._check_changeable(protocol_id)
            _write(self._own()[protocol_id], protocol)

    def delete(self, protocol_id: str) -> None:
        with self._changing:
            self._check_changeable(protocol_id)
            self._own()[protocol_id].unlink()

    def _own(self) -> dict[str, Path]:
        paths = sorted(self._folder.glob("*.toml"))
        return {path.stem: path for path in paths if path.stem not in shipped_protocols()}

    def _check_changeable(self, protocol_id: str = "") -> None:
        if protocol_id in shipped_protocols():
            raise InputError("a shipped protocol cannot be changed: make a copy of it")
        if self._is_cluster:
            raise InputError(
                "the nodes of a cluster do not share protocols: put the TOML file into "
                "`protocols` in each node's data folder"
            )


def _write(path: Path, protocol: Protocol) -> None:
    replace_file(path, as_toml(protocol).encode())
