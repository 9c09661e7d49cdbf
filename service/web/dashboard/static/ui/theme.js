// Light or dark: as the system is, until the user chooses.

import { button } from "./controls.js";

const KEY = "insula.theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

function applyTheme() {
  root.dataset.theme = localStorage.getItem(KEY) ?? (systemIsDark.matches ? "dark" : "light");
  document.dispatchEvent(new Event("themechange"));
}

function switchTheme() {
  localStorage.setItem(KEY, root.dataset.theme === "dark" ? "light" : "dark");
  applyTheme();
}

export function themeButton() {
  const name = "Switch between light and dark";
  return button(null, switchTheme, { symbol: "theme", look: "quiet", name });
}

systemIsDark.addEventListener("change", applyTheme);
applyTheme();
