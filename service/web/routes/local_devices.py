"""The devices that the service runs on its own machine."""

from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, Field

from insula.dsp.errors import InputError
from insula.service.features.inputs.local_device import LocalDevice
from insula.service.limits import MAX_NAME_CHARS
from insula.service.names import check_participant
from insula.service.sources.devices import Address
from insula.service.sources.files.choices import Choices
from insula.service.web.deps import SupervisorDep

router = APIRouter(prefix="/v1/local-devices", tags=["streams"])


class Wearer(BaseModel):
    participant: str


class NewDevice(Wearer):
    name: str = Field("", max_length=MAX_NAME_CHARS)
    address: dict[str, Any]
    """As a search gives it. docs/routes.md lists its keys."""


class LocalDeviceView(NewDevice):
    id: int
    state: str
    """`searching`, `connected` or `failed`; or `unassigned`, with an empty `participant`."""
    message: str
    notices: list[str]
    streams: list[int]
    """The keys of its streams in `/v1/streams`."""

    @classmethod
    def of(cls, device: LocalDevice) -> "LocalDeviceView":
        wearer = device.row.participant or ""
        return cls(
            id=device.row.id,
            participant=wearer,
            name=device.row.name,
            address=msgspec.to_builtins(device.address),
            state=device.news.state if wearer else "unassigned",
            message=device.news.message if wearer else "",
            notices=list(device.notices),
            streams=[feed.key for feed in device.feeds()],
        )


class LocalDevices(BaseModel):
    hindrance: str
    """Why this service can run no device, or empty."""
    devices: list[LocalDeviceView]


@router.get("")
async def list_local_devices(supervisor: SupervisorDep) -> LocalDevices:
    devices = [LocalDeviceView.of(device) for device in supervisor.devices.values()]
    return LocalDevices(hindrance=supervisor.hindrance, devices=devices)


@router.post("/search")
async def search_for_devices(supervisor: SupervisorDep) -> dict[str, Any]:
    """Look at Bluetooth and the USB serial ports, which takes a few seconds."""
    findings: dict[str, Any] = msgspec.to_builtins(await supervisor.find())
    return findings


@router.post("", status_code=201)
async def add_local_device(new: NewDevice, supervisor: SupervisorDep) -> LocalDeviceView:
    """Connect a device, now and whenever the service starts."""
    try:
        address = msgspec.convert(new.address, Address)
        name = (new.name or address.target).encode().decode()
        msgspec.json.encode(address)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InputError(f"address: {error}") from error
    if not address.target.strip():
        raise InputError("address: give the device's name, board or port as `target`")
    Choices(address.columns)
    device = await supervisor.add(check_participant(new.participant), name, address)
    return LocalDeviceView.of(device)


async def _device(device_id: int, supervisor: SupervisorDep) -> LocalDevice:
    if not (device := supervisor.devices.get(device_id)):
        raise HTTPException(404, f"there is no device {device_id}: it may have been forgotten")
    return device


DeviceDep = Annotated[LocalDevice, Depends(_device)]


@router.put("/{device_id}")
async def give_local_device(
    device: DeviceDep, wearer: Wearer, supervisor: SupervisorDep
) -> LocalDeviceView:
    return LocalDeviceView.of(await supervisor.give(device, check_participant(wearer.participant)))


@router.delete("/{device_id}", status_code=204)
async def forget_local_device(device: DeviceDep, supervisor: SupervisorDep) -> None:
    await supervisor.forget(device)
