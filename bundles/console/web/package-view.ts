import type { HostView, PackageDetail, PackageView } from "../api.js";
import { beginChange, changeCard } from "./change-card.js";
import { type Child, h } from "./dom.js";
import { Lookup, packageControls, updateBadge } from "./package-parts.js";
import { badge, bundleLink, definitions, type Scene, sandboxMark, section, type View } from "./parts.js";

/** Asked for once on each visit. */
const lookups = new Map<string, Lookup<PackageDetail>>();
addEventListener("hashchange", () => lookups.clear());

function nameOf({ argument }: Scene): string {
  return new URLSearchParams(`name=${argument}`).get("name") ?? "";
}

export const packageView: View = {
  title: "Package",
  heading: nameOf,
  draw(scene) {
    const name = nameOf(scene);
    const added = scene.packages.added.find((one) => one.name === name);
    return [
      changeCard(scene),
      h(
        "div",
        { class: "columns", "data-key": `package ${name}` },
        added && installed(added, scene.host),
        inRegistry(name, added),
      ),
    ];
  },
};

function installed(added: PackageView, host: HostView): HTMLElement {
  const bundle = host.bundles.find(({ name }) => name === added.bundle);
  const card = section(
    "In this host",
    definitions([
      ["Version", [added.version, updateBadge(added)]],
      ["Bundle", bundle ? [bundleLink(bundle), badge(bundle.condition), sandboxMark(bundle)] : "not installed"],
      ["Range", added.range],
      ["Added", added.required && "because another package requires it"],
      ["Install scripts", added.scripts ? "allowed" : "not allowed"],
    ]),
    packageControls(added),
  );
  card.dataset.key = "installed";
  return card;
}

function inRegistry(name: string, added: PackageView | undefined): Child {
  // A package of that name in the registry may be anybody's.
  if (added && added.range === undefined)
    return section("In the registry", h("p", { class: "faint" }, "This one came from a file, a URL or git."));
  const lookup = lookups.get(name) ?? new Lookup<PackageDetail>("describe", { name });
  lookups.set(name, lookup);
  const { answer } = lookup;
  return section(
    "In the registry",
    answer ? [h("p", { class: "description" }, answer.description), addForm(name, answer, added)] : lookup.placeholder,
  );
}

function addForm(
  name: string,
  { version: latest, versions }: PackageDetail,
  added: PackageView | undefined,
): HTMLElement {
  // The range stays chosen, so that ticking a box does not pin the version.
  const range = added?.range;
  const options = [...new Set([range ?? [], versions].flat())].map((value) =>
    h("option", { value, selected: value === range }, value === range ? `${value} (as now)` : value),
  );
  const select = h(
    "select",
    { id: "version", "aria-describedby": "version-help" },
    h("option", { value: "" }, `latest (${latest})`),
    options,
  ) as HTMLSelectElement;
  const [sandbox, sandboxField] = choice(
    "sandbox",
    "Run it in the sandbox",
    added?.sandbox,
    "It can then do only what you grant. Otherwise it is trusted, and can do all that the host can.",
  );
  const [scripts, scriptsField] = choice(
    "scripts",
    "Allow install scripts",
    added?.scripts,
    "Those of its dependencies too, and of later versions. Not possible in the sandbox.",
  );
  const exclude = (): void => {
    scripts.disabled = sandbox.checked;
    scripts.checked &&= !sandbox.checked;
  };
  exclude();
  sandbox.addEventListener("change", exclude);

  const key = JSON.stringify([latest, range, added?.sandbox, added?.scripts]);
  const form = h(
    "form",
    { "data-key": key, "data-keep": true, "aria-label": `Add ${name}` },
    h(
      "div",
      { class: "field" },
      h("label", { for: "version" }, "Version"),
      select,
      h("p", { class: "help", id: "version-help" }, "A version that you choose by its number is pinned."),
    ),
    sandboxField,
    scriptsField,
    h("button", { type: "submit", class: "primary", id: "plan" }, added ? "Change…" : "Add…"),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const spec = select.value ? `${name}@${select.value}` : name;
    void beginChange({ action: "add", name: spec, sandbox: sandbox.checked, scripts: scripts.checked });
  });
  return form;
}

function choice(
  id: string,
  label: string,
  checked: boolean | undefined,
  help: string,
): [HTMLInputElement, HTMLElement] {
  const box = h("input", { type: "checkbox", id, checked, "aria-describedby": `${id}-help` }) as HTMLInputElement;
  return [
    box,
    h(
      "div",
      { class: "field" },
      h("label", { for: id }, label),
      box,
      h("p", { class: "help", id: `${id}-help` }, help),
    ),
  ];
}
