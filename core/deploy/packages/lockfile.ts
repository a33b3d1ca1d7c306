import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { BundleError, messageOf } from "../../errors/bundle-error.js";
import { decodeText } from "../../files/decode.js";
import { readBytes } from "../../files/read.js";
import { isData } from "../../manifest/data.js";
import { type LockedSet, setFromJson, setToJson } from "./locked.js";

export interface Lockfile {
  readonly packages: LockedSet;
  readonly hash: string;
}

const VERSION = 1;
const LIMIT = { maxBytes: 16 * 2 ** 20 };

/** Gives nothing if there is no such file. */
export function readLockfile(file: string): Lockfile | undefined {
  if (!existsSync(file)) return undefined;
  const bytes = readBytes(file, LIMIT);
  const text = decodeText(bytes, file);
  const invalid = (reason: string, at = -1): BundleError =>
    new BundleError("LOCKFILE_INVALID", "the lockfile cannot be read", {
      location: at < 0 ? { file } : { file, line: text.slice(0, at).split("\n").length },
      reason,
      fix: "repair it, or put back a version that worked",
    });
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    const conflict = text.search(/^<{7}/m);
    if (conflict >= 0) throw invalid("it has the marks of a merge conflict", conflict);
    const position = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? -1);
    throw invalid(text.trim() ? "it is not valid JSON" : "it is empty", position);
  }
  if (!isData(json) || typeof json.version !== "number") throw invalid("it has no version number");
  if (json.version > VERSION) {
    throw new BundleError("LOCKFILE_TOO_NEW", "a newer bundlehost wrote this lockfile", {
      location: { file },
      reason: `its format is version ${json.version}, and this one reads up to ${VERSION}`,
      fix: "upgrade bundlehost",
    });
  }
  const packages = setFromJson(json.packages, (reason, name) =>
    invalid(reason, name ? text.indexOf(`"${name}": {`) : -1),
  );
  return {
    packages: withPaths(packages, (from) => (from.startsWith(".") ? resolve(dirname(file), from) : from)),
    hash: hashOfLockfile(bytes),
  };
}

export function lockfileText(file: string, packages: LockedSet): string {
  const portable = (from: string): string =>
    isAbsolute(from) ? `./${relative(dirname(file), from).replaceAll(sep, "/")}`.replace(/^\.\/(?=\.\.\/)/, "") : from;
  return `${JSON.stringify({ version: VERSION, packages: setToJson(withPaths(packages, portable)) }, undefined, 2)}\n`;
}

/** What `sha256sum` gives for the file. */
export function hashOfLockfile(content: string | Buffer): string {
  return `sha256:${createHash("sha256").update(content).digest("hex")}`;
}

function withPaths(packages: LockedSet, change: (from: string) => string): LockedSet {
  return new Map([...packages].map(([name, one]) => [name, one.from ? { ...one, from: change(one.from) } : one]));
}
