import type { ItemPage } from "bundlehost.store";
import { ListAction } from "../api.js";
import { type Content, html } from "../html.js";
import type { Visit } from "../visit.js";
import { button, muted } from "./layout.js";
import { summary } from "./summary.js";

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
  const actions = services.all(ListAction).filter(({ needsUser }) => !needsUser || visit.view.user);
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
      ${actions.map(({ label, path }) => html`<button formaction="${path}">${label}</button>`)}
      <span class="spacer"></span>
      ${offset > 0 && button(pathAt(Math.max(offset - limit, 0) || undefined), "Previous")}
      ${offset + limit < total && button(pathAt(offset + limit), "Next")}
    </div>
  </form>`;
}
