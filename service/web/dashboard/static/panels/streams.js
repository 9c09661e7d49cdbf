// The signals that feed one participant, and what the service has had to say about them.

import { h } from "../lib/dom.js";
import { capitalised, counted, kindName } from "../lib/format.js";
import { linkButton } from "../ui/controls.js";
import { hint, notice, panel, row } from "../ui/parts.js";

function describeStream({ kind, name, channels, rate_hz }) {
  const facts = [
    name !== kind && name,
    channels.length > 1 && counted(channels.length, "channel"),
    rate_hz > 0 && `${Number(rate_hz.toFixed(1))} Hz`,
  ];
  return { title: kindName(kind), detail: facts.filter(Boolean).join(" · ") };
}

export function streamsPanel(scope, person) {
  const read = () =>
    person.streams.map((stream) => ({
      ...describeStream(stream),
      remark: person.remarks.get(stream.kind),
    }));
  const line = ({ title, detail, remark }) =>
    row(title, [detail, remark && ` · ${capitalised(remark.message)}`]);
  return panel(
    ["Signals", linkButton("Assign devices", "#/devices", { symbol: "device" })],
    scope.live(read, (streams) =>
      streams.length ? h("ul.rows", streams.map(line)) : hint("None is connected."),
    ),
  );
}

/** A signal that the service refuses gives no readings at all, so the cause must be shown. */
export function refusalNotices(scope, person) {
  const refusals = () => person.refusals;
  return scope.list(h(".alerts"), refusals, ({ kind, message }) =>
    notice("warn", [h("strong", `${kindName(kind)} cannot be used.`), " ", capitalised(message)]),
  );
}
