"""A stand-in for BlueZ on a D-Bus of its own, so that the real bleak runs with no radio."""

import asyncio
import subprocess
import threading
from contextlib import contextmanager

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from support.clients import tool

ADAPTER = "/org/bluez/hci0"
HEART_RATE, MEASUREMENT, BATTERY, BATTERY_LEVEL = (
    f"0000{short}-0000-1000-8000-00805f9b34fb" for short in ("180d", "2a37", "180f", "2a19")
)
UART, TO_BOARD, FROM_BOARD = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in "123")
STRAP = {HEART_RATE: [MEASUREMENT], BATTERY: [BATTERY_LEVEL]}
BOARD = {UART: [TO_BOARD, FROM_BOARD]}

_CONFIG = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
_SIGNATURES = {str: "s", bool: "b", int: "n", list: "as", bytes: "ay"}
_DEVICE, _CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"


def measurement(bpm, ticks=(), contact=True):
    """A packet as a chest strap sends it. `ticks` are intervals in 1/1024 s."""
    flags = 0x04 | (0x02 if contact else 0) | (0x10 if len(ticks) else 0)
    return bytes([flags, bpm]) + b"".join(int(tick).to_bytes(2, "little") for tick in ticks)


def _variants(values):
    return {key: Variant(_SIGNATURES[type(value)], value) for key, value in values.items()}


class Peripheral:
    def __init__(self, bluez, name, address, services):
        self.address, self.path = address, f"{ADAPTER}/dev_{address.replace(':', '_')}"
        self.is_in_range, self.is_connected = True, False
        self.notifying, self.written = set(), b""
        self.uuids = {}
        self._bluez = bluez
        device = {"Address": address, "Name": name, "Alias": name, "Adapter": ADAPTER}
        state = {"UUIDs": list(services), "Connected": False, "ServicesResolved": False}
        self.objects = {self.path: {_DEVICE: _variants(device | state)}}
        for n, (service, characteristics) in enumerate(services.items(), 1):
            parent = f"{self.path}/service{16 * n:04x}"
            fields = {"UUID": service, "Device": self.path}
            self.objects[parent] = {"org.bluez.GattService1": _variants(fields)}
            for handle, uuid in enumerate(characteristics, 16 * n + 1):
                fields = {"UUID": uuid, "Service": parent, "Flags": ["read", "write", "notify"]}
                self.objects[f"{parent}/char{handle:04x}"] = {_CHARACTERISTIC: _variants(fields)}
                self.uuids[f"{parent}/char{handle:04x}"] = uuid

    def notify(self, packet):
        for path in list(self.notifying):
            self._bluez.change(path, _CHARACTERISTIC, Value=packet)

    def leave(self):
        self.is_in_range = False
        self.set_connected(False)

    def set_connected(self, is_connected):
        self.is_connected = is_connected
        self.notifying.clear()
        self._bluez.change(
            self.path, _DEVICE, Connected=is_connected, ServicesResolved=is_connected
        )


class BlueZ:
    def __init__(self, address):
        self.environment = {"DBUS_SYSTEM_BUS_ADDRESS": address}
        self.adapter = {"Powered": True, "Roles": ["central"]}
        self.refusal = ""
        self._peripherals = []
        self._address = address

    def add(self, name, services):
        """A client that has already started does not learn of it."""
        address = f"C0:00:00:00:00:{len(self._peripherals) + 1:02X}"
        self._peripherals.append(Peripheral(self, name, address, services))
        return self._peripherals[-1]

    def change(self, path, interface, **values):
        body = [interface, _variants(values), []]
        properties = "org.freedesktop.DBus.Properties"
        signal = Message.new_signal(path, properties, "PropertiesChanged", "sa{sv}as", body)
        self._loop.call_soon_threadsafe(self._bus.send, signal)

    async def serve(self, is_ready, must_stop):
        self._loop = asyncio.get_running_loop()
        self._bus = await MessageBus(self._address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        is_ready.set()
        while not await asyncio.to_thread(must_stop.wait, 0.1):
            for each in self._peripherals:
                if each.is_in_range and not each.is_connected:
                    self.change(each.path, _DEVICE, RSSI=-60)
        self._bus.disconnect()

    def _answer(self, call):
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if self.refusal:
            return Message.new_error(call, self.refusal, "refused")
        if call.member == "GetManagedObjects":
            objects = {k: v for each in self._peripherals for k, v in each.objects.items()}
            if self.adapter:
                objects[ADAPTER] = {"org.bluez.Adapter1": _variants(self.adapter)}
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [objects])
        if call.member == "ReadValue":
            return Message.new_method_return(call, "ay", [bytes([64])])
        owner = next((each for each in self._peripherals if call.path in each.objects), None)
        if call.member in ("Connect", "Disconnect"):
            owner.set_connected(call.member == "Connect")
        elif call.member == "StartNotify":
            owner.notifying.add(call.path)
        elif call.member == "WriteValue" and owner.uuids[call.path] == TO_BOARD:
            owner.written += bytes(call.body[0])
        return Message.new_method_return(call)


@contextmanager
def bluez(folder):
    (folder / "bus.conf").write_text(_CONFIG.format(folder / "bus"))
    line = [tool("dbus-daemon"), f"--config-file={folder / 'bus.conf'}", "--print-address"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as daemon:
        is_ready, must_stop = threading.Event(), threading.Event()
        stand_in = BlueZ(daemon.stdout.readline().strip())
        thread = threading.Thread(target=asyncio.run, args=[stand_in.serve(is_ready, must_stop)])
        thread.start()
        try:
            assert is_ready.wait(30)
            yield stand_in
        finally:
            must_stop.set()
            thread.join()
            daemon.terminate()
