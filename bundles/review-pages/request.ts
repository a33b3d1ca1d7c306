import type { Review } from "bundlehost.items";
import { type Html, html, type Page, ui } from "bundlehost.site";
import type { ReviewDetail, StoreError, View } from "bundlehost.store";
import { controlsOf } from "./controls.js";
import { authorityName, byline, outcomeBadge, reviewPath, titleOf } from "./lists.js";

const STALE =
  "An item has changed since you opened this request, so nothing was endorsed. Look at it again, and then decide.";

const LEFT_OUT = `These items have parts that lack this status and are not in this request, so accepting it will not endorse
  those. To take them in, withdraw it, and submit the items again with their parts.`;

/** One request: its items with their checks, what has been said, and what this user can do about it. */
export async function requestPage(
  view: View,
  id: string,
  form = new URLSearchParams(),
  refusal?: StoreError,
): Promise<Page> {
  const detail = await view.reviews.get(id);
  const { review, items, parts } = detail;
  const isOpen = review.outcome === "open";
  const { results, problem } = await ui.runChecks(async () => (isOpen ? view.reviews.checks(id) : []));
  const passed = results.filter((result) => result.passed).length;
  const tally =
    results.length > 0
      ? `${passed} of ${ui.count(results.length, "check")} for ${review.state} passed.`
      : "No rule applies.";
  const title = titleOf(review, items[0]);
  const above = html`${ui.link("/reviews", "Reviews")} ${outcomeBadge(review)}`;
  const below = html`For ${ui.stateBadge(review.state)} with ${authorityName(review, await view.authorities())}${review.date && `, from ${review.date}`}`;
  const body = html`${ui.heading(title, { above, below })}
    ${refusal?.code === "EDIT_STALE" ? ui.notice("bad", STALE) : ui.refusalNotice(refusal)}
    ${detail.leavesOutParts && ui.notice("warn", LEFT_OUT)}
    <div class="columns even">
      <div>
        ${ui.card("Items", [isOpen && (problem ?? ui.muted(tally)), ui.checkedItems(view, items, results)])}
        ${parts.length > 0 && ui.card("Parts that go with them", ui.checkedItems(view, parts, results))}
      </div>
      <div>${ui.card("Discussion", discussion(review))}${answerForm(detail, form, refusal)}</div>
    </div>`;
  return { title: `Review of ${title}`, body };
}

function discussion(review: Review): Html {
  const { outcome, closed, closedBy, response } = review;
  const entries = [
    { action: "Submitted", by: review.requester, created: review.created, text: review.message },
    ...review.comments.map((comment) => ({ action: "Comment", ...comment })),
  ];
  if (outcome !== "open") {
    const later = entries.findIndex(({ created }, index) => index > 0 && created && closed && created > closed);
    const action = outcome.charAt(0).toUpperCase() + outcome.slice(1);
    entries.splice(later < 0 ? entries.length : later, 0, { action, by: closedBy, created: closed, text: response });
  }
  return html`<ul class="rows">${entries.map(
    ({ action, by, created, text }) =>
      html`<li><div>${ui.muted(byline(action, by, created))}${text && html`<p class="lines">${text}</p>`}</div></li>`,
  )}</ul>`;
}

/** Enter in a date presses the first button, which therefore decides nothing. */
function answerForm({ review, can, stamp }: ReviewDetail, form: URLSearchParams, refusal?: StoreError): Html {
  const path = reviewPath(review);
  const control = controlsOf(form, refusal);
  const published = can.decide ? " With Accept it becomes the note on each status, for all who see the items." : "";
  const help =
    can.decide || can.withdraw ? `Send it by itself, or as the reason for your decision.${published}` : undefined;
  const dates = html`<div class="pair">
    ${ui.input(control("date", "If accepted, from", `Empty means ${review.date ?? "today"}.`), "date")}
    ${ui.input(control("until", "Until", "Empty means no end."), "date")}
  </div>`;
  return html`<form class="card" method="post" action="${path}/comment">
    ${ui.textarea(control("text", "Comment", help))}
    ${can.decide && [dates, ui.hidden("stamp", stamp)]}
    <div class="actions">
      <button>Add the comment</button><span class="spacer"></span>
      ${can.withdraw && html`<button formaction="${path}/withdraw">Withdraw</button>`}
      ${can.decide && html`<button formaction="${path}/reject">Reject</button><button class="primary" formaction="${path}/accept">Accept</button>`}
    </div>
  </form>`;
}
