import type { ChangeRequest, PackageView } from "../api.js";
import { beginChange } from "./change-card.js";
import { type Child, h } from "./dom.js";
import { button, redraw } from "./parts.js";
import { call } from "./session.js";

export function updateBadge({ version, update }: PackageView): Child {
  if (!update) return undefined;
  const newest = update.latest === version ? update.wanted : update.latest;
  return h("span", { class: "badge update" }, `${newest} is out`);
}

export function packageControls({ name, version, previous, required, update }: PackageView): HTMLElement {
  const control = (text: string, request: ChangeRequest): HTMLElement =>
    button(text, JSON.stringify(request), () => beginChange(request), { "aria-label": `${text}: ${name}` });
  const { wanted = version, latest = version } = update ?? {};
  return h(
    "div",
    { class: "controls" },
    wanted !== version && control(`Upgrade to ${wanted}`, { action: "upgrade", name }),
    latest !== version &&
      latest !== wanted &&
      control(`Upgrade to ${latest}`, { action: "upgrade", name, latest: true }),
    previous && control(`Back to ${previous}`, { action: "rollback", name }),
    // One that is merely required goes with the package that requires it.
    !required && control("Remove", { action: "remove", name }),
  );
}

/** A question to the registry. The page is drawn on while it is open, and again when the answer has come. */
export class Lookup<T> {
  answer: T | undefined;
  problem: string | undefined;

  constructor(path: string, query: Record<string, string>) {
    call<T>(`packages/${path}?${new URLSearchParams(query)}`)
      .then(
        (answer) => (this.answer = answer),
        (error: Error) => (this.problem = error.message),
      )
      .finally(redraw);
  }

  /** What to show while there is no answer. */
  get placeholder(): HTMLElement {
    return this.problem === undefined
      ? h("p", { class: "faint", role: "status" }, "Asking the registry…")
      : h("p", { class: "reason failed", role: "alert" }, this.problem);
  }
}
