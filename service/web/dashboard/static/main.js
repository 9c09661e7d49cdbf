// Starts the dashboard, after the sign-in if the service asks for one.

import { access, api, ApiError } from "./lib/api.js";
import { fill } from "./lib/dom.js";
import { Scope } from "./lib/scope.js";
import { Clinic } from "./live/clinic.js";
import { signInPage } from "./pages/sign-in.js";
import { followRoutes } from "./router.js";
import { notice } from "./ui/parts.js";
import { topBar } from "./ui/top-bar.js";

const RETRY_MS = 2000;

const main = document.querySelector("main");

async function start() {
  const session = await api.get("v1/session");
  if (session.required && session.role !== "clinician") {
    fill(main, signInPage(session));
    return;
  }
  // Reloading leaves nothing of a participant on the screen, or in memory.
  access.addEventListener("unauthorised", () => location.reload(), { once: true });
  const scope = new Scope();
  const clinic = new Clinic(scope, session.participant);
  document.querySelector("header.top").append(...topBar(scope, clinic, session));
  followRoutes(scope, clinic, main);
}

function keepTrying() {
  start().catch((error) => {
    if (!(error instanceof ApiError)) throw error;
    fill(main, notice("warn", error.message));
    setTimeout(keepTrying, RETRY_MS);
  });
}

keepTrying();
