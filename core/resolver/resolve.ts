import type { Manifest, Requirement } from "../manifest/types.js";
import { compareVersions, satisfies } from "../manifest/version.js";

/** The installed bundles. `N` is whatever stands for one. */
export interface World<N> {
  named(name: string): readonly N[];
  /** The names among which to look for one that was mistyped. The resolver itself has no use for them. */
  names(): readonly string[];
  manifest(node: N): Manifest;
  isResolved(node: N): boolean;
  /** Why it cannot be resolved on this machine, whatever else is installed. */
  unfit(manifest: Manifest): string | undefined;
  /** Why it cannot be resolved, if an earlier run has found that and it still holds. */
  knownFailure?(node: N): Reason<N> | undefined;
  /** Whether `node` was wired to `provider` before, and should be again if it can. */
  prefers?(node: N, provider: N): boolean;
}

export type Reason<N> =
  /** `blocked` are in the range, but cannot be resolved themselves. */
  | { readonly kind: "requirement"; readonly requirement: Requirement; readonly blocked: readonly N[] }
  | { readonly kind: "platform"; readonly text: string }
  | { readonly kind: "singleton"; readonly rival: N };

export interface Resolution<N> {
  /** The roots that resolve and the unresolved bundles that they need, each with its providers. */
  readonly wired: Map<N, N[]>;
  /** Every bundle that was looked at and cannot resolve. */
  readonly failed: Map<N, Reason<N>>;
  /** Those of them that owe it to no choice among singletons, and so fail whatever the roots are. */
  readonly hopeless: Map<N, Reason<N>>;
}

interface Need<N> {
  readonly node: N;
  readonly requirement: Requirement;
  /** Best first. */
  readonly candidates: readonly N[];
  viable: number;
}

interface Graph<N> {
  readonly needs: Map<N, Need<N>[]>;
  readonly neededBy: Map<N, Need<N>[]>;
}

/**
 * Wires the roots. A provider that is resolved already beats a higher version; otherwise the highest version that
 * itself resolves wins. Bundles in a cycle resolve together. Pure, and free of recursion.
 */
export function resolve<N>(roots: readonly N[], world: World<N>): Resolution<N> {
  const graph = explore(roots, world);
  const barred = new Map<N, Reason<N>>();
  for (const node of graph.needs.keys()) {
    const rival = rivalsOf(node, world).find((other) => world.isResolved(other));
    const text = world.unfit(world.manifest(node));
    const known = world.knownFailure?.(node);
    if (known) barred.set(node, known);
    else if (text !== undefined) barred.set(node, { kind: "platform", text });
    else if (rival !== undefined) barred.set(node, { kind: "singleton", rival });
  }
  const losers = new Map<N, N>();
  let hopeless: Map<N, Reason<N>> | undefined;
  for (;;) {
    const failed = new Map(barred);
    for (const [loser, rival] of losers) failed.set(loser, { kind: "singleton", rival });
    eliminate(graph, failed);
    hopeless ??= failed;
    // A singleton that won, and then cannot resolve without a rival, gives way.
    const fallen = [...losers.values()].find((winner) => failed.has(winner) && !losers.has(winner));
    if (fallen !== undefined) {
      barred.set(fallen, failed.get(fallen) as Reason<N>);
      losers.clear();
      continue;
    }
    const wired = wire(roots, graph, failed);
    if (!chooseSingletons(wired, world, losers)) return { wired, failed, hopeless };
  }
}

export function requirementsOf(manifest: Manifest): readonly Requirement[] {
  return manifest.fragmentHost ? [manifest.fragmentHost, ...manifest.requires] : manifest.requires;
}

function explore<N>(roots: readonly N[], world: World<N>): Graph<N> {
  const needs = new Map<N, Need<N>[]>();
  const neededBy = new Map<N, Need<N>[]>();
  for (const root of roots) if (!world.isResolved(root)) needs.set(root, []);
  for (const [node, own] of needs) {
    if (world.knownFailure?.(node)) continue;
    for (const requirement of requirementsOf(world.manifest(node))) {
      const candidates = candidatesFor(node, requirement, world);
      const need = { node, requirement, candidates, viable: 0 };
      own.push(need);
      for (const candidate of candidates) {
        if (world.isResolved(candidate)) break;
        if (!needs.has(candidate)) needs.set(candidate, []);
        neededBy.get(candidate)?.push(need) ?? neededBy.set(candidate, [need]);
      }
    }
  }
  return { needs, neededBy };
}

/** Best first, and none after the first that is resolved, which cannot fail. */
export function candidatesFor<N>(node: N, requirement: Requirement, world: World<N>): N[] {
  const candidates = world.named(requirement.name).filter((other) => {
    const manifest = world.manifest(other);
    return !manifest.fragmentHost && manifest.isolation !== "sandbox" && satisfies(requirement, manifest);
  });
  if (candidates.length < 2) return candidates;
  const rank = (other: N): number => (world.prefers?.(node, other) ? 2 : world.isResolved(other) ? 1 : 0);
  candidates.sort((a, b) => rank(b) - rank(a) || compareVersions(world.manifest(b), world.manifest(a)));
  const safe = candidates.findIndex((other) => world.isResolved(other));
  return safe < 0 ? candidates : candidates.slice(0, safe + 1);
}

/** Adds to `failed` every bundle that is left without a provider for something that it must have. */
function eliminate<N>({ needs, neededBy }: Graph<N>, failed: Map<N, Reason<N>>): void {
  const check = ({ node, requirement, candidates, viable }: Need<N>): void => {
    if (viable > 0 || requirement.optional || failed.has(node)) return;
    failed.set(node, { kind: "requirement", requirement, blocked: candidates });
  };
  for (const own of needs.values()) {
    for (const need of own) {
      need.viable = need.candidates.length;
      check(need);
    }
  }
  for (const node of failed.keys()) {
    for (const need of neededBy.get(node) ?? []) {
      need.viable--;
      check(need);
    }
  }
}

function wire<N>(roots: readonly N[], { needs }: Graph<N>, failed: ReadonlyMap<N, Reason<N>>): Map<N, N[]> {
  const wired = new Map<N, N[]>();
  for (const root of roots) if (needs.has(root) && !failed.has(root)) wired.set(root, []);
  for (const [node, providers] of wired) {
    for (const { candidates } of needs.get(node) ?? []) {
      const provider = candidates.find((candidate) => !failed.has(candidate));
      if (provider === undefined) continue;
      providers.push(provider);
      if (needs.has(provider) && !wired.has(provider)) wired.set(provider, []);
    }
  }
  return wired;
}

/** Of singletons wired side by side, the highest version stays. True if there were any. */
function chooseSingletons<N>(wired: ReadonlyMap<N, N[]>, world: World<N>, losers: Map<N, N>): boolean {
  const before = losers.size;
  for (const node of wired.keys()) {
    if (losers.has(node)) continue;
    for (const rival of rivalsOf(node, world)) {
      if (wired.has(rival) && compareVersions(world.manifest(node), world.manifest(rival)) >= 0)
        losers.set(rival, node);
    }
  }
  return losers.size > before;
}

function rivalsOf<N>(node: N, world: World<N>): N[] {
  const { name, singleton } = world.manifest(node);
  return singleton ? world.named(name).filter((other) => other !== node && world.manifest(other).singleton) : [];
}
