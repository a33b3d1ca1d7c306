import type { BundleDetail, BundleView, Outcome, Permission } from "../api.js";
import { perform } from "./actions.js";
import { type Child, h } from "./dom.js";
import { button } from "./parts.js";
import { call } from "./session.js";

const STATUS: Readonly<Record<Permission["status"], readonly [text: string, tone: string]>> = {
  granted: ["granted", "running"],
  refused: ["not granted", "stopped"],
  waiting: ["waits for you", "waiting"],
  unasked: ["never asked for", "failed"],
};

/** A version that runs has been decided on, so what waits then is the next one. */
function upgradeWaits({ needsApproval, condition }: BundleView): boolean {
  return needsApproval === true && (condition === "running" || condition === "sleeping");
}

/** Nothing unless the bundle waits for approval. */
export function approvalNotice(bundle: BundleView): Child {
  if (!bundle.needsApproval) return undefined;
  const { id, name } = bundle;
  return h(
    "p",
    { class: "callout waiting", "data-key": `approval ${id}` },
    upgradeWaits(bundle) ? `An upgrade of ${name} waits for your approval. ` : `${name} waits for your approval. `,
    h("a", { href: `#/bundles/${id}` }, `See what ${name} asks for`),
  );
}

/** Nothing for a trusted bundle. */
export function permissionsSection(bundle: BundleDetail): Child {
  if (!bundle.permissions) return undefined;
  const asked = bundle.permissions.filter(({ status }) => status !== "unasked");
  const denied = bundle.permissions.filter(({ denials }) => denials > 0);
  const waiting = upgradeWaits(bundle)
    ? `An upgrade asks for more. Version ${bundle.version} runs until you grant all that waits.`
    : "None of its code runs until you decide. You can grant all, some or nothing.";
  return h(
    "div",
    { class: "columns", "data-key": `permissions ${bundle.id}` },
    h(
      "section",
      { class: "card padded" },
      h("h2", {}, "Permissions"),
      bundle.needsApproval && h("p", { class: "callout waiting", "data-key": "waiting" }, waiting),
      asked.length > 0 ? grantForm(bundle, asked) : h("p", { class: "faint" }, "It asks for nothing."),
    ),
    h(
      "section",
      { class: "card padded" },
      h("h2", {}, "Denied"),
      denied.length > 0
        ? [h("p", {}, "It has tried to:"), h("ul", { class: "rows", "aria-label": "Denied" }, denied.map(denial))]
        : h("p", { class: "faint" }, "Nothing has been denied since the host started."),
    ),
  );
}

function statusBadge({ status }: Permission): HTMLElement {
  const [text, tone] = STATUS[status];
  return h("span", { class: `badge ${tone}` }, text);
}

function denial(permission: Permission): HTMLElement {
  const { text, denials } = permission;
  const times = h("span", { class: "faint tight" }, denials === 1 ? "once" : `${denials.toLocaleString()} times`);
  return h("li", {}, h("span", {}, text), times, statusBadge(permission));
}

/** What is ticked outlives updates of the page, until the permissions themselves change. */
function grantForm({ id, name }: BundleDetail, asked: readonly Permission[]): HTMLElement {
  const boxes = asked.map(({ status }, index) =>
    h("input", { type: "checkbox", id: `permission-${index}`, checked: status === "granted" }),
  ) as HTMLInputElement[];
  const rows = asked.map((permission, index) =>
    h(
      "li",
      {},
      h("label", { class: "check", for: `permission-${index}` }, boxes[index], permission.text),
      statusBadge(permission),
    ),
  );
  const grant = (chosen: readonly Permission[]): Promise<void> =>
    perform("Saved the permissions of", async () => {
      const body = JSON.stringify(grantOf(chosen));
      const outcome = await call<Outcome>(`bundles/${id}/permissions`, { method: "PUT", body });
      form.reset();
      return outcome;
    });
  const has = (status: Permission["status"]): boolean => asked.some((one) => one.status === status);
  const key = JSON.stringify(asked.map(({ text, status }) => [text, status]));
  const form = h(
    "form",
    { "data-key": key, "data-keep": true, "aria-label": `Permissions of ${name}` },
    h("fieldset", {}, h("legend", {}, "It asks to:"), h("ul", { class: "rows" }, rows)),
    h("p", { class: "help" }, "Revoking ends its calls at once, and starts it again with what is left."),
    h(
      "div",
      { class: "controls" },
      h("button", { type: "submit", class: "primary", id: "grant" }, "Grant only what is ticked"),
      (has("waiting") || has("refused")) && button("Grant all", "all", () => grant(asked)),
      has("granted") && button("Revoke all", "none", () => grant([])),
    ),
  ) as HTMLFormElement;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void grant(asked.filter((_, index) => boxes[index]?.checked));
  });
  return form;
}

/** In the form that `bundle.grant` takes. */
function grantOf(chosen: readonly Permission[]): object {
  const namesOf = (kind: Permission["kind"]): string[] => chosen.flatMap((one) => (one.kind === kind ? one.name : []));
  return Object.fromEntries(chosen.map(({ kind }) => [kind, kind === "storage" || namesOf(kind)]));
}
