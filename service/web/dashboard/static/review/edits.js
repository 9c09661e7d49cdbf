// Excluding a span or a beat, adding a block, and undoing any of these.

import { api, ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { refresh } from "../lib/scope.js";
import { button, field } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { badge, hint, panel, row } from "../ui/parts.js";
import { clockTime, secondsIn } from "./view.js";

// Another screen may be reviewing the same recording.
const POLL_MS = 3000;

export class Edits {
  all = [];
  exclusions = [];
  blocks = [];
  /** Grows with every change. */
  revision = 0;
  #url;

  constructor(scope, url, all) {
    this.#url = url;
    this.#take(all);
    const ignore = (error) => error instanceof ApiError || reportError(error);
    scope.every(POLL_MS, () => this.#reload().catch(ignore));
  }

  add(edit) {
    return api.post(this.#url, edit).then(() => this.#reload());
  }

  undo({ id }) {
    return api.delete(`${this.#url}/${id}`).then(() => this.#reload());
  }

  async #reload() {
    this.#take(await api.get(this.#url));
    refresh();
  }

  #take(all) {
    const inForce = all.filter(({ undone_at }) => !undone_at);
    const revision = 2 * all.length - inForce.length;
    if (revision < this.revision) return;
    const exclusions = inForce.filter(({ kind }) => kind !== "block");
    const blocks = inForce.filter(({ kind }) => kind === "block");
    Object.assign(this, { all, exclusions, blocks, revision });
  }
}

export function editButtons(scope, review) {
  const { view, edits } = review;
  const excludeBeat = () =>
    edits.add({ kind: "beat", start_s: view.selection.beatS }).then(() => view.select(null));
  const render = (isBeat) =>
    isBeat
      ? button("Exclude this beat", excludeBeat, { look: "primary" })
      : [
          button("Make a block…", () => askSpan(review, "block")),
          button("Exclude a span…", () => askSpan(review, "span"), { look: "primary" }),
        ];
  return scope.live(() => view.selection?.beatS !== undefined, render, h(".actions"));
}

/** The times are those of the selection or else of the view, and can be typed over. */
function askSpan({ view, edits }, kind) {
  const { startS, endS } = view.selection ?? view;
  const time = (label, name, seconds) =>
    field(label, h("input", { name, value: clockTime(seconds, 1), required: true }));
  const submit = async ({ from, to, text }) => {
    const [start_s, end_s] = [from, to].map(secondsIn);
    if (Number.isNaN(start_s + end_s)) throw new ApiError("Write each time as in 12:30.");
    if (start_s >= view.durationS) {
      throw new ApiError(`The recording ends at ${clockTime(view.durationS)}.`);
    }
    if (end_s <= start_s) throw new ApiError("The end must be later than the start.");
    await edits.add({ kind, start_s, end_s: Math.min(end_s, view.durationS), text });
    view.select(null);
  };
  const isBlock = kind === "block";
  const text = h("input", { name: "text", required: isBlock, autofocus: true });
  ask({
    title: isBlock ? "Make a block" : "Exclude a span",
    content: [
      h(".inline-form", time("From", "from", startS), time("To", "to", endS)),
      isBlock
        ? field("Name", text, "Use the same name at each visit, to follow its progress.")
        : field("Reason", text, "Optional. The report lists it."),
    ],
    verb: isBlock ? "Make" : "Exclude",
    submit,
  });
}

export function editsPanel(scope, { edits }, show) {
  const render = (edit) => {
    const { kind, start_s, end_s, text, made_at, undone_at } = edit;
    const span = `${clockTime(start_s, 1)} to ${clockTime(end_s, 1)}`;
    const title = {
      span: `Excluded ${span}`,
      beat: `Excluded the beat at ${clockTime(start_s, 2)}`,
      block: `Block from ${span}`,
    }[kind];
    return row(
      title,
      [text, moment(made_at)].filter(Boolean).join(" · "),
      button("Show", () => show(start_s, end_s), { look: "quiet", name: `Show: ${title}` }),
      undone_at
        ? badge("Undone")
        : button("Undo", () => edits.undo(edit), { name: `Undo: ${title}` }),
    );
  };
  return panel(
    "Edits",
    hint("Reports, progress and exports follow these. The recording itself is never changed."),
    scope.list(h("ul.rows"), () => edits.all.toReversed(), render),
  );
}
