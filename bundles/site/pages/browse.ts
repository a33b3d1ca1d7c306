import { CONCEPT, type InstalledType, isSuperseded, parseState, STATES } from "bundlehost.items";
import { StoreError } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";
import { byName, type Choices, input, sameAsLabels, select } from "../parts/controls.js";
import { button, heading, link } from "../parts/layout.js";
import { offsetOf, resultList } from "../parts/lists.js";
import { excerpt, typeLabel } from "../parts/summary.js";
import { pathTo, withQuery } from "../paths.js";
import type { Routes, Visit } from "../visit.js";

const SUGGESTIONS = 10;

export const browse: Routes = {
  async "GET /"(visit) {
    const counts = await visit.view.countByType();
    const note = ({ name }: InstalledType): string => (counts.get(name) ?? 0).toLocaleString("en");
    const body = html`<div class="hero">
      <h1>${visit.frame.title}</h1>
      <p class="muted">Find what your data means, how it is recorded, and who stands behind it.</p>
      <form action="/search" role="search">
        <input type="search" name="q" aria-label="Search the registry" placeholder="Search names and definitions">
        <button class="primary">Search</button>
      </form>
    </div>
    <h2>Browse by type</h2>
    ${typeTiles(visit.view.catalogue.types, "browse", ({ plural }) => plural, note)}`;
    return visit.page(visit.frame.title, body);
  },

  "GET /search": (visit) => searchPage(visit, visit.query("type"), "Search", heading("Search")),

  "GET /browse/:type"(visit) {
    const { name, label, plural, description } = typeOf(visit);
    const actions = [
      button(pathTo("help/types", name), "About this type"),
      visit.view.may.create(name) && button(pathTo("create", name), `New ${label.toLowerCase()}`, true),
    ];
    return searchPage(
      visit,
      name,
      plural,
      heading(plural, { above: link("/", "Browse"), below: description, actions }),
    );
  },

  async "GET /suggestions"(visit) {
    const { view } = visit;
    const { items } = await view.search({
      text: visit.query("q"),
      type: visit.query("type") ?? CONCEPT,
      limit: SUGGESTIONS,
    });
    const found = items.map((item) => ({
      id: item.id,
      name: item.name,
      type: typeLabel(view, item),
      version: item.fields.version,
      superseded: isSuperseded(item),
      definition: excerpt(item),
    }));
    return Response.json(found, { headers: { "cache-control": "no-store" } });
  },
};

/** The type that the address names. */
export function typeOf(visit: Visit): InstalledType {
  const type = visit.view.catalogue.get(visit.param("type"));
  if (!type || type.name === CONCEPT) throw new StoreError("NOT_FOUND", "no item type of that name is installed");
  return type;
}

export function typeTiles(
  types: readonly InstalledType[],
  section: string,
  title: (type: InstalledType) => string,
  note?: (type: InstalledType) => Content,
): Html {
  return html`<ul class="tiles">${types.map(
    (type) => html`<li class="card">
      <p>${link(pathTo(section, type.name), title(type))}${note && html`<span class="count">${note(type)}</span>`}</p>
      <p class="muted">${type.description}</p>
    </li>`,
  )}</ul>`;
}

async function searchPage(visit: Visit, typeName: string | undefined, title: string, head: Html): Promise<Response> {
  const { view } = visit;
  const word = visit.query("state");
  const state = word === undefined ? undefined : parseState(word);
  if (word && !state) throw new StoreError("INPUT_INVALID", "there is no such status");
  const type = typeName && (view.catalogue.get(typeName)?.name ?? typeName);
  const [q, workgroup, authority, submitter] = ["q", "workgroup", "authority", "submitter"].map((name) =>
    visit.query(name),
  );
  const filters = { type, state, workgroup, authority, submitter };
  const page = await view.search({ text: q, ...filters, offset: offsetOf(visit) });
  const workgroups = await view.workgroups();
  const filter = (name: keyof typeof filters, label: string, choices: Choices): Html =>
    select({ name, label, value: filters[name] }, [["", "Any"], ...choices]);
  const mine = view.user?.name;
  const body = html`${head}<div class="columns side-first">
    <form class="card filters" action="/search" role="search">
      ${input({ name: "q", label: "Words", value: q }, "search")}
      ${filter(
        "type",
        "Type",
        view.catalogue.types.map(({ name, label }) => [name, label]),
      )}
      ${filter("state", "Status", sameAsLabels(STATES))}
      ${filter("authority", "Authority", byName(await view.authorities()))}
      ${workgroups.length > 0 && filter("workgroup", "Workgroup", byName(workgroups))}
      ${mine && filter("submitter", "Submitted by", [[mine, "Me"]])}
      <button class="primary">Search</button>
    </form>
    <div>${await resultList(visit, page, (offset) => withQuery("/search", { q, ...filters, offset }))}</div>
  </div>`;
  return visit.page(title, body);
}
