import type { KeyObject } from "node:crypto";
import { BundleError } from "../../errors/bundle-error.js";
import { isData } from "../../manifest/data.js";
import { parseSemver } from "../../manifest/version.js";
import { readArchive } from "../archive.js";
import { checkSignature } from "../signatures.js";
import { type Contents, topOf } from "../unpack.js";
import { type Dependencies, rangesOf } from "./dependencies.js";
import { PACKAGE_NAME, type Ranges } from "./locked.js";

/** A package as npm has delivered it, checked and in memory. */
export interface Tarball extends Contents {
  readonly name: string;
  readonly version: string;
  /** What it declares and does not carry in its own `node_modules`. */
  readonly needs: Dependencies;
  readonly peers: Ranges;
  readonly optionalPeers: readonly string[];
  /** The names of the install scripts that it has, in the order in which they run. */
  readonly scripts: readonly string[];
}

const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall"];

export function readTarball(file: string, subject: string, trusted: readonly KeyObject[] | undefined): Tarball {
  const entries = entriesIn(file, subject);
  const top = topOf(entries);
  if (top === undefined) {
    throw new BundleError("PACKAGE_NOT_A_BUNDLE", `${subject} is not a bundle`, {
      reason: "the package has no bundle.yaml at its top",
      fix: 'check the name; if the package is yours, list bundle.yaml under "files" in its package.json',
    });
  }
  if (trusted) checkSignature(entries, top, trusted, subject);
  const json = jsonOf(entries.find(({ path }) => path === `${top}package.json`)?.content);
  const { name, version } = json;
  if (typeof name !== "string" || !PACKAGE_NAME.test(name) || typeof version !== "string" || !parseSemver(version)) {
    const reason = "its package.json has no usable name and version";
    throw new BundleError("PACKAGE_INVALID", `${subject} is not an npm package`, { reason });
  }
  const prefix = `${top}node_modules/`;
  const carried = new Set(
    entries.map(({ path }) => path.startsWith(prefix) && /^(@[^/]+\/)?[^/]+/.exec(path.slice(prefix.length))?.[0]),
  );
  const isThere = (dependency: string): boolean => dependency === "bundlehost" || carried.has(dependency);
  const needs = {
    dependencies: rangesOf(json.dependencies, isThere),
    optionalDependencies: trusted ? undefined : rangesOf(json.optionalDependencies, isThere),
  };
  const peers = rangesOf(json.peerDependencies, (peer) => !PACKAGE_NAME.test(peer) || carried.has(peer)) ?? {};
  const optionalPeers = Object.keys(peers).filter((peer) => Object(json.peerDependenciesMeta)[peer]?.optional);
  const scripts = INSTALL_SCRIPTS.filter((script) => Object(json.scripts)[script]);
  return { entries, top, name, version, needs, peers, optionalPeers, scripts };
}

/** A signature covers only what lies in the package. */
export function unsignedDependencies(subject: string, names: readonly string[]): BundleError {
  return new BundleError("SIGNATURE_MISSING", `${subject} needs packages that its signature does not cover`, {
    reason: `it does not carry ${names.slice(0, 5).join(", ")}, and this host runs only what a trusted key has signed`,
    fix: "install its dependencies, then publish the archive of: bundlehost pack --sign <key>",
  });
}

function entriesIn(file: string, subject: string): Contents["entries"] {
  try {
    return readArchive(file);
  } catch (cause) {
    if (!(cause instanceof BundleError)) throw cause;
    throw new BundleError(cause.code, `${subject}: ${cause.summary}`, { reason: cause.reason, cause });
  }
}

function jsonOf(content: Buffer | undefined): Record<string, unknown> {
  try {
    const json: unknown = JSON.parse(String(content).trim());
    return isData(json) ? json : {};
  } catch {
    return {};
  }
}
