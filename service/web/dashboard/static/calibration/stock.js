// The trials that a participant has from earlier calibrations and practice, and training on them.

import { api, Resource } from "../lib/api.js";
import { counted } from "../lib/format.js";
import { button } from "../ui/controls.js";
import { hint, notice, panel } from "../ui/parts.js";
import { DRAWN_LABELS } from "./faces.js";

const FEWEST_EACH = 6;

export function storedTrials(person) {
  return new Resource(`${person.url}/calibration/stored`, { takes: [], failed_tries: {} });
}

/** The trials of some labels that can be learnt together: those from the cap that was last worn. */
export function stockOf(stock, labels, since = "") {
  const count = ({ counts }) => labels.reduce((sum, label) => sum + (counts[label] ?? 0), 0);
  const cap = (take) => take && `${take.channels} ${take.simulated}`;
  const useful = stock.value.takes.filter(count);
  const takes = useful.filter((take) => cap(take) === cap(useful.at(-1)));
  const total = (some) => some.reduce((sum, take) => sum + count(take), 0);
  return {
    nTrials: total(takes),
    isEnough: labels.every((label) => takes.reduce((sum, { counts }) => sum + (counts[label] ?? 0), 0) >= FEWEST_EACH),
    nVisits: new Set(takes.map(({ visit }) => visit)).size,
    nNew: total(takes.filter(({ started_at }) => started_at > since)),
  };
}

export function describeStock({ nTrials, nVisits }) {
  return `${counted(nTrials, "trial")} from ${counted(nVisits, "visit")}`;
}

export function triesNotice(nFailed) {
  if (!nFailed) return null;
  const count = `${nFailed === 1 ? "One try has" : `${nFailed} tries have`} not beaten chance. `;
  const advice =
    "Each try is another chance to pass by luck, so the next must pass a stricter test. The same " +
    "again is unlikely to: improve the sensors' contact, and collect a good deal more first.";
  return notice("info", count + advice);
}

/** Offered only when there are trials that no model has learnt: anything else is a mere retry. */
export function growthPanel(scope, person, stock, models, progress) {
  const knowsFaces = ({ card }) => DRAWN_LABELS.every((label) => card?.classes.includes(label));
  const trainedAt = () => models.value.filter(knowsFaces).map(({ created_at }) => created_at).sort().at(-1);
  const train = async () => {
    progress.value = await api.post(`${person.url}/calibration/stored`, { classes: DRAWN_LABELS });
  };
  const isBusy = () => ["collecting", "training"].includes(progress.value.status);
  const render = ([stored, busy]) =>
    stored.nTrials > 0 &&
    panel(
      "Trials so far",
      hint(
        `Calibration and practice have given ${describeStock(stored)} with the four expressions. `,
        `New since the last training: ${stored.nNew}. `,
        !stored.isEnough && `Training needs ${FEWEST_EACH} of each. `,
        stored.nVisits > 1 && "A new model is tested on whole visits that it has not learnt.",
      ),
      stored.isEnough && stored.nNew > 0 && !busy && button("Train on all of them", train),
    );
  return scope.live(() => [stockOf(stock, DRAWN_LABELS, trainedAt()), isBusy()], render);
}
