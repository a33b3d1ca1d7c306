import { REVIEW_OUTCOMES, type Review, type ReviewComment } from "../content.js";
import { Entry } from "../entry.js";
import { uuidFor } from "../item.js";
import type { ItemReading } from "./read-item.js";
import { defined } from "./record.js";

function refuseRest(entry: Entry, what: string): void {
  const [unknown] = Object.keys(entry.rest() ?? {});
  if (unknown !== undefined) throw entry.error(unknown, `a ${what} has no "${unknown}"`, "remove it");
}

function readComment(entry: Entry): ReviewComment {
  const text = entry.text("text") ?? entry.missing("text", "Agreed.");
  const comment = defined({ by: entry.word("by"), created: entry.time("created"), text });
  refuseRest(entry, "comment");
  return comment;
}

export function readReview(entry: Entry, { findings, authorityOf }: ItemReading): Review {
  const word = entry.word("outcome")?.toLowerCase() ?? "open";
  const outcome = REVIEW_OUTCOMES.find((known) => known === word);
  if (!outcome) throw entry.error("outcome", `"${word}" is not an outcome`, `use one of ${REVIEW_OUTCOMES.join(", ")}`);
  const request = {
    authority: authorityOf(entry) ?? entry.missing("authority", "Health"),
    state: entry.state("state") ?? entry.missing("state", "Standard"),
    items: entry.words("items"),
    created: entry.time("created"),
  };
  const commentsPath = [...entry.path, entry.spelling("comments")];
  const review = defined({
    id: entry.word("id") ?? uuidFor(JSON.stringify(request)),
    ...request,
    date: entry.date("date"),
    parts: entry.words("parts"),
    message: entry.text("message"),
    requester: entry.word("requester"),
    outcome,
    closedBy: entry.word("closedBy"),
    closed: entry.time("closed"),
    response: entry.text("response"),
    comments: entry
      .list("comments")
      .map((comment, index) => readComment(new Entry(comment, [...commentsPath, index], findings, "comment"))),
  });
  refuseRest(entry, "review request");
  return review;
}
