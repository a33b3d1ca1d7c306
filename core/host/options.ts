import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { HostOptions } from "./types.js";

type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const isObject = (value: unknown): boolean => typeof value === "object" && value !== null && !Array.isArray(value);
const isText = (value: unknown): boolean => typeof value === "string" && value !== "";
const duration: Rule = ["a number of milliseconds", (value) => typeof value === "number" && value >= 0];

const RULES: Readonly<Record<keyof HostOptions, Rule>> = {
  bundles: ['an array of paths, such as ["./plugins"]', (value) => Array.isArray(value) && value.every(isText)],
  sandboxed: ['an array of paths, such as ["./community"]', (value) => Array.isArray(value) && value.every(isText)],
  grants: [
    "an object with permissions for each bundle name",
    (value) => isObject(value) && Object.values(value as object).every(isObject),
  ],
  watch: ["true, false or { poll: milliseconds }", (value) => typeof value === "boolean" || isObject(value)],
  config: [
    "an object with an object for each bundle name",
    (value) => isObject(value) && Object.values(value as object).every(isObject),
  ],
  shared: [
    'an object with a module, a path or a package\'s name for each import name, such as { "@acme/sdk": sdk }',
    (value) => isObject(value) && Object.values(value as object).every((one) => isText(one) || Object(one) === one),
  ],
  catchStrayErrors: ["true or false", (value) => typeof value === "boolean"],
  metrics: ["true or false", (value) => typeof value === "boolean"],
  data: ["the path of a folder", isText],
  lockfile: ["the path of a file", isText],
  trustedKeys: ["an array of public keys, as paths or as text", (value) => Array.isArray(value) && value.every(isText)],
  cache: ["the path of a folder, or false", (value) => value === false || isText(value)],
  startTimeout: duration,
  stopTimeout: duration,
  drainTimeout: duration,
  startLevel: [
    "a whole number, 0 or more",
    (value) => value === Infinity || (Number.isInteger(value) && Number(value) >= 0),
  ],
  locale: ["a tag such as fr-CA", isText],
  logger: [
    "a logger with a child method, such as pino's",
    (value) => typeof (value as { child?: unknown } | null)?.child === "function",
  ],
  container: ["a tsyringe container", isObject],
};

export function checkOptions(options: HostOptions): void {
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, key)) {
      const keys = Object.keys(RULES);
      const meant = nearest(key, keys);
      const fix = meant ? `did you mean ${meant}?` : `the options are ${keys.join(", ")}`;
      throw new BundleError("OPTION_INVALID", `a host has no option ${key}`, { fix });
    }
    const [expected, test] = RULES[key as keyof HostOptions];
    if (value !== undefined && !test(value)) throw new BundleError("OPTION_INVALID", `${key} must be ${expected}`);
  }
}
