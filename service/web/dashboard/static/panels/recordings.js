// Starting and stopping a recording, and what can be done with each afterwards.

import { api, path, Resource, withQuery } from "../lib/api.js";
import { duration, fileSize, moment } from "../lib/format.js";
import { button, linkButton, toast } from "../ui/controls.js";
import { confirmDeletion } from "../ui/dialog.js";
import { badge, panel, row, rows } from "../ui/parts.js";
import { arrivingKinds } from "./visit.js";

const POLL_MS = 2000;

export function recordButton(scope, clinic, person) {
  const url = `${person.url}/recording`;
  const start = async () => {
    await arrivingKinds(person);
    await api.post(url);
    await clinic.reload();
  };
  const stop = async () => {
    await api.delete(url).finally(() => clinic.reload());
    toast("The recording is saved. Its report is under Records.");
  };
  return scope.live(
    () => !!person.record.recording,
    (isRecording) =>
      isRecording
        ? button("Stop recording", stop, { symbol: "stop" })
        : button("Start recording", start, { symbol: "record", look: "primary" }),
  );
}

export function recordingsPanel(scope, person) {
  const url = `${person.url}/recordings`;
  const recordings = new Resource(url, []).poll(scope, POLL_MS);
  const render = (each) => recordingRow(person, each, recordings);
  const compare = scope.live(
    () => recordings.value.length > 0,
    (isAny) =>
      isAny &&
      linkButton("Progress", inLocalTime(`${person.url}/visits`), {
        symbol: "chart",
        target: "_blank",
      }),
  );
  const whenEmpty = "No recordings yet. Nothing is kept until you press Start recording.";
  return panel(
    ["Recordings", compare],
    rows(scope, recordings, render, whenEmpty, (all) => all.toReversed()),
  );
}

/** The service's own time zone is often UTC, whatever the clinic's is. */
export function inLocalTime(url) {
  return withQuery(url, { time_zone: Intl.DateTimeFormat().resolvedOptions().timeZone });
}

function recordingRow(person, { id, started_at, ended_at, status, bytes }, recordings) {
  const url = person.url + path`/recordings/${id}`;
  const title = moment(started_at);
  if (status === "recording") return row(title, fileSize(bytes), badge("Recording", "recording"));
  if (status === "saving") {
    const advice = "It is held in memory until the disk takes it. Keep Insula running.";
    return row(title, advice, badge("Not saved yet", "warn"));
  }
  const length = ended_at && duration((new Date(ended_at) - new Date(started_at)) / 1000);
  const erase = () => api.delete(url).then(() => recordings.reload());
  const confirm = () => confirmDeletion("Delete this recording?", `It began on ${title}.`, erase);
  return row(
    [title, " ", status === "interrupted" && badge("Interrupted", "warn")],
    [length, fileSize(bytes)].filter(Boolean).join(" · "),
    linkButton("Review", path`#/review/${person.id}/${id}`),
    linkButton("Report", inLocalTime(`${url}/report`), { target: "_blank" }),
    linkButton("Spreadsheet", `${url}/csv`, { symbol: "download", download: "" }),
    linkButton("Raw (XDF)", `${url}/xdf`, { symbol: "download", download: "" }),
    button(null, confirm, {
      symbol: "remove",
      look: "quiet",
      name: `Delete the recording of ${title}`,
    }),
  );
}
