import { types } from "node:util";
import type { Model } from "./model.js";
import { asCollection, isNull, isObject } from "./values.js";

type Member = (value: string | unknown[], argument: unknown) => unknown;

const ofText =
  (member: (text: string, argument: string) => unknown): Member =>
  (value, argument) =>
    typeof value === "string" ? member(value, String(argument)) : undefined;

/** All that text and lists have. JavaScript's own methods are hidden, since `link` or `sort` is likelier a data key. */
const MEMBERS = new Map<string, Member>([
  ["length", (value) => value.length],
  ["size", (value) => value.length],
  ["empty", (value) => value.length === 0],
  ["get", (value, index) => value.at(Number(index))],
  ["item", (value, index) => value.at(Number(index))],
  ["contains", (value, part) => value.includes(part as string) || value.includes(String(part))],
  ["trim", ofText((text) => text.trim())],
  ["toLowerCase", ofText((text) => text.toLowerCase())],
  ["toUpperCase", ofText((text) => text.toUpperCase())],
  ["startsWith", ofText((text, part) => text.startsWith(part))],
  ["endsWith", ofText((text, part) => text.endsWith(part))],
]);
const WITH_PARAMETER = ["get", "item", "contains", "startsWith", "endsWith"];

/** How many parameters each property of text and lists takes. */
export const COMMON_PROPERTIES: ReadonlyMap<string, number> = new Map(
  [...MEMBERS.keys()].map((name) => [name, WITH_PARAMETER.includes(name) ? 1 : 0]),
);

/** `getTagName` and `isEmpty` without their verbs. */
export function bareName(name: string): string {
  return name.replace(/^(?:get|is)([A-Z])/, (_, initial: string) => initial.toLowerCase());
}

export type Getter = (subject: unknown, args: readonly unknown[]) => unknown;

/** Reads a field or calls a method, whether the rule or the object spells it as a property or as a Java getter. */
export function getter(model: Model, name: string): Getter {
  const bare = bareName(name);
  const capital = bare.charAt(0).toUpperCase() + bare.slice(1);
  const spellings = [...new Set([name, bare, `get${capital}`, `is${capital}`])];
  const member = MEMBERS.get(bare);

  return (subject, args) => {
    if (isNull(subject)) return undefined;
    const special = model.get?.(subject, bare, args);
    if (special !== undefined) return special;
    if (typeof subject === "string" || Array.isArray(subject)) return member?.(subject, args[0]);
    if (!isObject(subject)) return undefined;
    if (types.isMap(subject)) {
      if (name === "get") return atKey(subject, args[0]);
      return subject.has(name) || bare !== "size" ? atKeys(subject.get(name), args) : subject.size;
    }
    const key = spellings.find((spelling) => has(subject, spelling));
    if (key !== undefined) {
      const found = (subject as Record<string, unknown>)[key];
      return typeof found === "function" ? found.apply(subject, args) : atKeys(found, args);
    }
    const elements = member && asCollection(subject);
    if (elements) return member([...elements], args[0]);
    return name === "get" && args.length > 0 ? atKeys(subject, args) : undefined;
  };
}

/** Follows several in turn; the last gets the parameters. */
export function chain(model: Model, names: readonly string[]): Getter {
  const getters = names.map((name) => getter(model, name));
  const last = getters.pop() as Getter;
  if (getters.length === 0) return last;
  return (subject, args) =>
    last(
      getters.reduce((value, get) => get(value, []), subject),
      args,
    );
}

/** What every object inherits, such as `constructor`, does not count. */
function has(object: object, key: string): boolean {
  return Object.hasOwn(object, key) || (key in object && !(key in Object.prototype));
}

/** To a field, a parameter is a key or an index. */
function atKeys(value: unknown, keys: readonly unknown[]): unknown {
  return keys.reduce(atKey, value);
}

function atKey(value: unknown, key: unknown): unknown {
  if (types.isMap(value)) return value.get(key) ?? value.get(String(key));
  return isObject(value) && has(value, String(key)) ? (value as Record<string, unknown>)[String(key)] : undefined;
}
