// What the address names: #/, #/devices, #/participant/ID/TAB or #/review/ID/RECORDING.

export function currentRoute() {
  try {
    const [, section, id, tab] = location.hash.split("/").map(decodeURIComponent);
    return { section, id, tab };
  } catch {
    return {};
  }
}
