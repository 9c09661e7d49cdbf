// Says that a restart ended a recording, so that nobody goes on believing that it runs.

import { Resource } from "../lib/api.js";
import { moment } from "../lib/format.js";
import { refresh } from "../lib/scope.js";
import { button } from "../ui/controls.js";
import { notice } from "../ui/parts.js";

const POLL_MS = 5000;

export function restartNotice(scope, person) {
  const recordings = new Resource(`${person.url}/recordings`, []).poll(scope, POLL_MS);
  scope.watch(
    () => person.record.recording,
    () => recordings.reload(),
  );
  const keyOf = ({ id }) => `insula-restart-seen-${id}`;
  const ended = () => {
    const last = recordings.value.findLast(({ status }) => status !== "recording");
    const isNews = last?.ended_by_restart && !localStorage.getItem(keyOf(last));
    return isNews && { last, isRecording: !!person.record.recording };
  };
  const describe = ({ last, isRecording }) => {
    const dismiss = () => {
      localStorage.setItem(keyOf(last), "yes");
      refresh();
    };
    const text =
      `Insula was restarted, which ended the recording of ${moment(last.started_at)}. ` +
      "What it held is under Records. " +
      (isRecording ? "A new one is under way." : "Nothing is being recorded now.");
    return notice(isRecording ? "info" : "warn", text, button("Dismiss", dismiss));
  };
  return scope.live(ended, (found) => found && describe(found));
}
