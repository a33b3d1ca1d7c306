import type { BundleView, Outcome } from "../api.js";
import { byId, h } from "./dom.js";
import { redraw } from "./parts.js";
import { call } from "./session.js";

const DONE: Readonly<Record<string, string>> = {
  start: "Started",
  stop: "Stopped",
  reload: "Reloaded",
  uninstall: "Uninstalled",
};
const TOAST_TIME = 5000;

/** Runs a change and says how it ended. The window gets a `changed` event afterwards. */
export async function perform(
  done: string,
  change: () => Promise<Outcome>,
  failed = (message: string): void => void toast(message, "failed"),
): Promise<void> {
  document.body.classList.add("busy");
  try {
    const outcome = await change();
    const message = outcome.warning ? toast(outcome.warning, "waiting") : toast(describe(done, outcome), "running");
    if (!outcome.warning) setTimeout(() => message.remove(), TOAST_TIME);
  } catch (error) {
    failed((error as Error).message);
  }
  document.body.classList.remove("busy");
  redraw();
}

export async function act(action: string, bundle: BundleView): Promise<void> {
  const endsConsole = bundle.vital && (action === "stop" || action === "uninstall");
  if (action === "uninstall" || endsConsole) {
    const flag = action === "stop" ? ` with --start ${bundle.name}` : "";
    const consequence = endsConsole
      ? `The console needs it and will go down. To get it back, restart the host${flag}.`
      : "Bundles that require it will stop and wait for it.";
    if (!(await confirmed(action === "stop" ? "Stop" : "Uninstall", bundle, consequence))) return;
  }
  await perform(DONE[action] ?? action, () => call(`bundles/${bundle.id}/${action}`, { method: "POST" }));
}

export function upload(file: File): Promise<void> {
  const query = new URLSearchParams({ name: file.name });
  return perform("Installed", () => call(`bundles?${query}`, { method: "POST", body: file }));
}

function describe(done: string, { bundle, pending }: Outcome): string {
  const name = `${bundle.name} ${bundle.version}`;
  if (pending) return `The change to ${name} is under way. It interrupts the console.`;
  return bundle.reason && bundle.state !== "UNINSTALLED"
    ? `${name} is not running: ${bundle.reason}`
    : `${done} ${name}.`;
}

function confirmed(verb: string, bundle: BundleView, consequence: string): Promise<boolean> {
  const dialog = byId<HTMLDialogElement>("confirm");
  byId("confirm-title").textContent = `${verb} ${bundle.name}?`;
  byId("confirm-text").textContent = consequence;
  byId("confirm-yes").textContent = verb;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

/** Replaces the message before it. */
export function toast(text: string, tone: "running" | "waiting" | "failed"): HTMLElement {
  const dismiss = h("button", { type: "button" }, "Dismiss");
  const element = h("div", { class: `card toast ${tone}` }, h("p", {}, text), dismiss);
  dismiss.addEventListener("click", () => element.remove());
  byId("toasts").replaceChildren(element);
  return element;
}
