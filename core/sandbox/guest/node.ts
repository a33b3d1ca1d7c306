// The guest shares code with the worker. The build puts this file in the place of each of Node's modules, of
// files/installation.ts and of loader/coverage/tools.ts, so it has the few things that the shared code takes from those.
import { bridge } from "./bridge.js";

export const sep = "/";
export const dirname = (path: string): string => path.replace(/[/\\][^/\\]*$/, "");
export const isAbsolute = (): boolean => false;
export const relative = (_from: string, to: string): string => to;
export const pathToFileURL = (path: string): URL => Object.assign(new URL("file:///"), { pathname: path });
export const fileURLToPath = (url: string): string => decodeURIComponent(new URL(url).pathname);
export const realpathSync = { native: (path: string): string => path };

export const types = { isProxy: (): boolean => false };

export const constants = {};

/** The body's first line is the loader's, and so has to share a line with the file's first. */
export function compileFunction(body: string, parameters: string[], options?: { filename?: string }): unknown {
  const code = options?.filename ? body.replace("\n", "") : body;
  // A package's build for browsers counts on a bundler to fill this in. One that tests for `process` must not find it.
  const isForBundlers = code.includes("process.env.NODE_ENV") && !code.includes("typeof process");
  const made = `function(${parameters}){${code}\n}`;
  const whole = isForBundlers ? `(process=>${made})({env:{NODE_ENV:"production"}})` : `(${made})`;
  return bridge.evaluate(whole, options?.filename ?? "<loader>");
}

export const setTimeout = (callback: () => void, delay: number): unknown => globalThis.setTimeout(callback, delay);
export const clearTimeout = (timer: number): void => globalThis.clearTimeout(timer);

export const hostRequire = {};

export function reportCoverageOf(): void {}

/** The build takes these in, and none runs before it is asked for. */
export function requireLibrary(name: string): unknown {
  if (name === "reflect-metadata") return require("reflect-metadata");
  return name === "tsyringe" ? require("tsyringe") : require("tsyringe/dist/cjs/dependency-container.js");
}

const MAX_ITEMS = 50;

export function inspect(value: unknown, depth = 3): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return `[Function: ${value.name}]`;
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Error) return `${value.name}: ${value.message}\n${value.stack}`.trimEnd();
  if (value instanceof Date || value instanceof URL) return String(value.toJSON());
  if (value instanceof RegExp) return String(value);
  const isList = Symbol.iterator in value && !("next" in value);
  if (depth === 0) return isList ? "[…]" : "{…}";
  const members = isList ? Array.from(value as Iterable<unknown>) : Object.entries(value);
  const show = (member: unknown): string =>
    isList ? inspect(member, depth - 1) : `${(member as string[])[0]}: ${inspect((member as unknown[])[1], depth - 1)}`;
  const shown = [...members.slice(0, MAX_ITEMS).map(show), ...(members.length > MAX_ITEMS ? ["…"] : [])].join(", ");
  return isList ? `[${shown && ` ${shown} `}]` : `{${shown && ` ${shown} `}}`;
}
