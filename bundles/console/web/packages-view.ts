import type { HostView, PackageInfo, PackagesView, PackageView } from "../api.js";
import { ask, changeCard } from "./change-card.js";
import { type Child, h } from "./dom.js";
import { Lookup, packageControls, updateBadge } from "./package-parts.js";
import { badge, bundleLink, button, notice, packageLink, redraw, sandboxMark, table, type View } from "./parts.js";

const PACKAGE_NAME = /^(@[\w.-]+\/)?\w[\w.-]*$/;

/** The last search, which is still there on coming back from a package's page. */
let search: { readonly text: string; readonly found: Lookup<PackageInfo[]> } | undefined;

export const packagesView: View = {
  title: "Packages",
  draw(scene) {
    const { host, packages } = scene;
    const { added, lockfileHash } = packages;
    return [
      changeCard(scene),
      h(
        "div",
        { "data-key": "added" },
        added.length > 0
          ? [
              table("packages", ["Package", "Version", "Bundle", "Actions"], added, (one) => row(one, host)),
              lastCheck(packages),
            ]
          : notice("No bundle has been added from npm."),
        lockfileHash && h("p", { class: "help" }, "The lockfile in effect: ", h("code", {}, lockfileHash)),
      ),
      h("h2", { "data-key": "find" }, "Find a bundle"),
      searchForm(),
      h("div", { "data-key": "results" }, results(added)),
    ];
  },
};

function row(added: PackageView, host: HostView): HTMLElement {
  const { name, version, required } = added;
  const bundle = host.bundles.find((each) => each.name === added.bundle);
  return h(
    "tr",
    { "data-key": name },
    h(
      "th",
      { scope: "row" },
      packageLink(name),
      bundle && sandboxMark(bundle),
      required && h("span", { class: "faint label" }, "required by another"),
    ),
    h("td", { class: "tight" }, h("code", {}, version), updateBadge(added)),
    h(
      "td",
      { class: "tight" },
      bundle ? [bundleLink(bundle), badge(bundle.condition)] : h("span", { class: "badge failed" }, "not installed"),
    ),
    h("td", {}, packageControls(added)),
  );
}

function lastCheck({ added, check: { state, reason } }: PackagesView): Child {
  const texts = {
    checking: "Looking for newer versions…",
    failed: "Newer versions could not be looked up.",
    done: added.some(({ update }) => update) ? "" : "The registry has no newer version.",
  };
  return [
    h(
      "div",
      { class: "summary last-check", "data-key": "check" },
      button("Check for updates", "check", () => ask("packages/check", { method: "POST" })),
      h("span", { class: "faint", role: "status" }, texts[state]),
    ),
    reason && h("p", { class: "reason waiting" }, reason),
  ];
}

function searchForm(): HTMLElement {
  const placeholder = "Words, or a package's name";
  const box = h("input", { type: "search", id: "search", value: search?.text, placeholder, autocomplete: "off" });
  const form = h(
    "form",
    { class: "controls search", role: "search", "data-key": "search", "data-keep": true },
    h("label", { class: "unseen", for: "search" }, "Search the registry"),
    box,
    h("button", { type: "submit", class: "primary" }, "Search"),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const text = (box as HTMLInputElement).value.trim();
    search = { text, found: new Lookup("search", { text }) };
    redraw();
  });
  return form;
}

function results(added: readonly PackageView[]): Child {
  if (!search)
    return h("p", { class: "help" }, "Searches your npm registry for packages with the keyword bundlehost-bundle.");
  const { text, found } = search;
  const result = ({ name, version, description }: PackageInfo): HTMLElement =>
    h(
      "li",
      { "data-key": name },
      h(
        "p",
        {},
        packageLink(name),
        h("code", { class: "faint label" }, version),
        added.some((one) => one.name === name) && h("span", { class: "chip" }, "added"),
      ),
      h("p", { class: "description" }, description),
    );
  const { answer, problem } = found;
  // Some registries cannot search, and a private package may lack the keyword.
  const isMissed = (answer || problem) && PACKAGE_NAME.test(text) && !answer?.some(({ name }) => name === text);
  return [
    !answer && found.placeholder,
    answer?.length === 0 &&
      notice("The registry found no bundle. A private registry may search only the names of packages."),
    answer && answer.length > 0 && h("ul", { class: "card results", "aria-label": "Results" }, answer.map(result)),
    isMissed && h("p", { class: "help" }, packageLink(text, `Open the package named ${text}`)),
  ];
}
