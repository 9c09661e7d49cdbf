"""A heart-rate sensor in Chromium's Bluetooth emulation, which stands in for the adapter.

The chooser, GATT and the page's API are Chromium's own. The emulation cannot notify, but a read
raises the same `characteristicvaluechanged` event, so each packet is delivered as a read's answer.
"""

import base64
import struct

ADDRESS = "09:09:09:09:09:09"
ENABLED = "--enable-features=WebBluetooth"
# Keeps the page's characteristic, and lets a test move the page's clock on.
SPY = """{
    const { prototype } = BluetoothRemoteGATTCharacteristic;
    const start = prototype.startNotifications;
    prototype.startNotifications = async function () {
        await start.call(this);
        return (window.subscribed = this);
    };
    const now = performance.now.bind(performance);
    let skippedMs = 0;
    performance.now = () => now() + skippedMs;
    window.notifyAt = async (ms) => {
        skippedMs = Math.max(skippedMs, (window.firstMs ??= now()) + ms - now());
        await subscribed.readValue();
    };
}"""


def uuid(short):
    return f"{short:08x}-0000-1000-8000-00805f9b34fb"


def measurement(bpm, intervals_1024ths=(), contact=True, wide=False, energy=None):
    flags = wide | (0 if contact is None else 4 | 2 * contact) | 8 * (energy is not None)
    fields = [*([] if energy is None else [energy]), *intervals_1024ths]
    layout = f"<B{'H' if wide else 'B'}{len(fields)}H"
    return struct.pack(layout, flags | 16 * bool(len(intervals_1024ths)), bpm, *fields)


class EmulatedStrap:
    def __init__(self, browser, name, battery):
        self._cdp = browser.new_browser_cdp_session()
        self._cdp.on("BluetoothEmulation.gattOperationReceived", self._answer_gatt)
        self._cdp.on("BluetoothEmulation.characteristicOperationReceived", self._answer)
        self._cdp.on("BluetoothEmulation.descriptorOperationReceived", self._answer_descriptor)
        self._send("enable", state="powered-on", leSupported=True)
        self._send(
            "simulatePreconnectedPeripheral",
            address=ADDRESS,
            name=name,
            manufacturerData=[],
            knownServiceUuids=[uuid(0x180D)],
        )
        self._battery, self.is_near = battery, True
        self._add_services()

    def offer_to(self, page):
        """Be chosen whenever this page asks for a device."""
        self._page, cdp = page, page.context.new_cdp_session(page)
        page.add_init_script(SPY)
        cdp.send("DeviceAccess.enable")

        answered = set()

        def choose(prompt):
            # A prompt is repeated as its list changes, and must be answered only once.
            if prompt["devices"] and prompt["id"] not in answered:
                answered.add(prompt["id"])
                choice = {"id": prompt["id"], "deviceId": prompt["devices"][0]["id"]}
                cdp.send("DeviceAccess.selectPrompt", choice)

        cdp.on("DeviceAccess.deviceRequestPrompted", choose)

    def notify(self, at_s, packet):
        self._values[self._measurement] = packet
        self._page.evaluate("async (ms) => notifyAt(ms)", 1000 * at_s)

    def leave(self):
        self.is_near = False
        self._page.evaluate("window.subscribed = null")
        self._send("simulateGATTDisconnection", address=ADDRESS)

    def come_back(self):
        self._add_services()  # The emulation forgets them when the link is lost.
        self.is_near = True

    def _add_services(self):
        self._measurement = self._add(0x180D, 0x2A37, read=True, notify=True)
        self._send("addDescriptor", characteristicId=self._measurement, descriptorUuid=uuid(0x2902))
        self._values = {self._add(0x180F, 0x2A19, read=True): bytes([self._battery])}

    def _add(self, service, characteristic, **properties):
        added = self._send("addService", address=ADDRESS, serviceUuid=uuid(service))
        named = {"characteristicUuid": uuid(characteristic), "properties": properties}
        return self._send("addCharacteristic", **added, **named)["characteristicId"]

    def _answer_gatt(self, asked):
        self._send("simulateGATTOperationResponse", **asked, code=0 if self.is_near else 8)

    def _answer(self, asked):
        answer = {key: asked[key] for key in ("characteristicId", "type")}
        if asked["type"] == "read":
            answer["data"] = base64.b64encode(self._values[asked["characteristicId"]]).decode()
        self._send("simulateCharacteristicOperationResponse", **answer, code=0)

    def _answer_descriptor(self, asked):
        answer = {key: asked[key] for key in ("descriptorId", "type")}
        self._send("simulateDescriptorOperationResponse", **answer, code=0)

    def _send(self, command, **parameters):
        return self._cdp.send(f"BluetoothEmulation.{command}", parameters)
