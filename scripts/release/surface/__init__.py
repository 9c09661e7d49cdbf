"""The public surface, as facts that `compare.breaks` can judge."""

import json
from collections.abc import Iterable
from pathlib import Path

import msgspec

from insula.service.config import Config
from scripts.release.compare import Surface
from scripts.release.surface import clients, commands, python, schemas


def declared(checkout: Path, python_names: Iterable[str]) -> Surface:
    """Return all that can be read with no service running."""
    events = json.loads((checkout / "docs/events.schema.json").read_text(encoding="utf-8"))
    return {
        **commands.commands(),
        **schemas.events(events),
        **schemas.config(msgspec.json.schema(Config), msgspec.to_builtins(Config())),
        **python.described(python_names),
        **clients.clients(checkout / "clients"),
    }
