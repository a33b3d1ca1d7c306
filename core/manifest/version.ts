import type SemverRange from "semver/classes/range.js";
import type semverCompare from "semver/functions/compare.js";
import { BundleError } from "../errors/bundle-error.js";
import { lazyLibrary } from "../files/lazy.js";
import { memoize } from "./data.js";
import type { Manifest, Requirement } from "./types.js";

export interface Version {
  readonly major: number;
  readonly minor: number;
  readonly patch: number;
  /** Semver's, which comes before the release. */
  readonly prerelease: string;
  /** OSGi's, which comes after it. */
  readonly qualifier: string;
}

type Range = (version: Version) => boolean;

const REMEMBERED = 2000;
const MAX_LENGTH = 256;
const MAX_OSGI_NUMBER = 2 ** 31 - 1;
const SEMVER =
  /^v?(\d{1,15})(?:\.(\d{1,15}))?(?:\.(\d{1,15}))?(?:-([\da-z-]+(?:\.[\da-z-]+)*))?(?:\+[\da-z-]+(?:\.[\da-z-]+)*)?$/i;
const OSGI = /^(\d+)(?:\.(\d+)(?:\.(\d+)(?:\.([\w-]+))?)?)?$/;
const COMMON_RANGE = /^(\^|~|>=|)((?:0|[1-9]\d{0,14})(?:\.(?:0|[1-9]\d{0,14})){2})$/;

const rangeClass = lazyLibrary<typeof SemverRange>("semver/classes/range.js");
const comparer = lazyLibrary<typeof semverCompare>("semver/functions/compare.js");

/** `1` and `1.2` are short for `1.0.0` and `1.2.0`. */
export const parseSemver = memoize(REMEMBERED, (text): Version | undefined => {
  const match = text.length <= MAX_LENGTH ? SEMVER.exec(text) : null;
  return match ? toVersion(match, match[4] ?? "", "") : undefined;
});

export const parseOsgiVersion = memoize(REMEMBERED, (text): Version | undefined => {
  const match = text.length <= MAX_LENGTH ? OSGI.exec(text.trim()) : null;
  const version = match && toVersion(match, "", match[4] ?? "");
  return version && Math.max(version.major, version.minor, version.patch) <= MAX_OSGI_NUMBER ? version : undefined;
});

/** An interval such as `[1.0,2.0)`, or a version, which stands for itself and all later ones. */
export const parseOsgiRange = memoize(REMEMBERED, (text): Range | undefined => {
  const [, open = "[", from = text, to, close] = /^([[(])([^,]*),([^,]*)([\])])$/.exec(text.trim()) ?? [];
  const floor = parseOsgiVersion(from);
  const ceiling = to === undefined ? undefined : parseOsgiVersion(to);
  if (!floor || (to !== undefined && !ceiling)) return undefined;
  return (version) =>
    compareReleases(version, floor) >= (open === "[" ? 0 : 1) &&
    (!ceiling || compareReleases(version, ceiling) <= (close === "]" ? 0 : -1));
});

/** A range as npm has it, or an OSGi interval. `*` takes prereleases too. */
export const parseRange = memoize(REMEMBERED, (text): Range | undefined => {
  if (text === "*") return () => true;
  if (text.length > MAX_LENGTH) return undefined;
  const [, operator, floor] = COMMON_RANGE.exec(text) ?? [];
  if (floor !== undefined) return commonRange(operator, parseSemver(floor) as Version);
  if (/^\s*[[(]/.test(text)) return parseOsgiRange(text);
  try {
    const range = new (rangeClass())(text);
    return (version) => range.test(format(version));
  } catch {
    // Only OSGi has versions of four parts.
    return parseOsgiVersion(text)?.qualifier ? parseOsgiRange(`[${text},${text}]`) : undefined;
  }
});

export function satisfies(requirement: Requirement, provider: Manifest): boolean {
  const range = requirement.scheme ? parseOsgiRange(requirement.range) : parseRange(requirement.range);
  return range?.(versionOf(provider)) ?? false;
}

export function inRange(provider: Manifest, range: string): boolean {
  const includes = typeof range === "string" ? parseRange(range) : undefined;
  if (includes) return includes(versionOf(provider));
  throw new BundleError("RANGE_INVALID", `"${range}" is not a range of versions`, {
    fix: "write one such as ^1.2.0, >=1.2.0 or [1.2,2.0)",
  });
}

/** Negative if `a` is older. */
export function compareVersions(a: Manifest, b: Manifest): number {
  const [first, second] = [versionOf(a), versionOf(b)];
  const order = compareReleases(first, second);
  if (order !== 0 || first.prerelease === second.prerelease) return order;
  return comparer()(format(first), format(second), true);
}

function versionOf({ scheme, version }: Manifest): Version {
  return (scheme ? parseOsgiVersion(version) : parseSemver(version)) as Version;
}

function toVersion([, major, minor, patch]: RegExpExecArray, prerelease: string, qualifier: string): Version {
  return { major: Number(major), minor: Number(minor ?? 0), patch: Number(patch ?? 0), prerelease, qualifier };
}

function format({ major, minor, patch, prerelease }: Version): string {
  return `${major}.${minor}.${patch}${prerelease && `-${prerelease}`}`;
}

function compareNumbers(a: Version, b: Version): number {
  return Math.sign(a.major - b.major || a.minor - b.minor || a.patch - b.patch);
}

function compareReleases(a: Version, b: Version): number {
  return compareNumbers(a, b) || Number(a.qualifier > b.qualifier) - Number(a.qualifier < b.qualifier);
}

/** Nearly every range is one of these four, which spares loading the library. */
function commonRange(operator: string | undefined, floor: Version): Range {
  const caretFixes = floor.major > 0 ? 1 : floor.minor > 0 ? 2 : 3;
  const fixed = operator === "^" ? caretFixes : operator === "~" ? 2 : operator === ">=" ? 0 : 3;
  return (version) =>
    version.prerelease === "" &&
    compareNumbers(version, floor) >= 0 &&
    (fixed < 1 || version.major === floor.major) &&
    (fixed < 2 || version.minor === floor.minor) &&
    (fixed < 3 || version.patch === floor.patch);
}
