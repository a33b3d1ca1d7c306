import { currentStatuses, differences, type Field, fieldText, type Item, linkIds, tableRows } from "bundlehost.items";
import { type Html, html } from "../html.js";
import { rowChanges } from "../parts/changes.js";
import { difference } from "../parts/difference.js";
import { badge, count, heading, muted } from "../parts/layout.js";
import { offsetOf } from "../parts/lists.js";
import { notice } from "../parts/notices.js";
import { findTyped, NOT_PICKED, picker, typedName } from "../parts/picker.js";
import { typeLabel } from "../parts/summary.js";
import { fetchTargets, itemLink } from "../parts/values.js";
import { withQuery } from "../paths.js";
import type { Routes, Visit } from "../visit.js";

export const compare: Routes = {
  async "GET /compare"(visit) {
    const ticked = new URL(visit.request.url).searchParams.getAll("item");
    const [first, second] = await Promise.all([
      side(visit, "a", "First item", ticked[0]),
      side(visit, "b", "Second item", ticked[1]),
    ]);
    const body = html`${heading("Compare two items")}
      ${ticked.length > 2 && notice("plain", "More than two items were ticked. These are the first two.")}
      <form class="card" action="/compare">
        <div class="pair">${first.control}${second.control}</div>
        <button class="primary">Compare</button>
      </form>
      ${first.item && second.item && (await comparison(visit, first.item, second.item))}`;
    return visit.page("Compare", body);
  },
};

async function side(
  visit: Visit,
  name: string,
  label: string,
  ticked: string | undefined,
): Promise<{ item?: Item; control: Html }> {
  const typed = visit.query(typedName(name));
  const id = visit.query(name) ?? ticked;
  const item = typed
    ? await findTyped(visit.view, typed)
    : id === undefined
      ? undefined
      : (await visit.view.detail(id)).item;
  const unpicked = typed && !item ? { value: typed, problem: NOT_PICKED } : {};
  return { item, control: picker({ name, label, ...unpicked }, item ? [item] : [], {}) };
}

async function comparison(visit: Visit, left: Item, right: Item): Promise<Html> {
  const { view } = visit;
  const [targets, authorities] = await Promise.all([fetchTargets(view, [left, right]), view.authorities()]);
  const fields = new Map(
    [left, right].flatMap(({ type }) => view.catalogue.fields(type)).map((field) => [field.name, field]),
  );

  function text(item: Item, name: string): string {
    const field = view.catalogue.field(item.type, name);
    if (field?.type === "link")
      return linkIds(item, name)
        .flatMap((id) => targets.get(id)?.name ?? [])
        .join("\n");
    if (field?.type !== "table") return field ? fieldText(item, field) : "";
    const { length } = tableRows(item, name);
    return length > 0 ? count(length, "row") : "";
  }
  const statuses = (item: Item): string =>
    currentStatuses(item.statuses)
      .map(({ state, authority }) => `${state} (${authorities.find(({ id }) => id === authority)?.name ?? "unknown"})`)
      .join("\n");

  function row(
    { label, help }: Pick<Field, "label" | "help">,
    read: (item: Item) => string,
    differs = read(left) !== read(right),
  ): Html | false {
    const [before, after] = [read(left), read(right)];
    const cells = before === after ? [before, after] : difference(before, after);
    return (
      Boolean(before || after) &&
      html`<tr>
      <th scope="row">${label} ${differs && badge("Differs", "warn")}${help && muted(help)}</th>
      ${cells.map((cell) => html`<td class="lines">${cell}</td>`)}
    </tr>`
    );
  }
  const changes = differences(view.catalogue, left, right);
  const paging = {
    offset: offsetOf(visit),
    pathAt: (offset: number) => withQuery("/compare", { a: left.id, b: right.id, offset }),
  };
  function tableRow(field: Field): Html | false {
    const rows = changes.find((change) => change.field === field.name)?.rows;
    if (field.type !== "table" || !rows) return false;
    return html`<tr>
      <th scope="row">${field.label} ${badge("Differs", "warn")}${field.help && muted(field.help)}</th>
      <td colspan="2">${rowChanges(field, rows, paging)}</td>
    </tr>`;
  }
  // Two different items can share a name.
  const linksDiffer = ({ name, type }: Field): true | undefined =>
    (type === "link" && String(linkIds(left, name)) !== String(linkIds(right, name))) || undefined;

  return html`<div class="card scroll"><table class="comparison">
    <thead><tr><th scope="col">Field</th>${[left, right].map((item) => html`<th scope="col">${itemLink(item)}</th>`)}</tr></thead>
    <tbody>
      ${row({ label: "Name", help: "" }, ({ name }) => name)}
      ${row({ label: "Type", help: "" }, (item) => typeLabel(view, item))}
      ${[...fields.values()].map((field) => tableRow(field) || row(field, (item) => text(item, field.name), linksDiffer(field)))}
      ${row({ label: "Current statuses", help: "" }, statuses)}
    </tbody>
  </table></div>`;
}
