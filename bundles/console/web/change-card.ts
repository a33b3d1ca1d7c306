import type { BundleView, ChangeRequest, ChangeView, HostView, PackageChange, VersionChange } from "../api.js";
import { toast } from "./actions.js";
import { type Child, h } from "./dom.js";
import { badge, bundleLink, button, packageLink, redraw, type Scene } from "./parts.js";
import { approvalNotice } from "./permissions.js";
import { call } from "./session.js";

const MOST_LISTED = 12;
const VERBS = { add: "Add", upgrade: "Upgrade", rollback: "Roll back", remove: "Remove" } as const;
const STATES: Readonly<Record<ChangeView["state"], readonly [text: string, tone: string]>> = {
  planning: ["making the plan", "changing"],
  asking: ["nothing has changed yet", "waiting"],
  applying: ["applying", "changing"],
  done: ["done", "running"],
  failed: ["failed; what ran before stays", "failed"],
  cancelled: ["cancelled", "stopped"],
};

/** This page has just asked for a step, so the card is to take the focus. */
let wantsFocus = false;

/** That of this page's last change, so that a mistake in it can be corrected. */
let typedConfig: string | undefined;

export function beginChange(request: ChangeRequest): Promise<void> {
  typedConfig = request.action === "add" ? JSON.stringify(request.config, null, 2) : undefined;
  return send("", { method: "POST", body: JSON.stringify(request) });
}

/** For a request whose outcome the next drawing shows. */
export async function ask(path: string, init: RequestInit): Promise<void> {
  await call(path, init).catch((error: Error) => toast(error.message, "failed"));
  redraw();
}

async function send(path: string, init: RequestInit): Promise<void> {
  await ask(`packages/changes${path}`, init);
  wantsFocus = true;
}

/** The change's progress, then its plan, then its outcome. Every open page shows the same. */
export function changeCard({ host, packages: { change } }: Scene): Child {
  if (!change) return undefined;
  const { id, request, state, progress, plan, error } = change;
  const isOpen = state === "planning" || state === "asking" || state === "applying";
  const isUnapproved = error?.code === "APPROVAL_NEEDED";
  // The approval is given on another page, and the host then goes ahead by itself.
  if (isUnapproved && !plan.some((one) => bundleOf(one, host)?.needsApproval)) return undefined;
  const [text, tone] = isUnapproved ? ["waits for approval", "waiting"] : STATES[state];
  const takesFocus = wantsFocus;
  wantsFocus = false;
  return h(
    "section",
    {
      id: "change",
      class: "card padded",
      "data-key": "change",
      tabindex: -1,
      "data-focus": takesFocus,
      "aria-labelledby": "change-title",
    },
    h(
      "div",
      { class: "summary" },
      h("h2", { id: "change-title" }, `${VERBS[request.action]} ${request.name}`),
      h("span", { class: `badge ${tone}`, role: "status" }, text),
    ),
    plan.length > 0 && h("ul", { class: "plan", "aria-label": "Plan", "data-key": "plan" }, plan.map(step)),
    state === "done" && plan.length === 0 && h("p", {}, "There was nothing to change."),
    isOpen && progress.length > 0 && h("p", { class: "reason changing", role: "log" }, progress.join("\n")),
    error && !isUnapproved && h("p", { class: "reason failed", role: "alert" }, error.message),
    error?.code === "CONFIG_INVALID" && configStep(change),
    (state === "done" || isUnapproved) && plan.map((one) => outcome(one, host)),
    h(
      "div",
      { class: "controls", "data-key": "controls" },
      state === "asking" &&
        button("Apply", `apply ${id}`, () => send(`/${id}/apply`, { method: "POST" }), { class: "primary" }),
      button(isOpen ? "Cancel" : "Dismiss", `drop ${id}`, () => ask(`packages/changes/${id}`, { method: "DELETE" })),
    ),
  );
}

