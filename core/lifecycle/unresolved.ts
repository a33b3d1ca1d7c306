import { BundleError, displayPath } from "../errors/bundle-error.js";
import type { Requirement } from "../manifest/types.js";
import type { Reason, World } from "../resolver/resolve.js";
import type { Unit } from "./unit.js";

type ReasonOf = (unit: Unit) => Reason<Unit> | undefined;

/** A longer chain of causes is shown by its two ends. */
const MAX_LINKS = 12;

/** Follows a bundle's unmet requirement down to the one that is the root cause. */
export function unresolved(unit: Unit, world: World<Unit>, reasonOf: ReasonOf): BundleError {
  const chain = new Set([unit]);
  let last = unit;
  for (last of chain) {
    const reason = reasonOf(last);
    const blocker = reason?.kind === "requirement" ? reason.blocked[0] : undefined;
    if (blocker) chain.add(blocker);
  }
  const links = [...chain];
  const describe = (link: Unit): string =>
    `${link === unit ? "it" : label(link, world)} ${cause(link, world, reasonOf(link))}`;
  const lines =
    links.length <= MAX_LINKS
      ? links.map(describe)
      : [
          ...links.slice(0, 3).map(describe),
          `… and so on, through ${links.length - 6} more`,
          ...links.slice(-3).map(describe),
        ];
  const { name, file, locations } = world.manifest(unit);
  const first = reasonOf(unit);
  const line =
    first?.kind === "requirement"
      ? first.requirement.location
      : first?.kind === "platform" && locations?.platformFilter;
  return new BundleError("UNRESOLVED", `${label(unit, world)} cannot be resolved`, {
    bundle: name,
    location: line || (file ? { file } : undefined),
    reason: lines.join("\n"),
    fix: fix(world, reasonOf(last)),
  });
}

function cause(unit: Unit, world: World<Unit>, reason: Reason<Unit> | undefined): string {
  if (!reason) return "is not resolved yet";
  if (reason.kind === "platform") return reason.text;
  if (reason.kind === "singleton")
    return `is a singleton, and ${label(reason.rival, world)} is in use${place(reason.rival)}`;
  const { requirement, blocked } = reason;
  const verb = requirement === world.manifest(unit).fragmentHost ? "is a fragment of" : "requires";
  const wish = `${verb} ${wanted(requirement)}`;
  if (blocked.length > 0) return `${wish}, which cannot be resolved`;
  const others = world.named(requirement.name);
  if (others.length === 0) return `${wish}, which is not installed`;
  if (others.every((other) => world.manifest(other).fragmentHost)) return `${wish}, which is a fragment`;
  const versions = others.map((other) => world.manifest(other).version).join(", ");
  return `${wish}, but only ${versions} ${others.length > 1 ? "are" : "is"} installed${place(...others)}`;
}

function fix(world: World<Unit>, reason: Reason<Unit> | undefined): string | undefined {
  if (reason?.kind === "platform") return "leave it out on this platform";
  if (reason?.kind !== "requirement") return reason && `uninstall ${label(reason.rival, world)}, or update it instead`;
  const install = `install ${wanted(reason.requirement)}`;
  return world.named(reason.requirement.name).length > 0
    ? `${install}, or widen the range`
    : `${install}, or make it optional`;
}

function wanted({ name, range }: Requirement): string {
  return range === "*" || range === "" ? name : `${name} ${range}`;
}

function label(unit: Unit, world: World<Unit>): string {
  const { name, version } = world.manifest(unit);
  return `${name} ${version}`;
}

function place(...units: readonly Unit[]): string {
  const places = units.flatMap(({ source }) => (source.location ? [displayPath(source.location)] : []));
  return places.length > 0 ? ` (${places.join(", ")})` : "";
}
