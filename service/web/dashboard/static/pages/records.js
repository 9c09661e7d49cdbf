// What has been kept of a participant's visits.

import { h } from "../lib/dom.js";
import { notesPanel } from "../panels/notes.js";
import { recordingsPanel } from "../panels/recordings.js";

export function recordsTab(scope, person) {
  return h(
    ".columns",
    h(".column.wide", recordingsPanel(scope, person)),
    h(".column", notesPanel(scope, person)),
  );
}
