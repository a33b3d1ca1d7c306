import { differences, type Field, tableRows } from "bundlehost.items";
import { type ItemDetail, type NumberedRow, type Page, StoreError } from "bundlehost.store";
import { ENTER_GUARD, rowInputs, tableInput } from "../editor/inputs.js";
import { readPasted, withPasted } from "../editor/pasting.js";
import { movePage, type RowPage, withPage } from "../editor/row-page.js";
import { digest, formRow, postedValues, type Row } from "../editor/values.js";
import { type Content, type Html, html, render } from "../html.js";
import { changeList } from "../parts/changes.js";
import { hidden } from "../parts/controls.js";
import { button, count, heading, muted, pager, pagerOf, submit } from "../parts/layout.js";
import { offsetOf } from "../parts/lists.js";
import { notice, refusalNotice, sentence } from "../parts/notices.js";
import { itemLink, ROWS_PER_PAGE, rowsTable } from "../parts/values.js";
import { itemPath, redirect, withQuery } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";

/** More than this would make a browser crawl, so they wait in the box for pasting until the form is saved. */
const PASTED_ROWS_SHOWN = 1000;

interface Table extends ItemDetail {
  readonly field: Field;
}

interface RowForm extends RowPage {
  readonly revision: number;
  readonly unread?: string;
  /** The digest of its rows as they are stored. A form that has come back with edits has none. */
  readonly base?: string;
}

/** The pages of a long table, and pasting into any table. */
export const rows: Routes = {
  async "GET /item/:id/rows/:field"(visit) {
    const table = await tableOf(visit);
    const { item, field } = table;
    const page = await pageOf(visit, table);
    const paging = pager(page, (offset) => pathOf(visit, table, "", offset));
    const actions = mayEdit(visit, table) && button(pathOf(visit, table, "/edit"), "Edit these rows", true);
    const cells = page.items.map((row) => row.cells);
    const body = html`${heading(field.label, { above: itemLink(item), below: tally(visit, table, page), actions })}
      <div class="card">
        <form class="find" role="search" aria-label="Rows">${findBox(visit)}<button>Find</button></form>
        ${paging}${rowsTable(field.columns ?? [], cells) || muted("No row matches.")}${paging}
      </div>`;
    return visit.page(`${field.label}: ${item.name}`, body);
  },

  async "GET /item/:id/rows/:field/edit"(visit) {
    const table = await tableOf(visit);
    requireEditable(visit, table);
    const { items } = await pageOf(visit, table);
    const rows = items.map(({ cells, index }) => formRow(table.field, cells, index));
    const places = items.map(({ index }) => index);
    return editPage(visit, table, { revision: table.revision, places, rows, base: digest(rows) });
  },

  async "POST /item/:id/rows/:field/edit"(visit) {
    const { view } = visit;
    const table = await tableOf(visit);
    const { item, field } = table;
    const stored = tableRows(item, field.name);
    const places = (visit.posted("_places").match(/\d+/g) ?? []).map(Number);
    const posted = postedValues([field], visit.form).get(field.name) as Row[];
    const before = places.map((place) => formRow(field, stored[place] ?? {}));
    const { problem, ...typed } = await withPasted(visit, item.type, field, posted, before);
    const form = { ...typed, places, revision: Number(visit.posted("_revision")) };
    return attempt(
      async () => {
        requireEditable(visit, table);
        if (problem) throw new StoreError("INPUT_INVALID", `${field.label} ${problem}`);
        const isEdited = digest(form.rows) !== visit.posted("_base");
        const { total } = await pageOf(visit, table);
        if (isEdited)
          await view.update(item.id, form.revision, { fields: { [field.name]: withPage(field, stored, form) } });
        return redirect(nextPath(visit, table, (await pageOf(visit, table)).total - total, isEdited));
      },
      (refusal) => {
        if (refusal.code === "EDIT_STALE") return stalePage(visit, form, refusal);
        const problem = refusal.problems[field.name];
        const message = problem
          ? notice("bad", `Nothing was saved yet. ${field.label} ${problem}.`)
          : refusalNotice(refusal);
        return editPage(visit, table, form, message, refusal.status);
      },
    );
  },

  async "POST /paste/:type/:field"(visit) {
    visit.need(visit.view.user, "paste rows");
    const type = visit.param("type");
    const field = tableField(visit, type);
    const { rows, notes } = await readPasted(visit, type, field, visit.posted("text"));
    const fits = rows !== undefined && rows.length <= PASTED_ROWS_SHOWN;
    const outcome = rows
      ? `${count(rows.length, "row")} ${fits ? "pasted" : "will be added when you save"}`
      : "nothing was added";
    return Response.json({
      rows: fits ? render(rows.map((row) => rowInputs(field, row))) : undefined,
      message: [outcome, ...notes].map(sentence).join("\n"),
    });
  },
};

