// One measure. A number is shown only while it can be trusted; otherwise, what to do.

import { h } from "../lib/dom.js";
import { icon } from "./icons.js";
import { bar } from "./parts.js";

const NO_SENSOR = { problem: "No sensor", remedy: "Connect a device.", isWaiting: true };

export function tile(scope, person, { label, isPossible, read }) {
  const element = h(".tile", { role: "group", "aria-label": label });
  const render = (state) => {
    element.dataset.state = !state.problem ? "valid" : state.isWaiting ? "waiting" : "invalid";
    return [
      h("span.label", label),
      state.problem ? problem(state) : value(state),
      state.share !== undefined && bar(state.share),
    ];
  };
  const isGiven = () => isPossible(person) || person.isSteered;
  return scope.live(() => (isGiven() ? read(person) : NO_SENSOR), render, element);
}

function value({ value, unit, word }) {
  return word ? h("p.word", word) : h("p.value", h("b", value), unit && h("span", unit));
}

function problem({ problem, remedy, isWaiting }) {
  const symbol = icon(isWaiting ? "wait" : "warning");
  return [h("p.problem", symbol, problem), h("small.remedy", remedy)];
}
