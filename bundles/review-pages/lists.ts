import type { Authority, Item, Review } from "bundlehost.items";
import { type Html, html, type Page, ui } from "bundlehost.site";
import type { ReviewQuery, View } from "bundlehost.store";

const IN_PANEL = 3;
const OUTCOMES = {
  open: ui.badge("Waiting", "calm"),
  accepted: ui.badge("Accepted", "good"),
  rejected: ui.badge("Rejected", "bad"),
  withdrawn: ui.badge("Withdrawn"),
};

export const reviewPath = ({ id }: Review): string => `/reviews/${encodeURIComponent(id)}`;
export const outcomeBadge = ({ outcome }: Review): Html => OUTCOMES[outcome];

export function authorityName({ authority }: Review, authorities: readonly Authority[]): string {
  return authorities.find(({ id }) => id === authority)?.name ?? "an unknown authority";
}

/** A request is called after its first item. */
export function titleOf({ items }: Review, first: Item | undefined): string {
  if (!first) return "Items that are gone, or hidden from you";
  return items.length > 1 ? `${first.name}, and ${ui.count(items.length - 1, "other item")}` : first.name;
}

export async function listPage(view: View, query: URLSearchParams): Promise<Page> {
  const authorities = await view.authorities();
  const { name = "", superuser } = view.user ?? {};
  const decides = superuser || authorities.some(({ registrars }) => registrars.includes(name));
  const tabs: { key: string; label: string; filter: ReviewQuery; ifEmpty: string }[] = [
    ...(decides
      ? [
          {
            key: "queue",
            label: "Waiting for me",
            filter: { queue: true },
            ifEmpty: "Nothing waits for your decision.",
          },
        ]
      : []),
    { key: "all", label: "All", filter: {}, ifEmpty: "There are no requests that you may see." },
    { key: "mine", label: "Submitted by me", filter: { requester: name }, ifEmpty: "You have submitted nothing yet." },
  ];
  const tab = tabs.find(({ key }) => key === query.get("show")) ?? (tabs[0] as (typeof tabs)[number]);
  const offset = Number(/^\d{1,9}$/.exec(query.get("offset") ?? "") ?? 0);
  const page = await view.reviews.list({ ...tab.filter, offset });
  const firsts = await view.get(page.items.flatMap(({ items }) => items.slice(0, 1)));
  const row = (review: Review): Html => html`<li><div class="summary">
    <p>${ui.link(reviewPath(review), titleOf(review, firsts.get(review.items[0] ?? "")))} ${outcomeBadge(review)}</p>
    <p class="muted">For ${review.state} with ${authorityName(review, authorities)}${review.parts.length > 0 && `, with ${ui.count(review.parts.length, "part")}`}.
      ${byline("Submitted", review.requester, review.created)}${review.comments.length > 0 && `. ${ui.count(review.comments.length, "comment")}`}.</p>
  </div></li>`;
  const below = "To submit items, use the button on an item's page, or tick them in a list.";
  const body = html`${ui.heading("Reviews", { below })}
    <nav class="actions tabs" aria-label="Requests">${tabs.map(
      ({ key, label }) =>
        html`<a class="button" href="/reviews?show=${key}"${key === tab.key && html` aria-current="page"`}>${label}</a>`,
    )}</nav>
    ${page.total > 0 ? html`<div class="card"><ul class="rows">${page.items.map(row)}</ul></div>` : html`<div class="card empty">${ui.muted(tab.ifEmpty)}</div>`}
    ${ui.pager(page, (at) => `/reviews?show=${tab.key}&offset=${at}`)}`;
  return { title: "Reviews", body };
}

export function byline(action: string, by: string | undefined, at: string | undefined): Html {
  return html`${action}${by && ` by ${by}`}${at && html`, ${ui.time(at)}`}`;
}

/** An item's latest requests, and the way to make one. */
export async function reviewPanel(item: Item, view: View): Promise<Html | undefined> {
  if (!view.user) return undefined;
  const { can } = await view.detail(item.id);
  const { items } = await view.reviews.list({ item: item.id, limit: IN_PANEL });
  if (items.length === 0 && !can.submit) return undefined;
  const authorities = await view.authorities();
  const row = (review: Review): Html =>
    html`<li>${outcomeBadge(review)} ${ui.link(reviewPath(review), `${review.state} with ${authorityName(review, authorities)}`)}</li>`;
  const submit =
    can.submit && html`<li>${ui.button(`/reviews/new?item=${encodeURIComponent(item.id)}`, "Submit for review")}</li>`;
  return html`<ul class="plain spaced">${items.map(row)}${submit}</ul>`;
}
