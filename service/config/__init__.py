"""Settings: their defaults, and the TOML file that changes them."""

import tomllib
from pathlib import Path
from typing import Literal

import msgspec

from insula.dsp.errors import InputError
from insula.service.config.alerts import OVERLOAD, AlertRule
from insula.service.config.eeg import EegConfig
from insula.service.config.hrv import HrvConfig
from insula.service.config.optics import OpticsConfig
from insula.service.config.outputs import OutputsConfig
from insula.service.config.streams import StreamRule
from insula.service.config.toml import toml_table

CONFIG_VERSION = 1

HrMethod = Literal["tracker", "healt"]
StageName = Literal[
    "heart_rate", "beats", "hrv", "optics", "spot_check", "sensors", "arousal", "surge", "eeg",
    "decoding",
]  # fmt: skip


class Config(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    version: int = CONFIG_VERSION
    hr_method: HrMethod = "tracker"
    hrv: HrvConfig = msgspec.field(default_factory=HrvConfig)
    eeg: EegConfig = msgspec.field(default_factory=EegConfig)
    optics: OpticsConfig = msgspec.field(default_factory=OpticsConfig)
    outputs: OutputsConfig = msgspec.field(default_factory=OutputsConfig)
    streams: tuple[StreamRule, ...] = ()
    alerts: tuple[AlertRule, ...] = (OVERLOAD,)
    stages: tuple[StageName, ...] | None = None
    """None runs them all."""


def load_config(path: Path | None) -> Config:
    """Read a config file, or give the defaults for None. A mistake names its line or its key."""
    if path is None:
        return Config()
    try:
        table = toml_table(path.read_bytes(), str(path))
        version = table.get("version", CONFIG_VERSION)
        if version != CONFIG_VERSION:
            raise InputError(
                f"{path}: version = {version!r}, but this Insula reads version {CONFIG_VERSION}. "
                "Upgrade Insula, or correct the key."
            )
        return msgspec.convert(table, Config)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path given to --config.") from error
    except (tomllib.TOMLDecodeError, msgspec.ValidationError, RecursionError) as error:
        cause = str(error).replace("`$.", "`").replace("Object contains unknown field", "no key")
        raise InputError(f"{path}: {cause}. See docs/configuration.md.") from error
