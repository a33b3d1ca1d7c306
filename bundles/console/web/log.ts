import type { BundleLogLine } from "../api.js";
import { h, isSelected } from "./dom.js";
import { time } from "./parts.js";
import { call } from "./session.js";

let shown: { readonly id: number; readonly lines: readonly BundleLogLine[] } | undefined;

/** The log stands still while the user has scrolled back or selected in it, as new lines push the old ones out. */
export async function logSection(id: number): Promise<HTMLElement> {
  const lines = await call<BundleLogLine[]>(`logs?bundle=${id}`);
  const key = `log ${id}`;
  const box = document.querySelector(`[data-key="${key}"] .log`);
  // The style sheet lays the box out from its end, where `scrollTop` is 0.
  const isPaused = box !== null && shown?.id === id && (box.scrollTop < -2 || isSelected(box));
  if (!shown || !isPaused) shown = { id, lines };
  return h(
    "section",
    { class: "card padded", "data-key": key },
    h("h2", {}, "Log", isPaused && h("span", { class: "faint label" }, "paused while you read")),
    h(
      "div",
      { class: "log code", role: "log", "aria-label": "Log", "aria-live": "off", tabindex: 0 },
      h(
        "div",
        {},
        shown.lines.length > 0 ? shown.lines.map(line) : h("p", { class: "faint" }, "It has logged nothing."),
      ),
    ),
  );
}

function line({ id, at, level, source, text }: BundleLogLine): HTMLElement {
  return h(
    "p",
    { class: level, "data-key": id },
    time(at),
    h("span", { class: "level" }, source === "host" && level === "info" ? "host" : level),
    h("span", {}, text),
  );
}
