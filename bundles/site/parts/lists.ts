import { fieldText, type Item } from "bundlehost.items";
import type { ItemPage, View } from "bundlehost.store";
import { ListAction } from "../api.js";
import { type Content, type Html, html } from "../html.js";
import type { Visit } from "../visit.js";
import { badge, button, muted } from "./layout.js";
import { stateBadges } from "./statuses.js";
import { itemLink } from "./values.js";

const EXCERPT_LENGTH = 220;

export function typeLabel({ catalogue }: View, item: Item): string {
  return catalogue.get(item.type)?.label ?? item.type;
}

export function excerpt(item: Item): string {
  const text = fieldText(item, { name: "definition", type: "richText" });
  return text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH).replace(/\s\S*$/, "")}…` : text;
}

export function summary(view: View, item: Item): Html {
  const isDraft = item.statuses.length === 0 && !view.catalogue.get(item.type)?.unmanaged;
  return html`<div class="summary">
    <p>${itemLink(item)} <span class="muted">${typeLabel(view, item)}</span> ${isDraft ? badge("Draft") : stateBadges(item)}</p>
    ${excerpt(item) && muted(excerpt(item))}
  </div>`;
}

function countText({ total, exact }: ItemPage): string {
  return `${exact ? "" : "More than "}${total.toLocaleString("en")} ${total === 1 ? "item" : "items"}`;
}

export function offsetOf(visit: Visit): number {
  const offset = Number(visit.query("offset"));
  return Number.isSafeInteger(offset) && offset > 0 ? offset : 0;
}

/** A page of items, with boxes to tick for comparing and for whatever else is installed. */
export async function resultList(
  visit: Visit,
  page: ItemPage,
  pathAt: (offset: number | undefined) => string,
  ifEmpty = "Nothing that you may see matches.",
): Promise<Content> {
  const { items, offset, limit, total } = page;
  if (total === 0) return html`<div class="card empty">${muted(ifEmpty)}</div>`;
  const { services } = visit.context;
  await services.wake(ListAction);
  const range = total > items.length && items.length > 0 && `, showing ${offset + 1} to ${offset + items.length}`;
  return html`<form class="card results" action="/compare">
    <p class="muted" role="status">${countText(page)}${range}</p>
    <ul class="rows">${items.map(
      (item) =>
        html`<li>
          <input type="checkbox" name="item" value="${item.id}" aria-label="Select ${item.name}">
          ${summary(visit.view, item)}
        </li>`,
    )}</ul>
    <div class="actions">
      <span class="muted">With the ticked items:</span>
      <button>Compare</button>
      ${services.all(ListAction).map(({ label, path }) => html`<button formaction="${path}">${label}</button>`)}
      <span class="spacer"></span>
      ${offset > 0 && button(pathAt(Math.max(offset - limit, 0) || undefined), "Previous")}
      ${offset + limit < total && button(pathAt(offset + limit), "Next")}
    </div>
  </form>`;
}
