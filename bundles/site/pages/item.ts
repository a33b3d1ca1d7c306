import { CONCEPT, type Field, type Item, linkIds, type Panel, type ReverseLink } from "bundlehost.items";
import { type ItemDetail, StoreError } from "bundlehost.store";
import { ItemPanel } from "../api.js";
import { type Content, type Html, html } from "../html.js";
import { badge, button, card, facts, heading, link, muted } from "../parts/layout.js";
import { offsetOf, resultList } from "../parts/lists.js";
import { notice } from "../parts/notices.js";
import { MAX_RELATED, related, reverseQuery } from "../parts/related.js";
import { currentList, history, stateBadges } from "../parts/statuses.js";
import { summary, typeLabel } from "../parts/summary.js";
import { fillTemplate } from "../parts/template.js";
import { fetchTargets, itemLink, showField, showFields, showTable, type Targets } from "../parts/values.js";
import { itemPath, pathTo, withQuery } from "../paths.js";
import type { Routes, Visit } from "../visit.js";

const REVERSE_SHOWN = 10;
const ROWS_OF_A_PART = 50;
const SHOWN_ELSEWHERE = ["definition", "version", "superseded_by"];

export const item: Routes = {
  async "GET /item/:id"(visit) {
    const { view } = visit;
    const detail = await view.detail(visit.param("id"));
    const { item } = detail;
    const type = view.catalogue.get(item.type);
    const [targets, authorities] = await Promise.all([fetchTargets(view, [item]), view.authorities()]);
    const successor = targets.get(linkIds(item, "superseded_by")[0] ?? "");
    const panels = type?.panels ?? [];
    const reverse = view.catalogue.reverse(item.type).filter(({ name }) => !panels.some(({ show }) => show === name));
    const body = html`${head(visit, detail)}
      ${!type && absentType(item)}
      ${successor && notice("warn", html`This item is superseded by ${itemLink(successor)}.`)}
      <div class="columns">
        <div>
          ${await content(visit, item, targets)}
          ${await Promise.all(panels.map((panel) => panelCard(visit, item, panel)))}
          ${await Promise.all(reverse.map((each) => reverseCard(visit, item, each)))}
          ${item.statuses.length > 0 && card("Status history", history(item, authorities))}
        </div>
        <aside aria-label="About this item">
          ${!type?.unmanaged && card("Registration", currentList(item, authorities))}
          ${await addedPanels(visit, item)}
          ${card("Record", await record(visit, item))}
        </aside>
      </div>`;
    return visit.page(item.name, body);
  },

  async "GET /item/:id/links/:name"(visit) {
    const { view } = visit;
    const { item } = await view.detail(visit.param("id"));
    const reverse = view.catalogue.reverse(item.type).find(({ name }) => name === visit.param("name"));
    if (!reverse) throw new StoreError("NOT_FOUND", "this type of item has no such link");
    const page = await view.search({ ...reverseQuery(item, reverse), offset: offsetOf(visit) });
    const list = await resultList(visit, page, (offset) =>
      withQuery(itemPath(item, `links/${reverse.name}`), { offset }),
    );
    return visit.page(
      `${reverse.label}: ${item.name}`,
      html`${heading(reverse.label, { above: itemLink(item) })}${list}`,
    );
  },
};

function absentType({ type }: Item): Html {
  const kept = "The item's other fields are kept, and will show when it is.";
  return notice("warn", `The bundle that brings the type ${type} is not installed. ${kept}`);
}

function head({ view }: Visit, { item, can, locked, public: isPublic }: ItemDetail): Html {
  const type = view.catalogue.get(item.type);
  const label = typeLabel(view, item);
  return heading(item.name || "(no name)", {
    above: html`${type ? link(pathTo("browse", type.name), label) : label}
      ${!isPublic && badge("Private", "warn")} ${locked && view.user && badge("Locked")}`,
    actions: [
      can.edit && button(itemPath(item, "edit"), "Edit", true),
      can.endorse.length > 0 && button(itemPath(item, "endorse"), "Endorse"),
      view.user && !type?.unmanaged && button(itemPath(item, "validate"), "Validate"),
      can.clone && button(itemPath(item, "clone"), "New version"),
      can.supersede && button(itemPath(item, "supersede"), "Supersede"),
      button(itemPath(item, "history"), "History"),
      button(withQuery("/compare", { item: item.id }), "Compare"),
    ],
  });
}

const isCommon = ({ owner }: Field): boolean => owner === CONCEPT;
const isPart = (field: Field): boolean => field.type === "link" && !isCommon(field);

