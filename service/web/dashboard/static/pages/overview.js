// Everyone at a glance: a card for each person who is connected, and a list of the others.

import { api, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted } from "../lib/format.js";
import { refresh } from "../lib/scope.js";
import { card } from "../panels/card.js";
import { connectionHelp } from "../panels/connection-help.js";
import { originViews } from "../panels/origins.js";
import { button, field, linkButton } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { hint, notice, panel } from "../ui/parts.js";

// More than this are found by searching: a page of a thousand cards helps nobody.
const MOST_SHOWN = 60;
const SEARCH_FROM = 7;

export function overviewPage(scope, clinic) {
  const search = h("input.search", {
    type: "search",
    placeholder: "Find by name",
    "aria-label": "Find by name",
    oninput: refresh,
  });
  scope.keep(() => (search.hidden = clinic.listed.length < SEARCH_FROM && !search.value));
  const found = () => clinic.listed.filter((person) => matches(person, search.value));
  const present = () => found().filter(isPresent);
  const absent = () => found().filter((person) => !isPresent(person));
  const add = button("Add participant", () => addParticipant(clinic), {
    symbol: "add",
    look: "primary",
  });
  const [refusedPages, allowedPages] = clinic.only ? [] : originViews(scope);
  const steer = scope.live(
    () => clinic.isDemo,
    (isDemo) => isDemo && linkButton("Steer a player", "steer/", { symbol: "game", target: "_blank" }),
  );
  return [
    h(
      ".page-head",
      h("h1", { tabindex: -1 }, "Participants"),
      h(".actions", search, steer, !clinic.only && add),
    ),
    refusedPages,
    scope.live(() => clinic.nWaiting, waitingNotice),
    scope.live(
      () => clinic.listed.some(isPresent),
      (isAnyone) => !isAnyone && connectionHelp("Nobody is connected yet"),
    ),
    scope.list(
      h(".cards"),
      () => present().slice(0, MOST_SHOWN),
      (person, inner) => card(inner, person),
      ({ id }) => id,
    ),
    scope.live(() => present().length, moreHint),
    scope.live(() => [absent().slice(0, MOST_SHOWN).map(summary), absent().length], absentPanel),
    scope.live(
      () => !!search.value && !found().length,
      (isNobody) => isNobody && hint("Nobody has that name."),
    ),
    allowedPages,
  ];
}

function isPresent(person) {
  const isLive = person.streams.length > 0 || person.isSteered;
  return isLive || person.raisedAlerts.length > 0 || !!person.record.recording;
}

function matches({ id, name }, text) {
  return `${name} ${id}`.toLowerCase().includes(text.trim().toLowerCase());
}

function summary({ id, name, href }) {
  return { id, name, href };
}

function waitingNotice(count) {
  const text = `${counted(count, "device")} waiting to be assigned: Insula never guesses whose.`;
  return count > 0 && notice("warn", text, linkButton("Assign", "#/devices"));
}

function moreHint(count) {
  return count > MOST_SHOWN && hint(`${count - MOST_SHOWN} more are not shown. Find them by name.`);
}

function absentPanel([people, count]) {
  const link = ({ id, name, href }) =>
    h("li", h("a", { href }, h("strong.clipped", name), h("small.clipped", `ID ${id}`)));
  return count > 0 && panel("Not connected", h("ul.names", people.map(link)), moreHint(count));
}

function addParticipant(clinic) {
  ask({
    title: "Add a participant",
    content: [
      field("Name", h("input", { name: "name", required: true }), "A code will do."),
      field("ID (optional)", h("input", { name: "id" }), "Only if their device already sends one."),
    ],
    verb: "Add",
    submit: async (values) => {
      const { id } = await api.post("v1/participants", values);
      await clinic.reload();
      location.hash = path`#/participant/${id}`;
    },
  });
}
