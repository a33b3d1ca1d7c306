import type { Acceptance, ReviewDetail, ReviewDraft, ReviewQuery, View } from "bundlehost.store";
import { BASE, type Operation } from "../operation.js";
import { invalid, PAGING, paged, rangeOf, withNext } from "../paging.js";
import { about, closed, DATE, FLAG, list, OUTCOME, object, ref, STATE, TEXT } from "../schemas.js";
import { itemJson } from "./items.js";

const DETAIL = object({
  review: ref("Review"),
  items: list(ref("Item")),
  parts: list(ref("Item")),
  leavesOutParts: about(FLAG, "It is open, and its items have other parts that lack the state."),
  stamp: about(TEXT, "Moves when one of the items or parts changes."),
  can: object({ decide: FLAG, withdraw: FLAG }),
});

function reviewJson(view: View, detail: ReviewDetail): object {
  const [items, parts] = [detail.items, detail.parts].map((all) => all.map((item) => itemJson(view, item)));
  return { ...detail, items, parts };
}

function ending(verb: "reject" | "withdraw", summary: string): Operation {
  return {
    id: `${verb}Review`,
    method: "post",
    path: `/reviews/{id}/${verb}`,
    summary,
    body: closed({}, { response: TEXT }),
    response: DETAIL,
    run: async ({ view, param, body }) =>
      reviewJson(view, await view.reviews[verb](param("id"), body<Acceptance>().response)),
  };
}

export const REVIEW_OPERATIONS: readonly Operation[] = [
  {
    id: "listReviews",
    method: "get",
    path: "/reviews",
    summary: "List the review requests that you may see, the newest first",
    query: {
      outcome: OUTCOME,
      authority: about(TEXT, "An authority's id."),
      requester: about(TEXT, "A user's name."),
      item: about(TEXT, "The id of an item or a part in the request."),
      queue: about(FLAG, "Only the open ones that you can decide, the oldest first."),
      ...PAGING,
    },
    response: paged(ref("Review")),
    async run(call) {
      const { queue = "false" } = call.query;
      if (queue !== "true" && queue !== "false") throw invalid("queue", "must be true or false");
      const query = { ...(call.query as ReviewQuery), queue: queue === "true", ...rangeOf(call) };
      return withNext(call, await call.view.reviews.list(query));
    },
  },
  {
    id: "submitReview",
    method: "post",
    path: "/reviews",
    summary: "Submit items to an authority for a status",
    body: closed(
      { authority: TEXT, state: STATE, items: list(TEXT) },
      { parts: about(FLAG, "Also those of their parts that lack the state."), date: DATE, message: TEXT },
    ),
    response: DETAIL,
    creates: true,
    async run({ view, body, headers }) {
      const detail = await view.reviews.submit(body<ReviewDraft>());
      headers.set("location", `${BASE}/reviews/${detail.review.id}`);
      return reviewJson(view, detail);
    },
  },
  {
    id: "getReview",
    method: "get",
    path: "/reviews/{id}",
    summary: "Get a review request, with its items and comments",
    response: DETAIL,
    run: async ({ view, param }) => reviewJson(view, await view.reviews.get(param("id"))),
  },
  {
    id: "checkReview",
    method: "get",
    path: "/reviews/{id}/checks",
    summary: "Run the rules on its items and parts, for the status that it asks for",
    response: object({ checks: list({ allOf: [ref("Check"), object({ item: about(TEXT, "An id.") })] }) }),
    async run({ view, param }) {
      const results = await view.reviews.checks(param("id"));
      return { checks: results.map((result) => ({ ...result, item: result.item.id })) };
    },
  },
  {
    id: "commentOnReview",
    method: "post",
    path: "/reviews/{id}/comments",
    summary: "Comment on a review request",
    body: closed({ text: TEXT }),
    response: DETAIL,
    creates: true,
    run: async ({ view, param, body }) =>
      reviewJson(view, await view.reviews.comment(param("id"), body<{ text: string }>().text)),
  },
  {
    id: "acceptReview",
    method: "post",
    path: "/reviews/{id}/accept",
    summary: "Accept a review request, and so endorse its items and parts",
    body: closed(
      {},
      {
        response: TEXT,
        date: DATE,
        until: DATE,
        stamp: about(TEXT, "The one that you read. If it has moved, the answer is 409."),
      },
    ),
    response: DETAIL,
    run: async ({ view, param, body }) => reviewJson(view, await view.reviews.accept(param("id"), body<Acceptance>())),
  },
  ending("reject", "Reject a review request"),
  ending("withdraw", "Withdraw a review request"),
];
