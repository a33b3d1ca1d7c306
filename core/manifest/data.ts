import type { YamlPath } from "../files/yaml.js";

export type Data = Record<string, unknown>;

export const NONE: readonly never[] = Object.freeze([]);
const MAX_DEPTH = 100;

/** An object literal, as against an array, a function or an instance of a class. */
export function isData(value: unknown): value is Data {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype || Object.getPrototypeOf(prototype) === null;
}

/** Copies arrays and object literals, passing all else through `leaf`. Throws a RangeError on a cycle. */
export function copyData<T>(value: T, leaf?: (value: unknown) => unknown, depth = 0): T {
  if (depth > MAX_DEPTH) throw new RangeError(`it nests more than ${MAX_DEPTH} deep, or holds itself`);
  if (Array.isArray(value)) return value.map((item) => copyData(item, leaf, depth + 1)) as T;
  if (isData(value)) return mapValues(value, (item) => copyData(item, leaf, depth + 1)) as T;
  return leaf ? (leaf(value) as T) : value;
}

/** Leaves out the keys for which `change` gives `undefined`. */
export function mapValues(data: Readonly<Data>, change: (value: unknown, key: string) => unknown): Data {
  const entries = Object.entries(data).map(([key, value]) => [key, change(value, key)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Freezes arrays and object literals, at every depth. */
export function freezeData<T>(value: T): T {
  if (Array.isArray(value)) for (const item of value) freezeData(item);
  else if (isData(value)) for (const key in value) freezeData(value[key]);
  else return value;
  return Object.freeze(value);
}

/** False where JSON would lose something that YAML can write, such as infinity. */
export function fitsJson(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value !== "object" || value === null || Object.values(value).every(fitsJson);
}

export function childOf(value: unknown, key: string | number): unknown {
  return typeof value === "object" && value !== null && Object.hasOwn(value, key) ? (value as Data)[key] : undefined;
}

/** `servers[0].port` */
export function formatPath(path: YamlPath): string {
  return path.map((step, index) => (typeof step === "number" ? `[${step}]` : index ? `.${step}` : step)).join("");
}

export function toPointer(path: YamlPath): string {
  return path.map((step) => `/${String(step).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");
}

export function fromPointer(pointer: string): string[] {
  return pointer
    .split("/")
    .slice(1)
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** What kind of thing a value is, without showing it. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined || value === "") return "empty";
  if (Array.isArray(value)) return "a list";
  if (typeof value === "string") return "text";
  if (typeof value === "boolean") return "true or false";
  return typeof value === "object" ? "a mapping" : `a ${typeof value}`;
}

/** The ways in which people write yes and no. */
export function parseFlag(text: string): boolean | undefined {
  if (/^\s*(true|yes|on|1)\s*$/i.test(text)) return true;
  return /^\s*(false|no|off|0)\s*$/i.test(text) ? false : undefined;
}

/** Remembers the results of a pure function of text, and starts afresh when it holds `limit` of them. */
export function memoize<T, A extends unknown[]>(
  limit: number,
  compute: (text: string, ...rest: A) => T,
): (text: string, ...rest: A) => T {
  const results = new Map<string, T>();
  return (text, ...rest) => {
    let result = results.get(text);
    if (result === undefined) {
      result = compute(text, ...rest);
      if (results.size >= limit) results.clear();
      if (result !== undefined) results.set(text, result);
    }
    return result;
  };
}
