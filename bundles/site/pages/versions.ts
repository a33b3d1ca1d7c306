import { differences, type Item, tableRows } from "bundlehost.items";
import { type ItemDetail, type Revision, StoreError } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";
import { changeList } from "../parts/changes.js";
import { hidden } from "../parts/controls.js";
import { badge, button, card, facts, heading, link, muted, pager, submit, time } from "../parts/layout.js";
import { offsetOf } from "../parts/lists.js";
import { notice, refusalNotice } from "../parts/notices.js";
import { fetchTargets, itemLink, ROWS_PER_PAGE, rowsTable, showField } from "../parts/values.js";
import { itemPath, redirect, withQuery } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";

const ROWS_IN_LIST = 10;
/** Few, since each revision of a long list takes a while to read and compare. */
const REVISIONS_PER_PAGE = 10;
const ACTIONS = {
  created: "Created",
  cloned: "Cloned",
  imported: "Imported",
  edited: "Edited",
  restored: "Restored",
  endorsed: "Endorsed",
};

/** An item's earlier revisions, and its next version. */
export const versions: Routes = {
  async "GET /item/:id/history"(visit) {
    const { view } = visit;
    const { item, can, revision: present } = await view.detail(visit.param("id"));
    const page = await view.history.list(item.id, { offset: offsetOf(visit), limit: REVISIONS_PER_PAGE });
    const entry = async (revision: Revision): Promise<Html> => html`<section class="card">
      <div class="heading">
        <h2>${link(revisionPath(item, revision), `Revision ${revision.revision}`)} ${revision.revision === present && badge("Present", "good")}</h2>
        <span class="muted">${await origin(visit, revision)}</span>
      </div>
      ${revision.differences && (await changeList(view, item.type, revision.differences, { limit: ROWS_IN_LIST }))}
    </section>`;
    const below = `Open a revision to see it whole${can.edit ? ", or to restore it" : ""}.`;
    const body = html`${heading("History", { above: itemLink(item), below })}${await Promise.all(page.items.map(entry))}
      ${pager(page, (offset) => withQuery(itemPath(item, "history"), { offset }))}`;
    return visit.page(`History of ${item.name}`, body);
  },

  "GET /item/:id/history/:revision": (visit) => revisionPage(visit),

  async "POST /item/:id/history/:revision"(visit) {
    const { view } = visit;
    const { item, can } = await view.detail(visit.param("id"));
    visit.need(can.edit, "edit this item");
    return attempt(
      async () => {
        const { unrestored } = await view.history.restore(item.id, Number(visit.posted("_revision")), numberOf(visit));
        if (unrestored.length === 0) return redirect(`${itemPath(item)}?done=restored`);
        const labels = unrestored.map((name) => view.catalogue.field(item.type, name)?.label ?? name).join(", ");
        const text = `It is restored, but for links to items that are deleted, or that you may not see: ${labels}.`;
        return revisionPage(visit, notice("warn", text));
      },
      (refusal) => revisionPage(visit, refusalNotice(refusal), refusal.status),
    );
  },

  async "GET /item/:id/clone"(visit) {
    return clonePage(visit, await cloneable(visit));
  },

  async "POST /item/:id/clone"(visit) {
    const detail = await cloneable(visit);
    return attempt(
      async () => redirect(`${itemPath((await visit.view.clone(detail.item.id)).item, "edit")}?done=cloned`),
      (refusal) => clonePage(visit, detail, refusal),
    );
  },
};

const revisionPath = (item: Item, { revision }: Revision): string => itemPath(item, `history/${revision}`);

function numberOf(visit: Visit): number {
  if (/^[1-9]\d{0,8}$/.test(visit.param("revision"))) return Number(visit.param("revision"));
  throw new StoreError("NOT_FOUND", "there is no such revision");
}

async function origin({ view }: Visit, { action, at, by, source, restored }: Revision): Promise<Html> {
  const original = source === undefined ? undefined : (await view.get([source])).get(source);
  const from = original ? html` from ${itemLink(original)}` : restored !== undefined && ` from revision ${restored}`;
  return html`${action ? ACTIONS[action] : "Stored"}${from}${by && ` by ${by}`}${at && html`, ${time(at)}`}`;
}

async function revisionPage(visit: Visit, message?: Content, status?: number): Promise<Response> {
  const { view } = visit;
  const { item, can, revision: present } = await view.detail(visit.param("id"));
  const revision = await view.history.get(item.id, numberOf(visit));
  const path = revisionPath(item, revision);
  const paging = { offset: offsetOf(visit), pathAt: (offset: number) => withQuery(path, { offset }) };
  const undone = differences(view.catalogue, item, revision.item);
  const restoring =
    can.edit &&
    undone.length > 0 &&
    html`<form class="card" method="post" action="${path}">
      <h2>What restoring it would change</h2>
      ${await changeList(view, item.type, undone, paging)}
      ${muted("Statuses and the workgroup stay as they are, and the present revision stays in the history.")}
      ${hidden("_revision", present)}${submit("Restore this revision")}
    </form>`;
  const title = `Revision ${revision.revision}`;
  const actions = button(itemPath(item, "history"), "History");
  const body = html`${heading(title, { above: itemLink(item), below: await origin(visit, revision), actions })}${message}
    ${revision.differences && card("What it changed", await changeList(view, item.type, revision.differences, paging))}
    ${restoring}
    ${card("The item as it was", await asItWas(visit, revision.item, paging))}`;
  return visit.page(`${title} of ${item.name}`, body, status);
}

async function asItWas(
  { view }: Visit,
  item: Item,
  paging: { offset: number; pathAt(offset: number): string },
): Promise<Content> {
  const targets = await fetchTargets(view, [item]);
  const fields = view.catalogue.fields(item.type);
  const shown = fields.map((field): [string, Content] => {
    const rows = field.type === "table" ? tableRows(item, field.name) : [];
    if (rows.length <= ROWS_PER_PAGE) return [field.label, showField(item, field, targets)];
    const range = { offset: paging.offset, limit: ROWS_PER_PAGE, total: rows.length };
    const page = rows.slice(range.offset, range.offset + range.limit);
    return [field.label, [pager(range, paging.pathAt), rowsTable(field.columns ?? [], page)]];
  });
  return facts([["Name", item.name], ...shown]);
}

async function cloneable(visit: Visit): Promise<ItemDetail> {
  const detail = await visit.view.detail(visit.param("id"));
  visit.need(detail.can.clone, "make a new version of this item");
  return detail;
}

function clonePage(visit: Visit, { item }: ItemDetail, refusal?: StoreError): Response {
  const body = html`<div class="narrow">
    ${heading("Make a new version?", { above: itemLink(item) })}${refusalNotice(refusal)}
    <form class="card" method="post">
      <p>You get a private draft with this item's fields and the next version number, but no statuses.
        Links to items that you may not see are left out. This item stays as it is.</p>
      ${submit("Make the draft", itemPath(item))}
    </form>
  </div>`;
  return visit.page(`New version of ${item.name}`, body, refusal?.status);
}
