// All that the screen says. It is short and literal, and none of it says that anyone did badly.

/** Return a heading, and a line to go under it. */
export function wordsFor({ status, stopping, isLive, isRefused }) {
  if (status?.status === "stopped") return ["We have stopped.", "Stopping is always okay."];
  if (status && stopping === status.start_t) return ["Stopping is okay.", "You can rest now."];
  if (status?.status === "finished") return ["All done. Thank you.", "You can rest now."];
  if (isRefused) return ["This screen is resting.", "It needs a new link to open again."];
  if (!status) return ["Hello.", "We will start soon. You can choose a picture."];
  if (!isLive) return ["We are waiting for the computer.", "You do not need to do anything."];
  if (status.status === "paused")
    return ["We are having a pause.", "You do not need to do anything."];
  return [status.instruction || status.block, ""];
}
