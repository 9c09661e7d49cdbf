"""What a clinic chooses to record about a participant, such as their age and arm."""

import msgspec

from insula.service.config.hrv import BandChoice
from insula.service.store import Store
from insula.service.store.sidecar import Sidecar, read_sidecar, write_sidecar

_FILE_NAME = "details.json"


class Details(Sidecar):
    fields: dict[str, str] = msgspec.field(default_factory=dict)
    hrv_bands: BandChoice | None = None
    """None leaves it to the config."""


def read_details(store: Store, participant: str) -> Details:
    return read_sidecar(store.folder_of(participant) / _FILE_NAME, Details)


def write_details(store: Store, participant: str, details: Details) -> None:
    store.add_participant(participant)
    write_sidecar(store.folder_of(participant) / _FILE_NAME, details)