function tableField(visit: Visit, type: string): Field {
  const field = visit.view.catalogue.field(type, visit.param("field"));
  if (field?.type !== "table") throw new StoreError("NOT_FOUND", "this type of item has no such table");
  return field;
}

async function tableOf(visit: Visit): Promise<Table> {
  const detail = await visit.view.detail(visit.param("id"));
  return { ...detail, field: tableField(visit, detail.item.type) };
}

function mayEdit({ view }: Visit, { can, item, field }: Table): boolean {
  return can.edit && !view.catalogue.get(item.type)?.hidden.includes(field.name);
}

function requireEditable(visit: Visit, table: Table): void {
  visit.need(mayEdit(visit, table), "edit these rows");
}

const position = (visit: Visit, offset = offsetOf(visit)) => ({ q: visit.query("q"), offset: offset || undefined });

function pathOf(visit: Visit, { item, field }: Table, ending: string, offset?: number): string {
  return withQuery(itemPath(item, `rows/${field.name}${ending}`), position(visit, offset));
}

/** Where the button that was pressed leads. The later pages have moved by the rows that this one has `gained`. */
function nextPath(visit: Visit, { item, field }: Table, gained: number, isEdited: boolean): string {
  const path = itemPath(item, `rows/${field.name}`);
  const turn = visit.posted("_turn");
  if (!turn) return withQuery(path, { ...position(visit), done: "saved" });
  const offset = Number(turn) > offsetOf(visit) ? Number(turn) + gained : Number(turn);
  const next = turn === "find" ? { q: visit.posted("q").trim() || undefined } : position(visit, offset);
  return withQuery(`${path}/edit`, { ...next, done: isEdited ? "saved" : undefined });
}

function pageOf(visit: Visit, { item, field }: Table): Promise<Page<NumberedRow>> {
  return visit.view.rows(item.id, field.name, {
    text: visit.query("q"),
    offset: offsetOf(visit),
    limit: ROWS_PER_PAGE,
  });
}

function tally(visit: Visit, { item, field }: Table, { total }: Page<NumberedRow>): string {
  const all = count(tableRows(item, field.name).length, "row");
  return visit.query("q") ? `${total.toLocaleString("en")} of ${all}` : all;
}

function findBox(visit: Visit): Html {
  return html`<input type="search" name="q" value="${visit.query("q")}" aria-label="Find rows" placeholder="A code, or words">`;
}

async function stalePage(visit: Visit, form: RowForm, refusal: StoreError): Promise<Response> {
  const { view } = visit;
  const table = await tableOf(visit);
  const { item, field, revision } = table;
  const then = (await view.history.get(item.id, form.revision)).item;
  const page = movePage(field, tableRows(then, field.name), tableRows(item, field.name), form);
  const theirs = await changeList(view, item.type, differences(view.catalogue, then, item), { limit: 20 });
  const message = notice(
    "bad",
    html`Somebody else changed this item while you were editing it, so nothing was saved yet. The form now has their
      changes and yours; where you both changed a row, it has yours. Check it, and save again.${theirs}`,
  );
  return editPage(visit, table, { ...form, ...page, revision }, message, refusal.status);
}

async function editPage(
  visit: Visit,
  table: Table,
  form: RowForm,
  message?: Content,
  status?: number,
): Promise<Response> {
  const { item, field } = table;
  const page = await pageOf(visit, table);
  const turn = (to: number | string, label: string): Html => html`<button name="_turn" value="${to}">${label}</button>`;
  const title = `Edit ${field.label.toLowerCase()}`;
  const below = `${tally(visit, table, page)}. Turning the page or searching saves your changes too.`;
  const body = html`${heading(title, { above: itemLink(item), below })}${message}
    <form class="card" method="post" action="${pathOf(visit, table, "/edit")}" data-unsaved="${String(!form.base)}">
      ${ENTER_GUARD}${hidden("_revision", form.revision)}${hidden("_places", form.places.join(" "))}${hidden("_base", form.base)}
      <div class="find" role="search" aria-label="Rows">${findBox(visit)}${turn("find", "Find")}</div>
      ${pagerOf(page, turn)}
      ${tableInput(item.type, field, { name: field.name, label: field.label }, form.rows, form.unread)}
      ${submit("Save", pathOf(visit, table, ""))}
    </form>`;
  return visit.page(`${title}: ${item.name}`, body, status);
}
