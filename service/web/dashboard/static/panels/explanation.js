// Why a model said what it did: the evidence that it loses when each part of the signal is hidden.

import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { button } from "../ui/controls.js";
import { hint } from "../ui/parts.js";

const N_CHANNELS_SHOWN = 8;

/** A button for a prediction's row. An invalid one has no label on show, and so none to explain. */
export function explainButton({ person, prediction }) {
  const url = `${person.url}/predictions/${prediction.seq}/explanation`;
  const name = `Why “${prediction.label}”?`;
  const explain = async () => show(name, await api.get(url));
  return prediction.valid && button("Why?", explain, { look: "quiet", name });
}

function show(title, { label, channels, spans }) {
  const strongest = channels
    .toSorted((a, b) => Math.abs(b.evidence) - Math.abs(a.evidence))
    .slice(0, N_CHANNELS_SHOWN);
  const timed = spans.map(({ start_s, end_s, evidence }) => ({
    name: `${Math.round(100 * start_s) * 10}–${Math.round(100 * end_s) * 10} ms`,
    evidence,
  }));
  const dialog = h(
    "dialog.ask.explanation",
    { "aria-label": title, onclose: () => dialog.remove() },
    h("h2", title),
    hint(
      `Each part was hidden in turn. Bars to the right spoke for “${label}”, to the left against.`,
    ),
    h(
      ".evidence-charts",
      evidenceChart("The signals that counted most", strongest),
      timed.length > 0 && evidenceChart("Time after the stimulus", timed),
    ),
    hint("One prediction is noisy. This shows what the model used, not what was felt."),
    h(
      ".actions",
      button("Close", () => dialog.close()),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
}

function evidenceChart(title, parts) {
  const largest = Math.max(...parts.map(({ evidence }) => Math.abs(evidence))) || 1;
  const rows = parts.map(({ name, evidence }) => {
    const filled = h(evidence < 0 ? "span.against" : "span.for");
    filled.style.width = `${(50 * Math.abs(evidence)) / largest}%`;
    const words = `${Math.abs(evidence).toFixed(1)} ${evidence < 0 ? "against" : "for"}`;
    return h(
      "li",
      h("span.clipped", { title: name }, name),
      h("span.evidence", { role: "img", "aria-label": words, title: words }, filled),
    );
  });
  return h("section", h("h3", title), h("ul", rows));
}
