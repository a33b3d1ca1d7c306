import { isAbsolute, relative } from "node:path";

/** A place in a file. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

export interface ErrorDetails {
  /** The name of the bundle at fault. */
  readonly bundle?: string;
  readonly location?: Location;
  /** Why it happened, if the summary does not say. May have several lines. */
  readonly reason?: string;
  /** What to do about it. */
  readonly fix?: string;
  readonly cause?: unknown;
}

/** Marks a `BundleError`, even one from another copy of bundlehost, such as a package may bring. */
export const BRAND = Symbol.for("bundlehost.BundleError");

/**
 * An error that people are meant to read: its message names the thing, the cause and the fix. The command prints it
 * without a stack trace. Bundles throw it too, with codes of their own.
 *
 * @example
 * throw new BundleError("RULE_INVALID", "the check has no validator", {
 *   location: { file, line: 4, column: 5 },
 *   fix: "add a line such as: validator: RegexValidator",
 * });
 */
export class BundleError extends Error {
  override readonly name: string = "BundleError";
  readonly code: string;
  readonly bundle: string | undefined;
  readonly location: Location | undefined;
  readonly summary: string;
  readonly reason: string | undefined;
  readonly fix: string | undefined;

  constructor(code: string, summary: string, details: ErrorDetails = {}) {
    const { location, reason, fix } = details;
    const head = location ? `${formatLocation(location)}  ${summary}` : summary;
    const lines = [head, ...[reason, fix].flatMap((text) => (text ? text.split("\n") : []))];
    super(lines.join("\n  "), "cause" in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.bundle = details.bundle;
    this.location = location;
    this.summary = summary;
    this.reason = reason;
    this.fix = fix;
  }
}

// Outside the class, as esbuild renames a class that names itself, and Node prints that name.
Object.defineProperty(BundleError.prototype, BRAND, { value: true });
Object.defineProperty(BundleError, Symbol.hasInstance, {
  value(this: unknown, value: unknown): boolean {
    if (this !== BundleError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return value instanceof Error && BRAND in value;
  },
});

/** Absent if it has been deleted, which makes `process.cwd()` throw. */
export function workingFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}

/** A path as people want to read it: relative to the working folder if it lies there. */
export function displayPath(path: string): string {
  const folder = isAbsolute(path) ? workingFolder() : undefined;
  if (folder === undefined) return path;
  const short = relative(folder, path);
  return short.startsWith("..") || isAbsolute(short) ? path : short || ".";
}

export function formatLocation({ file, line, column }: Location): string {
  return [displayPath(file), line, line && column].filter((part) => part !== undefined).join(":");
}

/** The message of anything that can be thrown. */
export function messageOf(error: unknown): string {
  try {
    const message = (error as { message?: unknown } | null | undefined)?.message;
    return typeof message === "string" && message ? message : String(error);
  } catch {
    return "a value that cannot be printed";
  }
}
