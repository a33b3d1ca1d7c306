import {
  type Catalogue,
  contentSource,
  defined,
  type Item,
  partsOf,
  type Review,
  type ReviewComment,
} from "bundlehost.items";
import type { DumpDirectory } from "./directory.js";
import { type Dump, identify, type Row } from "./dump.js";

type Draft = Review & { comments: ReviewComment[] };

const OUTCOMES = new Map<string, Review["outcome"]>([
  ["0", "open"],
  ["5", "withdrawn"],
  ["10", "accepted"],
  ["15", "rejected"],
]);

export async function readReviews(
  dump: Dump,
  { users, authorities }: DumpDirectory,
  items: readonly Item[],
  catalogue: Catalogue,
): Promise<Review[]> {
  const rows = dump.take("reviewrequest");
  if (rows.length === 0) return [];
  const managed = items.filter(({ type }) => !catalogue.get(type)?.unmanaged);
  const concepts = new Map(managed.map((item) => [String(item.fields.origin_id), item]));
  const source = contentSource({ items }, catalogue);
  // Newer registries keep requests in an app of their own, and may still have the older ones, with the same keys.
  const apps = new Map<string, Map<string, Draft>>();
  const requestsOf = ({ label }: Row): Map<string, Draft> => {
    const app = label.slice(0, label.lastIndexOf("."));
    const requests = apps.get(app) ?? new Map();
    apps.set(app, requests);
    return requests;
  };
  for (const row of rows) {
    const entry = dump.entry(row);
    const authority = dump.reference(entry, "registration_authority", authorities);
    const state = entry.state("state") ?? entry.state("target_registration_state");
    const outcome = dump.follow(entry, "status", entry.word("status") ?? "0", OUTCOMES);
    if (!authority || !state || !outcome) {
      const summary = "left out a review request that lacks its authority, its status or the state that it asks for";
      dump.findings.warn([row.index], summary, () => "submit its items again");
      continue;
    }
    const submitted = entry.words("concepts").flatMap((pk) => dump.follow(entry, "concepts", pk, concepts) ?? []);
    const cascades = /^(1|true)$/i.test(entry.word("cascade_registration") ?? "");
    const review = {
      id: identify(row, entry),
      authority: authority.id,
      state,
      date: entry.date("registration_date"),
      items: submitted.map(({ id }) => id),
      parts: cascades ? (await partsOf(source, catalogue, submitted)).map(({ id }) => id) : [],
      message: [entry.text("title"), entry.text("message")].filter(Boolean).join("\n\n") || undefined,
      requester: dump.reference(entry, "requester", users)?.name,
      created: entry.time("created"),
      outcome,
      closedBy: dump.reference(entry, "reviewer", users)?.name,
      closed: outcome === "open" ? undefined : entry.time("modified"),
      response: entry.text("response"),
      comments: [],
    };
    requestsOf(row).set(row.pk, defined(review));
    entry.take("modified");
    for (const key of Object.keys(entry.rest() ?? {}))
      dump.findings.warn(
        [...entry.path, key],
        `left out a review request's ${key}`,
        () => "keep the dump if you need it",
      );
  }
  for (const row of dump.take("reviewcomment")) {
    const entry = dump.entry(row);
    const by = dump.reference(entry, "author", users)?.name;
    const comment = defined({ by, created: entry.time("created"), text: entry.text("body") ?? "" });
    dump.reference(entry, "request", requestsOf(row))?.comments.push(comment);
  }
  // The newer form tells who closed a request, and when, only in its timeline. That is dumped in the order of time.
  for (const row of dump.take("reviewstatuschangetimeline")) {
    const entry = dump.entry(row);
    const review = dump.reference(entry, "request", requestsOf(row));
    if (!review || review.outcome === "open" || OUTCOMES.get(entry.word("status") ?? "0") !== review.outcome) continue;
    Object.assign(
      review,
      defined({ closedBy: dump.reference(entry, "actor", users)?.name, closed: entry.time("created") }),
    );
  }
  // One that both apps have, with the same key and time of creation, is one request.
  const all = [...apps.values()].flatMap((requests) => [...requests.values()]);
  return [...new Map(all.map((review) => [review.id, review])).values()];
}