/** The way on from a change that has failed for want of config. A bundle has its own form only once it is installed. */
function configStep({ id, request, plan, error }: ChangeView): Child {
  const faulty = plan.find(({ bundle }) => bundle === error?.bundle);
  if (faulty?.from)
    return h("p", {}, "Stop the bundle, and make this change again. Then fill in the form on its page, and start it.");
  if (faulty?.requiredBy) return h("p", {}, "First add ", packageLink(faulty.name), ", with its config.");
  // A config that was given is checked before there is a plan.
  if (request.action !== "add" || (!faulty && plan.length > 0)) return undefined;
  const box = h(
    "textarea",
    { id: "config", class: "code", rows: 4, required: true, spellcheck: "false", "aria-describedby": "config-help" },
    typedConfig,
  ) as HTMLTextAreaElement;
  const form = h(
    "form",
    { "data-key": `config ${id}`, "data-keep": true },
    h(
      "div",
      { class: "field" },
      h("label", { for: "config" }, `Config of ${error?.bundle ?? request.name}`),
      box,
      h(
        "p",
        { class: "help", id: "config-help" },
        'All of it, in JSON, such as { "key": "value" }. It is kept in the data folder.',
      ),
    ),
    h("button", { type: "submit", class: "primary" }, "Add with this config…"),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    try {
      const config = JSON.parse(box.value);
      if (!box.value.trimStart().startsWith("{")) throw new Error("it does not begin with {");
      void beginChange({ ...request, config });
    } catch (error) {
      toast(`The config is not a JSON object: ${(error as Error).message}`, "failed");
    }
  });
  return form;
}

function step(change: PackageChange): HTMLElement {
  const { name, bundle, from, to, requiredBy, dependencies, scripts } = change;
  const notes = [bundle && bundle !== name && `bundle ${bundle}`, requiredBy && `required by ${requiredBy}`];
  const moves = dependencies.map((one) => `${one.to ? "" : "without "}${versionsOf(one)}`);
  const verdict = scripts.allowed ? "will run, with all the rights of the host" : "will not run";
  return h(
    "li",
    {},
    h(
      "p",
      {},
      h("strong", {}, `${!from ? "Add" : to ? "Change" : "Remove"} ${versionsOf(change)}`),
      h("span", { class: "faint label" }, notes.filter(Boolean).join(", ")),
    ),
    to && moves.length > 0 && h("p", {}, `Dependencies: ${listed(moves)}`),
    scripts.packages.length > 0 && h("p", {}, `The install scripts of ${listed(scripts.packages)} ${verdict}.`),
    to && trust(change),
  );
}

function trust({ from, permissions }: PackageChange): Child {
  if (!permissions) return h("p", {}, "It runs trusted: it can do all that the host can.");
  if (permissions.length === 0) return h("p", {}, "It runs in the sandbox, and asks for nothing.");
  const items = permissions.map(({ text, isNew }) =>
    h("li", {}, text, isNew && from && [" ", h("span", { class: "badge waiting" }, "new")]),
  );
  return [
    h("p", {}, "It runs in the sandbox, and asks to:"),
    h("ul", {}, items),
    h("p", { class: "help" }, "Applying the plan grants nothing. You decide that on the bundle's page."),
  ];
}

function bundleOf({ bundle, to }: PackageChange, host: HostView): BundleView | undefined {
  return to ? host.bundles.find(({ name }) => name === bundle) : undefined;
}

/** How a bundle of the plan is doing now. */
function outcome(change: PackageChange, host: HostView): Child {
  const bundle = bundleOf(change, host);
  if (!bundle || bundle.needsApproval) return bundle && approvalNotice(bundle);
  return [
    h("p", {}, bundleLink(bundle), ` ${bundle.version} `, badge(bundle.condition)),
    bundle.reason && h("p", { class: `reason ${bundle.condition}` }, bundle.reason),
  ];
}

function versionsOf({ name, from, to }: VersionChange): string {
  return `${name} ${[...new Set([from, to])].filter(Boolean).join(" → ")}`;
}

function listed(items: readonly string[]): string {
  const more = items.length - MOST_LISTED;
  return items.slice(0, MOST_LISTED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}
