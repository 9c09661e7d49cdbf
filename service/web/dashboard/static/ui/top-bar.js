// What is on every page: where to go, anyone's alerts, and whether the dashboard is live.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { currentRoute } from "../lib/route.js";
import { button, linkButton } from "./controls.js";
import { badge, notice } from "./parts.js";
import { themeButton } from "./theme.js";

// A break that mends within this long is not worth a banner.
const GRACE_S = 1;

export function topBar(scope, clinic, session) {
  return [
    navigation(scope, clinic),
    h(".actions", alertLink(scope, clinic), themeButton(), session.required && signOutButton()),
    scope.live(
      () => clinic.downForS > GRACE_S,
      (isDown) => isDown && notice("warn", "Insula is not answering. Reconnecting by itself…"),
      h(".link-status", { role: "alert" }),
    ),
  ];
}

/** Names the participant who is open, so that a scrolled page still says whose it is. */
function navigation(scope, clinic) {
  const read = () => {
    const { section, id } = currentRoute();
    return { section, name: clinic.find(id)?.name, nWaiting: clinic.nWaiting };
  };
  const link = (href, isCurrent, ...text) =>
    h("a", { href, "aria-current": isCurrent && "page" }, text);
  const render = ({ section, name, nWaiting }) => {
    const pages = [
      ["protocols", "Protocols"],
      ["devices", "Devices", nWaiting > 0 && badge(`${nWaiting} waiting`, "warn")],
      ["export", "Export"],
    ];
    return [
      link("#/", !name && pages.every(([page]) => page !== section), "Participants"),
      !clinic.only && pages.map(([page, ...text]) => link(`#/${page}`, page === section, text)),
      name && h("span.whose.clipped", name),
    ];
  };
  return scope.live(read, render, h("nav", { "aria-label": "Main" }));
}

/** Leads to the first person with an alert that nobody has acknowledged. */
function alertLink(scope, clinic) {
  const read = () => {
    const alerted = clinic.listed.filter((person) => person.raisedAlerts.length);
    return alerted.length ? [alerted[0].href, alerted[0].name, alerted.length - 1] : null;
  };
  const render = ([href, name, nOthers]) => {
    const text = nOthers ? `Alerts: ${name} and ${counted(nOthers, "other")}` : `Alert: ${name}`;
    return linkButton(h("span.clipped", text), href, { symbol: "alert", look: "danger" });
  };
  return scope.live(read, (alerts) => alerts && render(alerts), h("div", { role: "alert" }));
}

function signOutButton() {
  const signOut = () => api.delete("v1/session").then(() => location.reload());
  return button("Sign out", signOut, { look: "quiet" });
}