/** A data element says little by itself, so its page spells out its concept and its value domain. */
async function partCard({ view }: Visit, { label }: Field, part: Item | undefined): Promise<Content> {
  if (!part) return undefined;
  const targets = await fetchTargets(view, [part]);
  const definition = view.catalogue.field(part.type, "definition");
  const own = view.catalogue.fields(part.type).filter((field) => !isCommon(field));
  const tables = own.map((field) => {
    const rows = field.type === "table" && showTable(part, field, ROWS_OF_A_PART);
    return rows && html`<h3>${field.label}</h3>${rows}`;
  });
  return card(
    label,
    html`<p class="summary">${itemLink(part)} ${stateBadges(part)}</p>
      ${definition && showField(part, definition, targets)}
      ${showFields(
        part,
        own.filter(({ type }) => type !== "table"),
        targets,
      )}${tables}`,
  );
}

async function content(visit: Visit, item: Item, targets: Targets): Promise<Content> {
  const { catalogue } = visit.view;
  const template = catalogue.get(item.type)?.template;
  const custom = template && (await fillTemplate(visit, template.source, template.folder, item));
  if (custom) return html`<section class="card custom">${custom}</section>`;
  const all = catalogue.fields(item.type);
  const definition = catalogue.field(item.type, "definition");
  const parts = catalogue.isA(item.type, "DataElement") ? catalogue.fields("DataElement").filter(isPart) : [];
  const rest = all.filter(({ name }) => !SHOWN_ELSEWHERE.includes(name) && !parts.some((part) => part.name === name));
  const section = (title: string, shown: Content): Content => shown && card(title, shown);
  return [
    card("Definition", (definition && showField(item, definition, targets)) || muted("It has no definition yet.")),
    await Promise.all(parts.map((field) => partCard(visit, field, targets.get(linkIds(item, field.name)[0] ?? "")))),
    section(
      "Details",
      showFields(
        item,
        rest.filter((field) => !isCommon(field) && field.type !== "table"),
        targets,
      ),
    ),
    rest.map((field) => field.type === "table" && section(field.label, showField(item, field, targets))),
    section("Sources and notes", showFields(item, rest.filter(isCommon), targets)),
  ];
}

async function panelCard(visit: Visit, item: Item, { title, show, template, folder }: Panel): Promise<Content> {
  const { view } = visit;
  const found = await related(view, item, show);
  if (found.length === 0) return undefined;
  const row = async (other: Item): Promise<Html> =>
    html`<li><div>${(template && (await fillTemplate(visit, template, folder, other))) || summary(view, other)}</div></li>`;
  const isReverse = view.catalogue.reverse(item.type).some(({ name }) => name === show);
  const more = isReverse ? allLink(item, show, title) : muted(`The first ${MAX_RELATED} are shown.`);
  const rows = await Promise.all(found.slice(0, MAX_RELATED).map(row));
  return card(title, html`<ul class="rows">${rows}</ul>${found.length > MAX_RELATED && more}`);
}

async function reverseCard({ view }: Visit, item: Item, reverse: ReverseLink): Promise<Content> {
  const { items, total } = await view.search({ ...reverseQuery(item, reverse), limit: REVERSE_SHOWN });
  const rows = items.map((other) => html`<li>${summary(view, other)}</li>`);
  const more = total > items.length && allLink(item, reverse.name, reverse.label);
  return total > 0 && card(reverse.label, html`<ul class="rows">${rows}</ul>${more}`);
}

function allLink(item: Item, name: string, label: string): Html {
  return html`<p>${link(itemPath(item, `links/${name}`), `See all: ${label.toLowerCase()}`)}</p>`;
}

/** Those of other bundles. One that fails is logged, and the page goes on without it. */
async function addedPanels({ context, view }: Visit, item: Item): Promise<Content> {
  await context.services.wake(ItemPanel);
  return Promise.all(
    context.services.all(ItemPanel).map(async (panel) => {
      try {
        const shown = await panel.render(item, view);
        return shown && card(panel.title, shown);
      } catch (error) {
        context.log.error(`the panel "${panel.title}" failed: ${(error as Error).message}`);
        return undefined;
      }
    }),
  );
}

async function record({ view }: Visit, item: Item): Promise<Content> {
  const workgroup = item.workgroup ? (await view.workgroups()).find(({ id }) => id === item.workgroup) : undefined;
  const { version } = item.fields;
  return facts([
    ["Version", typeof version === "string" && version],
    ["Workgroup", workgroup && link(pathTo("workgroups", workgroup.id), workgroup.name)],
    ["Submitted by", item.submitter],
    ["Created", item.created?.slice(0, 10)],
    ["Last changed", item.modified?.slice(0, 10)],
    ["UUID", html`<code>${item.uuid}</code>`],
  ]);
}
