// Asks for a token, when the service is open to a network.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { field, form, submitButton } from "../ui/controls.js";
import { hint, notice } from "../ui/parts.js";

export function signInPage(session) {
  const signIn = async ({ token }) => {
    await api.post("v1/session", { token: token.trim() });
    location.reload();
  };
  const input = h("input", { name: "token", type: "password", required: true, autofocus: true });
  return h(
    ".narrow.panel",
    h("h1", "Sign in"),
    session.signed_in &&
      notice("warn", `That token is for a ${session.role}. The dashboard needs a clinician's.`),
    form(signIn, field("Access token", input), submitButton("Sign in")),
    hint(
      "Ask whoever set Insula up for a token. They make one with ",
      h("code", "insula token create --role clinician"),
    ),
  );
}
