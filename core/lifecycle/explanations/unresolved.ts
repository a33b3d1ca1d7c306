import { BundleError, displayPath } from "../../errors/bundle-error.js";
import { nearest } from "../../files/nearest.js";
import { manifestLocation } from "../../manifest/location.js";
import type { Requirement } from "../../manifest/types.js";
import { candidatesFor, type Reason, requirementsOf, type World } from "../../resolver/resolve.js";
import type { BundleRecord } from "../bundles/record.js";

type ReasonOf = (bundle: BundleRecord) => Reason<BundleRecord> | undefined;
type Unmet = Extract<Reason<BundleRecord>, { kind: "requirement" }>;

/** A longer chain of causes is shown by its two ends. */
export const MAX_LINKS = 12;
const END = 3;

/** The chain of causes from one bundle: how long it is, and its last links. */
interface Trail {
  readonly length: number;
  readonly tail: readonly BundleRecord[];
}

export type Trails = Map<BundleRecord, Trail>;

/** Follows a bundle's unmet requirement down to the one that is the root cause. `known` saves walking a chain twice. */
export function unresolved(
  bundle: BundleRecord,
  world: World<BundleRecord>,
  reasonOf: ReasonOf,
  known: Trails = new Map(),
): BundleError {
  const { length, tail } = trailOf(bundle, reasonOf, known);
  const last = tail.at(-1) as BundleRecord;
  const head = [bundle];
  while (head.length < (length > MAX_LINKS ? END : length))
    head.push(blockerOf(head.at(-1) as BundleRecord, reasonOf) as BundleRecord);
  const describe = (link: BundleRecord): string =>
    `${link === bundle ? "it" : label(link, world)} ${cause(link, world, reasonOf(link))}`;
  const lines = head.map(describe);
  if (length > MAX_LINKS) lines.push(`… and so on, through ${length - 2 * END} more`, ...tail.map(describe));
  const manifest = world.manifest(bundle);
  const { name, locations } = manifest;
  const first = reasonOf(bundle);
  const further = first?.kind === "requirement" ? furtherUnmet(bundle, first.requirement, world, reasonOf) : [];
  // The last line is always a root cause.
  const goesLast = (reason: Unmet): boolean => length === 1 && reason.blocked.length === 0;
  const tell = (reason: Unmet): string => `it ${cause(bundle, world, reason)}`;
  const all = [...further.filter((one) => !goesLast(one)).map(tell), ...lines, ...further.filter(goesLast).map(tell)];
  const others = further.length > 1 ? `the other ${further.length} requirements` : "the other requirement";
  const fixes = [fix(last, world, reasonOf(last)), further.length > 0 && `then see to ${others}`];
  const line =
    first?.kind === "requirement"
      ? first.requirement.location
      : first?.kind === "platform" && locations?.platformFilter;
  return new BundleError("UNRESOLVED", `${label(bundle, world)} cannot be resolved`, {
    bundle: name,
    location: line || manifestLocation(manifest),
    reason: all.join("\n"),
    fix: fixes.filter(Boolean).join("\n") || undefined,
  });
}

/** The resolver stops at the first requirement that nothing meets. These are the rest. */
function furtherUnmet(
  bundle: BundleRecord,
  first: Requirement,
  world: World<BundleRecord>,
  reasonOf: ReasonOf,
): Unmet[] {
  // One that fails only for want of this bundle is no cause.
  const fails = (other: BundleRecord): boolean =>
    other !== bundle && !world.isResolved(other) && !!reasonOf(other) && blockerOf(other, reasonOf) !== bundle;
  return requirementsOf(world.manifest(bundle)).flatMap((requirement) => {
    if (requirement.optional || requirement === first) return [];
    const blocked = candidatesFor(bundle, requirement, world);
    return blocked.every(fails) ? [{ kind: "requirement" as const, requirement, blocked }] : [];
  });
}

