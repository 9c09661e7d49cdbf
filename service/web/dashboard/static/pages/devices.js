// Every device on offer, and the way to say who wears it.

import { h } from "../lib/dom.js";
import { connectionHelp } from "../panels/connection-help.js";
import { localDevicesPanel } from "../panels/local-devices.js";
import { deviceRow } from "../panels/device.js";
import { hint, panel } from "../ui/parts.js";

export function devicesPage(scope, clinic) {
  const group = (title, holds, ...help) => {
    const read = () => clinic.devices.filter(holds).sort((a, b) => a.key - b.key);
    const render = ({ key }, inner) => deviceRow(inner, clinic, key);
    const list = (inner) => inner.list(h("ul.rows"), read, render, ({ key }) => key);
    return scope.live(
      () => read().length > 0,
      (isAny, inner) => isAny && panel(title, help, list(inner)),
    );
  };
  return [
    h(".page-head", h("h1", { tabindex: -1 }, "Devices")),
    group(
      "Who wears these?",
      ({ wearer }) => wearer === null,
      hint("Not sure which device is which? Switch one off, and see which row goes or falls silent."),
    ),
    group("In use", ({ wearer }) => wearer !== null),
    !clinic.only && localDevicesPanel(scope, clinic),
    connectionHelp("Connecting a device"),
  ];
}
