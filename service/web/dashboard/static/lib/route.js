// What the address names: #/, #/devices, or #/participant/ID/TAB.

export function currentRoute() {
  try {
    const [, section, id, tab] = location.hash.split("/").map(decodeURIComponent);
    return { section, id, tab };
  } catch {
    return {};
  }
}