function trailOf(bundle: BundleRecord, reasonOf: ReasonOf, known: Trails): Trail {
  const walked = new Set<BundleRecord>();
  let link: BundleRecord | undefined = bundle;
  for (; link && !known.has(link) && !walked.has(link); link = blockerOf(link, reasonOf)) walked.add(link);
  let trail: Trail = (link && known.get(link)) ?? { length: 0, tail: [] };
  for (const one of [...walked].reverse()) {
    trail = { length: trail.length + 1, tail: trail.length < END ? [one, ...trail.tail] : trail.tail };
    known.set(one, trail);
  }
  return trail;
}

function blockerOf(bundle: BundleRecord, reasonOf: ReasonOf): BundleRecord | undefined {
  const reason = reasonOf(bundle);
  return reason?.kind === "requirement" ? reason.blocked[0] : undefined;
}

function cause(bundle: BundleRecord, world: World<BundleRecord>, reason: Reason<BundleRecord> | undefined): string {
  if (!reason) return "is not resolved yet";
  if (reason.kind === "platform") return reason.text;
  if (reason.kind === "singleton")
    return `is a singleton, and ${label(reason.rival, world)} is in use${place(reason.rival)}`;
  const { requirement, blocked } = reason;
  const verb = requirement === world.manifest(bundle).fragmentHost ? "is a fragment of" : "requires";
  const wish = `${verb} ${wanted(requirement)}`;
  if (blocked.length > 0) return `${wish}, which cannot be resolved`;
  const others = world.named(requirement.name);
  if (others.length === 0) return `${wish}, which is not installed`;
  if (others.every((other) => world.manifest(other).fragmentHost)) return `${wish}, which is a fragment`;
  if (others.every((other) => world.manifest(other).isolation === "sandbox")) return `${wish}, which is sandboxed`;
  const shared = others.map((other) => world.manifest(other)).find((manifest) => manifest.shared);
  if (shared)
    return `${wish}, but the app shares ${shared.version === "0.0.0" ? "it without a version" : `version ${shared.version}`}`;
  const versions = others.map((other) => world.manifest(other).version).join(", ");
  return `${wish}, but only ${versions} ${others.length > 1 ? "are" : "is"} installed${place(...others)}`;
}

function fix(
  bundle: BundleRecord,
  world: World<BundleRecord>,
  reason: Reason<BundleRecord> | undefined,
): string | undefined {
  if (reason?.kind === "platform") return "leave it out on this platform";
  if (reason?.kind !== "requirement") return reason && `uninstall ${label(reason.rival, world)}, or update it instead`;
  const { name } = reason.requirement;
  const install = `install ${wanted(reason.requirement)}`;
  const shared = world
    .named(name)
    .map((other) => world.manifest(other))
    .find((manifest) => manifest.shared);
  if (shared?.version === "0.0.0")
    return `give ${name} a version in its package.json or in an export named version, or drop the range`;
  if (shared) return `use a version of the bundle that was made for ${name} ${shared.version}, or widen the range`;
  if (world.named(name).some(({ source }) => source.sandbox))
    return `list its services under services.requires instead`;
  if (world.named(name).length > 0) return `${install}, or widen the range`;
  const own = world.manifest(bundle).name;
  // Many names begin alike, so their last parts have to be close too.
  const alike = world
    .names()
    .filter((other) => other !== own && other !== name && nearest(lastPart(name), [lastPart(other)]));
  const meant = nearest(name, alike);
  if (meant) return `${install}, or make it optional; or did you mean ${meant}?`;
  return `${install}, or make it optional${name.includes(".") ? "" : "; an npm package needs no entry under requires"}`;
}

function lastPart(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

function wanted({ name, range }: Requirement): string {
  return range === "*" || range === "" ? name : `${name} ${range}`;
}

function label(bundle: BundleRecord, world: World<BundleRecord>): string {
  const { name, version } = world.manifest(bundle);
  return `${name} ${version}`;
}

function place(...bundles: readonly BundleRecord[]): string {
  const places = bundles.flatMap(({ source }) => (source.location ? [displayPath(source.location)] : []));
  return places.length > 0 ? ` (${places.join(", ")})` : "";
}
