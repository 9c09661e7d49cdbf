// Shows the page that the address names.

import { h } from "./lib/dom.js";
import { currentRoute } from "./lib/route.js";
import { refresh } from "./lib/scope.js";
import { devicesPage } from "./pages/devices.js";
import { exportPage } from "./pages/export.js";
import { overviewPage } from "./pages/overview.js";
import { participantPage } from "./pages/participant.js";
import { protocolsPage } from "./pages/protocols.js";
import { reviewPage } from "./review/page.js";

const PERSONAL_PAGES = new Map([
  ["participant", participantPage],
  ["review", reviewPage],
]);

export function followRoutes(scope, clinic, main) {
  const render = (route, inner) => route && page(inner, clinic, route);
  scope.live(() => clinic.isLoaded && currentRoute(), render, main);
  scope.listen(window, "hashchange", () => {
    document.querySelector("dialog[open]")?.close();
    refresh();
    scrollTo(0, 0);
    (main.querySelector("[aria-current]") ?? main.querySelector("h1"))?.focus();
  });
}

function page(scope, clinic, { section, id, tab }) {
  if (section === "devices") return devicesPage(scope, clinic);
  if (section === "protocols") return protocolsPage(scope, id, tab);
  if (section === "export" && !clinic.only) return exportPage(scope);
  const render = PERSONAL_PAGES.get(section);
  if (!render) return overviewPage(scope, clinic);
  return scope.live(
    () => !!clinic.find(id),
    (exists, inner) => (exists ? render(inner, clinic, clinic.find(id), tab) : nobodyPage()),
  );
}

function nobodyPage() {
  const back = h("a", { href: "#/" }, "See all participants");
  return h(".narrow", h("h1", "This participant is not here"), h("p", back));
}
