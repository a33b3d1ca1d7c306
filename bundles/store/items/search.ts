import { CONCEPT, looseKey, STATES } from "bundlehost.items";
import { type RawBuilder, sql } from "kysely";
import type { ItemQuery } from "../contract/values.js";
import { among, type Condition, hasPeriod, isCurrent, type Rights } from "../permissions.js";
import type { Scope } from "../transaction.js";
import { facet, term, wordsOf } from "./terms.js";

/** An item must have a term from each list. */
type Clauses = readonly (readonly string[])[];

const FEW = 500;
const UUID = /^\s*(?:urn:uuid:|\{)?([\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\}?\s*$/i;

const allOf = (conditions: readonly Condition[]): Condition => sql`${sql.join(conditions, sql` and `)}`;

/** `undefined` for `Concept`, which also takes the types that are not installed. */
function typeKeys({ catalogue }: Scope, type: string): string[] | undefined {
  return looseKey(type) === looseKey(CONCEPT) ? undefined : catalogue.family(type).map(looseKey);
}

export function isOfType(scope: Scope, type: string): Condition {
  const keys = typeKeys(scope, type);
  if (keys) return among("i.type", keys);
  const unmanaged = scope.catalogue.types.filter((other) => other.unmanaged).map((other) => looseKey(other.name));
  return sql`not ${among("i.type", unmanaged)}`;
}

/** All of a query but its text and its link, for the item `i`. */
function filtersOf(
  scope: Scope,
  rights: Rights,
  { type, workgroup, submitter, state, authority }: ItemQuery,
): Condition {
  const conditions = [rights.sees("i")];
  if (type !== undefined) conditions.push(isOfType(scope, type));
  if (workgroup !== undefined) conditions.push(sql`i.workgroup = ${workgroup}`);
  if (submitter !== undefined) conditions.push(sql`i.submitter = ${submitter}`);
  const status: Condition[] = [];
  if (state !== undefined) status.push(sql`p.state = ${STATES.indexOf(state)}`);
  if (authority !== undefined) status.push(sql`p.authority = ${authority}`);
  if (status.length > 0) conditions.push(hasPeriod("i", allOf([isCurrent(rights.day), ...status])));
  return allOf(conditions);
}

function hasLink({ linksTo }: ItemQuery): Condition {
  if (!linksTo) return sql`true`;
  return sql`exists (select 1 from links l
    where l.source = i.key and l.field = ${linksTo.field} and l.target = ${linksTo.id} limit 1 offset 0)`;
}

/** The same filters as terms, with which the index passes over most items that `filtersOf` would refuse. */
function facetsOf(scope: Scope, rights: Rights, { type, workgroup, submitter, state, authority }: ItemQuery): Clauses {
  return [
    rights.likelyTerms(),
    type === undefined ? undefined : typeKeys(scope, type)?.map(facet.type),
    workgroup === undefined ? undefined : [facet.workgroup(workgroup)],
    submitter === undefined ? undefined : [facet.submitter(submitter)],
    state === undefined ? undefined : [facet.state(state)],
    authority === undefined ? undefined : [facet.authority(authority)],
  ].filter((clause) => clause !== undefined);
}

function matches({ kind }: Scope, clauses: Clauses): Condition {
  const [quote, or, and] = kind === "sqlite" ? ['"', " OR ", " AND "] : ["'", " | ", " & "];
  const query = clauses.map((terms) => `(${terms.map((one) => quote + one + quote).join(or)})`).join(and);
  return kind === "sqlite" ? sql`search match ${query}` : sql`search.terms @@ ${query}::tsquery`;
}

/** That the item has this word itself, or through a link to an item that the user sees. */
function hasInSight(rights: Rights, word: string): Condition {
  const lists = sql`l.source = i.key and l.words like ${`% ${term.inLinked(word)} %`}`;
  return sql`(exists (select 1 from links l cross join items t where ${lists} and t.id = l.target and ${rights.sees("t")}
      limit 1 offset 0)
    or not exists (select 1 from links l where ${lists} limit 1 offset 0))`;
}

/**
 * Kinds of match, the best first. Ranking by them, unlike by a score, needs no look at every match of a common word.
 */
function tiersOf(rights: Rights, words: readonly string[]): { clauses: Clauses; check?: Condition }[] {
  const places = [term.inName, term.startsInName, term.inText, term.inLinked];
  const tiers = places.map((place, index) => {
    const everyWord = words.map((word) => places.slice(0, index + 1).map((allowed) => allowed(word)));
    // Some word is in this tier's own place, or else an earlier tier has the item.
    const clauses = words.length === 1 ? [words.map(place)] : [...everyWord, words.map(place)];
    return {
      clauses,
      check: place === term.inLinked ? allOf(words.map((word) => hasInSight(rights, word))) : undefined,
    };
  });
  return [{ clauses: [[term.wholeName(words)]] }, ...tiers];
}

async function keysOf({ db }: Scope, query: RawBuilder<unknown>, limit: number): Promise<number[]> {
  const { rows } = await sql<{ key: number }>`${query} limit ${limit}`.execute(db);
  return rows.map((row) => row.key);
}

async function keysByText(scope: Scope, rights: Rights, query: ItemQuery, limit: number): Promise<number[]> {
  const words = wordsOf(query.text ?? "");
  if (words.length === 0) return [];
  const facets = facetsOf(scope, rights, query);
  const filters = [filtersOf(scope, rights, query), hasLink(query)];
  const uuid = UUID.exec(query.text ?? "")?.[1]?.toLowerCase();
  const byUuid = sql`select i.key from items i where i.uuid = ${uuid} and ${allOf(filters)}`;
  const found = new Set(uuid ? await keysOf(scope, byUuid, limit) : []);
  for (const { clauses, check } of tiersOf(rights, words)) {
    const conditions = allOf([matches(scope, [...clauses, ...facets]), ...filters, ...(check ? [check] : [])]);
    const select = sql`select i.key from search cross join items i
      where i.key = search.rowid and ${conditions} order by search.rowid desc`;
    for (const key of await keysOf(scope, select, limit)) found.add(key);
    if (found.size >= limit) break;
  }
  return [...found].slice(0, limit);
}

/** Walks an index of names where matches are common. Where they are rare, it is quicker to find them all and sort. */
async function keysByName(scope: Scope, rights: Rights, query: ItemQuery, limit: number): Promise<number[]> {
  const filters = filtersOf(scope, rights, query);
  const facets = facetsOf(scope, rights, query);
  const candidates = sql`select rowid from search where ${matches(scope, facets)} limit ${FEW}`;
  const count = sql<{ n: number }>`select cast(count(*) as integer) as n from (${candidates}) as candidates`;
  const areRare = facets.length > 0 && ((await count.execute(scope.db)).rows[0]?.n ?? 0) < FEW;
  let select = sql`select i.key from items i where ${filters} order by i.sort_name, i.key`;
  if (areRare) {
    select = sql`select i.key from (${candidates}) as candidates cross join items i
      where i.key = candidates.rowid and ${filters} and ${hasLink(query)} order by i.sort_name || '', i.key`;
  } else if (query.linksTo) {
    select = sql`select i.key from links l cross join items i
      where l.target = ${query.linksTo.id} and l.field = ${query.linksTo.field} and i.key = l.source and ${filters}
      order by l.source_name, l.source`;
  }
  return keysOf(scope, select, limit);
}

/** The keys of the first matches that the user sees, in order. The user must see the target of `linksTo`. */
export async function matchingKeys(scope: Scope, rights: Rights, query: ItemQuery, limit: number): Promise<number[]> {
  // Such as a visitor's, in a registry with no authority and no unmanaged type.
  if (rights.likelyTerms()?.length === 0) return [];
  return (query.text?.trim() ? keysByText : keysByName)(scope, rights, query, limit);
}
