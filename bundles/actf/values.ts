import { types } from "node:util";

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const MAX_SHOWN = 60;

export function isNull(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

export function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

/** A number, or text that spells one. */
export function asNumber(value: unknown): number | undefined {
  if (typeof value === "string") return NUMBER.test(value.trim()) ? Number(value) : undefined;
  if (typeof value === "bigint") return Number(value);
  return typeof value === "number" && !Number.isNaN(value) ? value : undefined;
}

export function asBoolean(value: unknown): boolean | undefined {
  if (typeof value === "boolean") return value;
  const word = typeof value === "string" ? value.trim().toLowerCase() : undefined;
  return word === "true" || word === "false" ? word === "true" : undefined;
}

/** The text of a simple value. Other objects have none. */
export function asText(value: unknown): string | undefined {
  if (types.isDate(value)) return value.toJSON() ?? undefined;
  return isNull(value) || typeof value === "object" || typeof value === "function" ? undefined : String(value);
}

/** The elements of an array, a set, a NodeList and the like. A map is not one: its keys are its properties. */
export function asCollection(value: unknown): Iterable<unknown> | undefined {
  if (!isObject(value) || types.isMap(value)) return undefined;
  if (Symbol.iterator in value) return value as Iterable<unknown>;
  const { length, item } = value as { length?: unknown; item?: unknown };
  if (typeof length !== "number" || typeof item !== "function") return undefined;
  return Array.from({ length }, (_, index) => item.call(value, index));
}

/** A value as a message shows it: short, and on one line. */
export function show(value: unknown): string {
  if (isNull(value)) return "missing";
  if (typeof value !== "string") return asText(value) ?? (asCollection(value) ? "a list" : "an object");
  return JSON.stringify(value.length > MAX_SHOWN ? `${value.slice(0, MAX_SHOWN)}…` : value);
}
