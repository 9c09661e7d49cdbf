// Pages on this computer that were turned away for their origin, and those that were let in.

import { api, Resource } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { button, toast } from "../ui/controls.js";
import { hint, notice, panel, row } from "../ui/parts.js";

const URL = "v1/origins";
const POLL_MS = 2000;

/** Returns the notices of refused pages, and the panel of allowed ones. */
export function originViews(scope) {
  const origins = new Resource(URL, { refused: [], allowed: [] }).poll(scope, POLL_MS);
  const decide = async (origin, allowed, outcome) => {
    await api.put(URL, { origin, allowed });
    await origins.reload();
    if (outcome) toast(outcome);
  };
  const asking = (origin) =>
    notice(
      "warn",
      `A page at ${origin} was refused. Allow it only if it is yours: where no token is needed, ` +
        "it can then see and do all that this dashboard can.",
      button("Allow", () => decide(origin, true, "It is allowed. Reload that page."), {
        name: `Allow ${origin}`,
      }),
      button("Dismiss", () => decide(origin, false), { look: "quiet", name: `Dismiss ${origin}` }),
    );
  const admitted = (origin) =>
    row(
      origin,
      null,
      button("Withdraw", () => decide(origin, false, "It is refused from its next connection."), {
        name: `Withdraw ${origin}`,
      }),
    );
  const allowedPanel = (allowed) =>
    allowed.length > 0 &&
    panel("Allowed pages", hint("These pages on this computer may use Insula."), h("ul.rows", allowed.map(admitted)));
  return [
    scope.list(h(".alerts"), () => origins.value.refused, asking),
    scope.live(() => origins.value.allowed, allowedPanel),
  ];
}
