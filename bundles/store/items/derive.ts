import { createHash } from "node:crypto";
import { type Catalogue, currentStatuses, type Item, isAtLeast, linkIds, looseKey, STATES } from "bundlehost.items";
import { LIMITS } from "../contract/values.js";
import type { Tables } from "../db/tables.js";
import { type StoredItem, sortName } from "./rows.js";
import { facet, prefixesOf, stem, term, wordsOf } from "./terms.js";

/** Goes up when the same item and type would give other rows, so that stores are indexed again. */
const DERIVATION = 2;
/** PostgreSQL holds a megabyte of terms for a row. */
const TERM_BYTES = 600_000;
const FOREVER = "9999-99-99";

export interface Derived {
  readonly periods: Tables["periods"][];
  readonly links: Tables["links"][];
  readonly search: Tables["search"];
}

/** The words in these fields of the item with this id. */
export type LinkedWords = (id: string, fields: readonly string[]) => readonly string[];

/** Differs when the items of a type must be indexed again. */
export function recipeOf(catalogue: Catalogue, type: string): string {
  const fields = catalogue.fields(type).map((field) => [field.name, field.type]);
  const recipe = JSON.stringify([DERIVATION, fields, catalogue.get(type)?.search]);
  return createHash("sha256").update(recipe).digest("hex").slice(0, 16);
}

function dayAfter(day: string): string {
  return day >= "9999-12-31" ? FOREVER : new Date(Date.parse(day) + 86_400_000).toISOString().slice(0, 10);
}

/** Asks `currentStatuses` on each day when the answer may change, so that SQL need not know its rule. */
function periodsOf({ key, item }: StoredItem): Tables["periods"][] {
  return [...new Set(item.statuses.map((status) => status.authority))].flatMap((authority) => {
    const history = item.statuses.filter((status) => status.authority === authority);
    const turns = history.flatMap(({ date, until }) => (until ? [date, dayAfter(until)] : [date]));
    const days = [...new Set(turns)].sort();
    return days.flatMap((day, index) =>
      currentStatuses(history, day).map(({ state }) => ({
        item: key,
        authority,
        state: STATES.indexOf(state),
        first_day: day,
        end_day: days[index + 1] ?? FOREVER,
      })),
    );
  });
}

function facetsOf({ type, submitter, workgroup, statuses }: Item): string[] {
  return [
    facet.type(looseKey(type)),
    ...(submitter === undefined ? [] : [facet.submitter(submitter)]),
    ...(workgroup === undefined ? [] : [facet.workgroup(workgroup)]),
    ...statuses.flatMap(({ authority, state }) => [
      facet.authority(authority),
      facet.state(state),
      ...STATES.filter((lower) => isAtLeast(state, lower)).map((lower) => facet.reached(authority, lower)),
    ]),
  ];
}

function withinLimit(terms: Iterable<string>): string {
  const text = [...terms].join(" ");
  if (Buffer.byteLength(text) <= TERM_BYTES) return text;
  const cut = Buffer.from(text).toString("utf8", 0, TERM_BYTES);
  return cut.slice(0, cut.lastIndexOf(" "));
}

/** `reviewers` are the authorities with which the item has an open review request. */
export function derive(
  stored: StoredItem,
  catalogue: Catalogue,
  linkedWords: LinkedWords,
  reviewers: readonly string[],
): Derived {
  const { key, item } = stored;
  const name = wordsOf(item.name);
  const prefixes = name.flatMap(prefixesOf);
  const text = [...new Set(wordsOf(catalogue.text(item)))];
  const terms = new Set([
    ...facetsOf(item),
    ...reviewers.map(facet.authority),
    term.wholeName(name),
    ...name.map(term.inName),
    ...prefixes.map(term.startsInName),
    ...text.map(term.inText),
  ]);

  // A link lists only words that the item lacks. So a word that a link lists counts only if the user sees a link to it.
  const own = new Set([...name.map(stem), ...prefixes, ...text.map(stem)]);
  const indexed = new Map(Object.entries(catalogue.get(item.type)?.search.linked ?? {}));
  const links: Tables["links"][] = [];
  for (const { name: field, type } of catalogue.fields(item.type)) {
    if (type !== "link") continue;
    const remote = indexed.get(field);
    for (const target of new Set(linkIds(item, field))) {
      if (target.length > LIMITS.id) continue;
      const borrowed = remote && linkedWords(target, remote).filter((word) => !own.has(stem(word)));
      const borrowedTerms = new Set(borrowed?.map(term.inLinked));
      for (const borrowedTerm of borrowedTerms) terms.add(borrowedTerm);
      const words = borrowed ? ` ${[...borrowedTerms].join(" ")} ` : null;
      links.push({ source: key, field, target, source_name: sortName(item.name), words });
    }
  }
  const reviews = reviewers.map((authority) => ({ item: key, authority, state: -1, first_day: "", end_day: "" }));
  return { periods: [...periodsOf(stored), ...reviews], links, search: { rowid: key, terms: withinLimit(terms) } };
}
