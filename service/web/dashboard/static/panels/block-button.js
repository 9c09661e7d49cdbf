// Marks a block by hand while a visit is recorded, with the same markers that a game would send.

import { api, ApiError } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { button, field, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";

const USUAL_NAMES = ["rest", "task", "recovery"];

export function blockButton(scope, person) {
  const mark = (name) => api.post(`${person.url}/markers`, { label: `span:${name}` });
  const end = () => mark("").then(() => toast("The block has ended."));
  const render = ([isOffered, current]) =>
    isOffered && [
      !!current && button(h("span.clipped.block-name", `End ${current}`), end, { symbol: "stop" }),
      button(current ? "Next block" : "Start a block", () => askName(mark), { symbol: "add" }),
    ];
  const read = () => {
    const isInProtocol = person.latest("protocol")?.number > 0;
    return [!!person.record.recording && !isInProtocol, person.latest("state")?.block];
  };
  return scope.live(read, render);
}

function askName(mark) {
  const names = USUAL_NAMES.map((value) => h("option", { value }));
  const input = h("input", { name: "name", required: true, list: "block-names" });
  const submit = async ({ name }) => {
    if (!name.trim()) throw new ApiError("A block needs a name.");
    await mark(name.trim());
  };
  ask({
    title: "Start a block",
    content: [
      field("Name", input, "It gets results of its own. Use the same name at each visit."),
      h("datalist", { id: "block-names" }, names),
    ],
    verb: "Start",
    submit,
  });
}
