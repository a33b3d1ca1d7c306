import {
  type Authority,
  currentStatuses,
  type Item,
  inDateOrder,
  isAtLeast,
  isSuperseded,
  type State,
} from "bundlehost.items";
import { type Content, type Html, html } from "../html.js";
import { pathTo } from "../paths.js";
import { badge, link, muted, table } from "./layout.js";

export function stateBadge(state: State): Html {
  if (isAtLeast(state, "Superseded")) return badge(state, "warn");
  if (isAtLeast(state, "Standard")) return badge(state, "good");
  return badge(state, isAtLeast(state, "Recorded") ? "calm" : "plain");
}

export function stateBadges(item: Item): Content {
  const states = new Set(currentStatuses(item.statuses).map(({ state }) => state));
  if (isSuperseded(item)) states.add("Superseded");
  return [...states].map(stateBadge);
}

function authorityLink(id: string, authorities: readonly Authority[]): Content {
  const authority = authorities.find((candidate) => candidate.id === id);
  return authority ? link(pathTo("authorities", id), authority.name) : "An unknown authority";
}

export function currentList(item: Item, authorities: readonly Authority[]): Html {
  const current = currentStatuses(item.statuses);
  if (current.length === 0) return muted("No authority endorses it at present.");
  return html`<ul class="plain spaced">${current.map(
    ({ state, authority, date }) =>
      html`<li>${stateBadge(state)} <span class="muted">since ${date}</span><br>${authorityLink(authority, authorities)}</li>`,
  )}</ul>`;
}

export function history(item: Item, authorities: readonly Authority[]): Html {
  const rows = inDateOrder(item.statuses)
    .reverse()
    .map(({ state, authority, date, until, comment, by }) => [
      html`<span class="nowrap">${date}</span>${until && html` <span class="nowrap">to ${until}</span>`}`,
      stateBadge(state),
      authorityLink(authority, authorities),
      html`${comment} ${by && html`<span class="muted">by ${by}</span>`}`,
    ]);
  return table(["Date", "Status", "Authority", "Note"], rows);
}
