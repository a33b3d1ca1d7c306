import { byId } from "./dom.js";

const THEME_KEY = "bundlehost.console.theme";

export function offerThemes(): void {
  const choice = byId<HTMLSelectElement>("theme");
  const apply = (): void => document.documentElement.setAttribute("data-theme", choice.value);
  choice.value = localStorage.getItem(THEME_KEY) ?? "system";
  apply();
  choice.addEventListener("change", () => {
    localStorage.setItem(THEME_KEY, choice.value);
    apply();
  });
}
