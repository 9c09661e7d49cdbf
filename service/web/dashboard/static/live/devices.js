// The service lists streams. A person wears devices, each of which gives some of them.

// A device is known by the first of these that it gives, as the service knows it.
const PURPOSES = ["eeg", "ecg", "ppg", "ibi", "hr", "eda", "resp", "pupil", "spo2"];

/** `wearer` is the ID of the participant who uses it, or null while it waits. */
export function devicesOf(streams) {
  return [...Map.groupBy(streams, ({ device }) => device)].map(([key, own]) => {
    const main = PURPOSES.map((kind) => own.find((each) => each.kind === kind)).find(Boolean);
    return {
      key,
      streams: own,
      main: main ?? own[0],
      wearer: own.find(({ waiting }) => !waiting)?.participant ?? null,
    };
  });
}
