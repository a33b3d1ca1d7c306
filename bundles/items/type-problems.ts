import type { Catalogue } from "./catalogue.js";
import { CONCEPT, CONCEPT_FIELDS, declareFields } from "./fields.js";
import { suggest } from "./findings.js";
import { RESERVED_KEYS } from "./format/record.js";
import type { Field, ItemType } from "./item-type.js";
import type { TypeEntry } from "./resolve-type.js";
import { looseKey } from "./text.js";

/** What the schema cannot see, and makes a type unusable. */
export function fatalProblem(type: ItemType): string | undefined {
  if (looseKey(type.name) === looseKey(CONCEPT)) return `${CONCEPT} is the parent of all types; choose another name`;
  if (type.unmanaged && type.extends)
    return "a type that extends another is managed or not as that one is; remove one of the two";
  // Types that were written before every item had the two organisations may declare those for themselves.
  const common = CONCEPT_FIELDS.map(({ name }) => name).filter((name) => !name.endsWith("_organisation"));
  const taken = [...RESERVED_KEYS, ...(type.unmanaged ? [] : common)].map(looseKey);
  const clash = Object.keys(type.fields ?? {}).find(
    (name) => taken.includes(looseKey(name)) || name in Object.prototype,
  );
  if (clash) return `every item has a "${clash}" already; give the field another name`;
  const fields = declareFields(type.fields, type.name).flatMap((field) => [field, ...(field.columns ?? [])]);
  return fields.map(misplacedBounds).find(Boolean);
}

function misplacedBounds({ name, type, min, max, minLength, maxLength }: Field): string | undefined {
  if ((min ?? max) !== undefined && type !== "integer" && type !== "number")
    return `min and max are for numbers, but ${name} is of the kind ${type}; text takes minLength and maxLength`;
  if ((minLength ?? maxLength) !== undefined && !/text|url/i.test(type))
    return `minLength and maxLength are for text, but ${name} is of the kind ${type}; a number takes min and max`;
  const isCrossed = (min ?? minLength ?? -Infinity) > (max ?? maxLength ?? Infinity);
  return isCrossed ? `no value fits ${name}, as its lower bound is above its upper one` : undefined;
}

/** Names in a declaration that lead nowhere. The type works without them, and what they name may yet be installed. */
export function* looseEnds({ type: declared, bundle }: TypeEntry, catalogue: Catalogue): Iterable<string> {
  const typeNames = catalogue.types.map(({ name }) => name);
  const unknownType = (name: string): string =>
    `"${name}", which is not installed; ${suggest(name, typeNames, "install its bundle")}`;
  const type = catalogue.get(declared.name);
  if (!type) return yield `is left out: it extends ${unknownType(declared.extends ?? "")}`;
  if (type.bundle !== bundle) return yield `is left out: ${type.bundle?.name ?? "the app"} brings one of that name`;

  for (const { name, to, reverse, owner } of type.fields) {
    if (!to || owner !== type.name) continue;
    if (!catalogue.get(to)) yield `has a field ${name} that links to ${unknownType(to)}`;
    const rivals = [...catalogue.fields(to), ...catalogue.reverse(to)].filter((other) => other.name === reverse);
    if (rivals.length > 1) yield `gives ${to} a second "${reverse}"; choose another reverse name for ${name}`;
  }
  const own = ["name", ...type.fields.map(({ name }) => name)];
  const named = {
    hidden: declared.hidden,
    fieldsets: Object.values(declared.fieldsets ?? {}).flat(),
    suggestName: declared.suggestName?.fields,
    search: declared.search?.map((path) => path.split(".")[0] ?? ""),
  };
  for (const [key, names = []] of Object.entries(named)) {
    for (const name of names.filter((candidate) => !own.includes(candidate))) {
      yield `names "${name}" under ${key}, but has no such field; ${suggest(name, own, "remove it")}`;
    }
  }
  for (const path of declared.download ?? []) yield* brokenStep(catalogue, type.name, path);
  for (const { on, show } of declared.panels ?? []) {
    if (catalogue.get(on)) yield* brokenStep(catalogue, on, show);
    else yield `has a panel on ${unknownType(on)}`;
  }
}

function* brokenStep(catalogue: Catalogue, start: string, path: string): Iterable<string> {
  let at = start;
  for (const step of path.split(".")) {
    const steps = new Map(
      catalogue
        .family(at)
        .flatMap((type) => [
          ...catalogue.fields(type).flatMap(({ name, to }) => (to ? [[name, to] as const] : [])),
          ...catalogue.reverse(type).map(({ name, from }) => [name, from] as const),
        ]),
    );
    const next = steps.get(step);
    if (!next)
      return yield `has the path "${path}", but ${at} has no link "${step}"; ${suggest(step, [...steps.keys()], "remove it")}`;
    at = next;
  }
}
