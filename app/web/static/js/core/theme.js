// Light or dark: the system's choice, until the person makes another.

import { thisDevice } from "./storage.js";

const systemDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (systemDark.matches ? "dark" : "light");

function apply(theme) {
  document.documentElement.dataset.theme = theme;
  dispatchEvent(new Event("themechange"));
}

const applyRemembered = () => apply(thisDevice.get("theme") ?? systemTheme());

export function switchTheme() {
  const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  thisDevice.set("theme", theme === systemTheme() ? null : theme);
  apply(theme);
}

export const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

applyRemembered();
systemDark.addEventListener("change", applyRemembered);
