// Line icons on a 24-unit grid. Each stands beside words, and so is hidden from screen readers.

import { svg } from "../lib/dom.js";

const RING = "M12 3a9 9 0 1 0 0 18a9 9 0 1 0 0-18";

const PATHS = {
  add: "M12 5v14M5 12h14",
  alert: "M6 17v-6a6 6 0 0 1 12 0v6l1.5 1h-15zM10 21h4",
  baseline: "M3 17h18M5 10c2.5-5 4.5-5 7 0s4.5 3 7 0",
  check: "M5 13l4.5 4.5L19 7",
  chart: "M4 4v16h16M8 15l4-5 3 3 5-6",
  device: "M9 3v5M15 3v5M6 8h12v4a6 6 0 0 1-12 0zM12 18v3",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  edit: "M4 20l1-5L16 4l4 4L9 19zM13 7l4 4",
  end: "M10 4H5v16h5M10 12h10M16 8l4 4-4 4",
  game: "M7 7h10a5 5 0 0 1 0 11l-2-2H9l-2 2A5 5 0 0 1 7 7M8 10v4M6 12h4M16 12h.1",
  note: "M5 4h14v11l-5 5H5zM14 20v-5h5M9 9h6M9 13h2",
  pause: "M9 6v12M15 6v12",
  play: "M8 5v14l11-7z",
  record: `${RING}M12 10a2 2 0 1 0 0 4a2 2 0 1 0 0-4`,
  remove: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  screen: "M3 5h18v12H3zM9 21h6M12 17v4",
  skip: "M6 6v12l9-6zM18 6v12",
  stop: "M7 7h10v10H7z",
  theme: `${RING}v18M12 8l7 0M12 12h9M12 16h7`,
  wait: `${RING}M12 7v5l3 2`,
  warning: "M12 4l9.5 16h-19zM12 10v4M12 17v.1",
};

export function icon(name) {
  const attributes = { viewBox: "0 0 24 24", "aria-hidden": "true" };
  return svg("svg.icon", attributes, svg("path", { d: PATHS[name] }));
}
