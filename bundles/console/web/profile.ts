import type { HostView, ProfileView } from "../api.js";
import { toast } from "./actions.js";
import { byId, type Child, h } from "./dom.js";
import { duration, numberCell, numberHeading, percent } from "./numbers.js";
import { bundleLink, button, redraw, table, time } from "./parts.js";
import { call } from "./session.js";

const SECONDS = [1, 5, 15, 60];
const USUAL_SECONDS = 5;

let isTaking = false;
/** `file` is the address of the profile as a blob. */
let taken: (Omit<ProfileView, "cpuprofile"> & { readonly at: number; readonly file: string }) | undefined;

export function profileControls(): HTMLElement {
  const options = SECONDS.map((value) => h("option", { value, selected: value === USUAL_SECONDS }, `${value} s`));
  return h(
    "div",
    { class: "controls" },
    h("label", { for: "seconds", class: "unseen" }, "Length of the profile"),
    h("select", { id: "seconds", "data-key": "seconds", "data-keep": true }, options),
    // A button that is disabled would lose the focus.
    button(isTaking ? "Taking the profile…" : "Take a CPU profile", "take", take, {
      id: "take-profile",
      "aria-disabled": isTaking && "true",
    }),
  );
}

async function take(): Promise<void> {
  if (isTaking) return;
  isTaking = true;
  redraw();
  try {
    const seconds = byId<HTMLSelectElement>("seconds").value;
    const { cpuprofile, ...sums } = await call<ProfileView>(`profile?seconds=${seconds}`, { method: "POST" });
    forget();
    taken = { ...sums, at: Date.now(), file: URL.createObjectURL(new Blob([JSON.stringify(cpuprofile)])) };
  } catch (error) {
    toast((error as Error).message, "failed");
  }
  isTaking = false;
  redraw();
}

function forget(): void {
  if (taken) URL.revokeObjectURL(taken.file);
  taken = undefined;
}

function close(): void {
  forget();
  byId("take-profile").focus();
  redraw();
}

export function profileResult(host: HostView): Child {
  if (!taken) return undefined;
  const { at, file, bundles, duration: whole } = taken;
  const row = ({ name, time }: ProfileView["bundles"][number]): HTMLElement => {
    const bundle = host.bundles.find((each) => each.name === name);
    const share = time / (whole || 1);
    return h(
      "tr",
      { "data-key": name },
      h("th", { scope: "row" }, bundle ? bundleLink(bundle) : name),
      numberCell(time, duration),
      h("td", { class: "share" }, h("progress", { value: share, "aria-hidden": "true" }), percent(share)),
    );
  };
  const download = `bundlehost-${new Date(at).toISOString().replace(/[-:]|\..*/g, "")}.cpuprofile`;
  return h(
    "section",
    { class: "profiled", "data-key": "profile" },
    h(
      "div",
      { class: "heading" },
      h("h2", {}, "CPU profile"),
      h("p", { class: "faint" }, `${duration(whole)} of the host's thread, until `, time(at)),
      h("a", { href: file, download }, "Download for Chrome's tools"),
      button("Close", "close", close, { "aria-label": "Close the profile" }),
    ),
    table("profile", ["Bundle", numberHeading("Time"), "Share"], bundles, row),
  );
}
