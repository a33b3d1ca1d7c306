import type { RulebaseDocument } from "./document.js";
import { suggest } from "./mistake.js";
import type { Point, Rulebase } from "./rulebase.js";
import type { Tag } from "./tag.js";

/** That point, or all of them. */
export function pointsOf(
  rulebase: Rulebase,
  name: string | undefined,
  problem: (summary: string, fix: string) => Error,
): Point[] {
  const points = rulebase.points.filter((point) => name === undefined || point.name === name);
  if (points.length > 0 || name === undefined) return points;
  const names = rulebase.points.flatMap((point) => point.name ?? []);
  const otherwise = names.length > 0 ? `use one of ${names.join(", ")}` : "leave it out, as the rulebase has none";
  throw problem(`the rulebase has no execution point ${name}`, suggest(name, names, otherwise));
}

/** The points that are declared; if none is, those that rulesets name; if none does, one without a name. */
export function pointTags({ points, rulesets }: RulebaseDocument): Map<string | undefined, Tag | undefined> {
  const tags = new Map<string | undefined, Tag | undefined>();
  for (const tag of points) {
    tag.allow(["name", "validator"]);
    const name = tag.token("name", "onLoad");
    if (tags.has(name)) throw tag.problem("name", `there are two execution points named ${name}`, "rename one");
    tags.set(name, tag);
  }
  for (const ruleset of rulesets) {
    const name = ruleset.optional("executionPoint");
    if (name === undefined || tags.has(name)) continue;
    if (points.length > 0) {
      const fix = suggest(name, tags.keys() as Iterable<string>, `add <actf:executionPoint actf:name="${name}"/>`);
      throw ruleset.problem("executionPoint", `the rulebase has no execution point ${name}`, fix);
    }
    tags.set(name, undefined);
  }
  return tags.size > 0 ? tags : tags.set(undefined, undefined);
}
