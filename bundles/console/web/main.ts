import type { HostView, LogEntry, PackagesView } from "../api.js";
import { act, upload } from "./actions.js";
import { bundlesView } from "./bundles-view.js";
import { detailView } from "./detail-view.js";
import { byId, type Child, isSelected, update } from "./dom.js";
import { eventsView } from "./events-view.js";
import { graphView } from "./graph-view.js";
import { packageView } from "./package-view.js";
import { packagesView } from "./packages-view.js";
import { notice, type View } from "./parts.js";
import { servicesView } from "./services-view.js";
import { call, follow, keepToken, NO_ANSWER } from "./session.js";
import { offerThemes } from "./theme.js";

const VIEWS = new Map(
  [bundlesView, packagesView, servicesView, graphView, eventsView].map((view) => [view.title.toLowerCase(), view]),
);
/** The views of one thing in a section, which the rest of the address names. */
const DETAILS = new Map([
  ["bundles", detailView],
  ["packages", packageView],
]);
const KEPT_ENTRIES = 500;
/** The least milliseconds between two drawings, however fast events come. */
const PACE = 100;
/** Milliseconds between two looks at the numbers. The host adds a point to its charts as often. */
const POLL = 2000;

const filterBox = byId<HTMLInputElement>("filter");
const optionBox = byId<HTMLInputElement>("option");
const fileBox = byId<HTMLInputElement>("archive");

let host: HostView = { status: "starting", bundles: [], dependencies: [] };
let packages: PackagesView = { added: [], check: { state: "done" } };
let log: LogEntry[] = [];
let live = true;
let stale = false;
let drawing = false;
let selecting = false;
/** The address of what is on show. */
let shown: string | undefined;

function place(): { section: string; view: View; argument: string } {
  const [, name = "", argument = ""] = location.hash.split("/");
  const section = VIEWS.has(name) ? name : "bundles";
  const view = (argument ? DETAILS : VIEWS).get(section) ?? VIEWS.get(section) ?? bundlesView;
  return { section, view, argument };
}

function enter(): void {
  const { section, view } = place();
  for (const link of document.querySelectorAll<HTMLAnchorElement>("nav a")) {
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  }
  filterBox.value = "";
  filterBox.hidden = !view.filter;
  filterBox.placeholder = view.filter?.[1] ?? "";
  byId("filter-label").textContent = view.filter?.[0] ?? "Filter";
  optionBox.checked = false;
  byId("option-label").hidden = !view.option;
  byId("option-text").textContent = view.option ?? "Option";
  for (const id of ["install", "install-note"]) byId(id).hidden = view !== bundlesView;
  void refresh();
}

async function refresh(): Promise<void> {
  stale = true;
  if (drawing) return;
  drawing = true;
  while (stale) {
    stale = false;
    await draw();
    await new Promise((resolve) => setTimeout(resolve, PACE));
  }
  drawing = false;
}

async function draw(): Promise<void> {
  // While the host is away, what it said last stays on show.
  [host, packages] = await Promise.all([
    call<HostView>("host").catch(() => host),
    call<PackagesView>("packages").catch(() => packages),
  ]);
  const address = location.hash;
  const { view, argument } = place();
  const scene = { host, packages, log, argument, filter: filterBox.value.trim(), option: optionBox.checked };
  let content: Child;
  let isAway = false;
  try {
    content = await view.draw(scene);
  } catch (error) {
    content = notice((error as Error).message);
    isAway = (error as Error).cause === NO_ANSWER;
  }
  if (address !== location.hash) return;

  const title = view.heading?.(scene) ?? view.title;
  document.title = `${title} · bundlehost`;
  update(byId("title"), title);
  const status = live ? host.status : "offline";
  byId("status").className = `badge ${status}`;
  update(byId("status"), status);
  byId("offline").hidden = live;
  const updates = packages.added.filter((one) => one.update).length;
  byId("updates").hidden = updates === 0;
  update(byId("updates"), updates > 0 && `${updates} ${updates === 1 ? "update" : "updates"}`);

  // A request that is lost must not clear a form that is being filled in.
  if (isAway && address === shown) return;
  shown = address;
  const focused = document.activeElement;
  update(byId("view"), content);
  view.drawn?.();
  if (focused && !focused.isConnected) (document.getElementById(focused.id) ?? byId("title")).focus();
  // What a button has opened may be out of sight.
  for (const opened of document.querySelectorAll<HTMLElement>("#view [data-focus]")) opened.focus();
}

function onClick({ target }: MouseEvent): void {
  const button = (target as Element).closest("button");
  if (button) unselect();
  const { action, bundle: id, filter } = button?.dataset ?? {};
  const bundle = host.bundles.find((each) => String(each.id) === id);
  if (action && bundle) void act(action, bundle);
  if (filter === undefined) return;
  filterBox.value = filter;
  void refresh();
}

/** Selected text is not updated, and would hide what the user has just asked for. */
function unselect(): void {
  if (selecting) getSelection()?.removeAllRanges();
}

function onSelection(): void {
  const wasSelecting = selecting;
  selecting = isSelected(document.body);
  if (wasSelecting && !selecting) void refresh();
}

function onKey(event: KeyboardEvent): void {
  if (event.key !== "/" || (event.target as Element).matches("input, textarea, select")) return;
  event.preventDefault();
  filterBox.focus();
}

keepToken();
offerThemes();
addEventListener("click", onClick);
addEventListener("keydown", onKey);
addEventListener("changed", refresh);
addEventListener("hashchange", () => {
  unselect();
  enter();
  byId("title").focus();
});
document.addEventListener("selectionchange", onSelection);
setInterval(() => place().view.polls && live && !document.hidden && refresh(), POLL);
filterBox.addEventListener("input", refresh);
optionBox.addEventListener("change", refresh);
byId("skip").addEventListener("click", () => byId("title").focus());
byId("install").addEventListener("click", () => fileBox.click());
fileBox.addEventListener("change", async () => {
  for (const file of fileBox.files ?? []) await upload(file);
  fileBox.value = "";
});

enter();
void follow({
  received(entries, first) {
    log = (first ? entries : [...log, ...entries]).slice(-KEPT_ENTRIES);
    live = true;
    void refresh();
  },
  lost() {
    live = false;
    void refresh();
  },
});
