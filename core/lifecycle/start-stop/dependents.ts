import { postOrder } from "../../tasks/post-order.js";
import type { Activation } from "../bundles/activation.js";
import { CROWD } from "../bundles/catalog.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { HostState } from "../host-state.js";

/** A bundle, or the name of a service, which stands for the crowd of bundles that require it. */
type Dependent = BundleRecord | string;

/**
 * Adds the running bundles that would lose the last provider of a service that they require; and in a reload, those
 * whose start got a required service from one of these.
 */
export function withDependents(
  state: HostState,
  roots: readonly BundleRecord[],
  reloading: boolean,
): Set<BundleRecord> {
  const bundles = new Set(roots);
  let wave: readonly BundleRecord[] = roots;
  while (wave.length > 0) {
    const names = new Set<string>();
    const next: BundleRecord[] = [];
    const add = (consumer: BundleRecord): void => {
      if (!(consumer.activation || consumer.overlap) || bundles.has(consumer)) return;
      bundles.add(consumer);
      next.push(consumer);
    };
    for (const bundle of wave) {
      for (const { name, isPrivate } of bundle.activation?.records ?? NONE) if (!isPrivate) names.add(name);
      if (reloading && bundle.activation) keepersOf(state, bundle.activation).forEach(add);
    }
    for (const name of names) {
      const consumers = state.catalog.consumers.get(name);
      if (consumers.length > 0 && !state.offers(name, undefined, bundles)) consumers.forEach(add);
    }
    wave = next;
  }
  return bundles;
}

/**
 * The running bundles whose start got a service that they require from this activation, and which may have kept it.
 * `withTrackers` adds those that hold one through a tracker or a component.
 */
export function keepersOf({ catalog }: HostState, provider: Activation, withTrackers = false): BundleRecord[] {
  return [...provider.records].flatMap(({ name, usages }) =>
    [...(usages ?? NONE)].flatMap(({ party, gotInStart, count }) => {
      const bundle = catalog.of(party);
      const hasIt = gotInStart || (withTrackers && count > 0);
      const isKeeper = hasIt && bundle?.activation === party && bundle?.manifest.services.requires.includes(name);
      return bundle && isKeeper ? [bundle] : [];
    }),
  );
}

/** Each of the running bundles with what stops before it, and after all of that. A higher stage goes first. */
export function stopOrder(
  state: HostState,
  running: readonly BundleRecord[],
  among: ReadonlySet<BundleRecord>,
  stageOf: (bundle: BundleRecord) => number,
): Map<Dependent, readonly Dependent[]> {
  const roots = running.toSorted((a, b) => stageOf(b) - stageOf(a) || byStopOrder(a, b));
  const order = postOrder<Dependent>(roots, (node) => dependentsOf(state, node, among, false));
  const earlier = new Set<Dependent>();
  for (const [node, dependents] of order) {
    if (dependents.every((dependent) => earlier.has(dependent))) earlier.add(node);
    else return postOrder<Dependent>(roots, (one) => dependentsOf(state, one, among, true));
  }
  return order;
}

/** If there is a cycle, the order of their starts decides between bundles that may depend on each other. */
function dependentsOf(
  { catalog }: HostState,
  node: Dependent,
  among: ReadonlySet<BundleRecord>,
  cyclic: boolean,
): Dependent[] {
  const runs = (other: BundleRecord): boolean => other.activation !== undefined && other !== node && among.has(other);
  if (typeof node === "string") return catalog.consumers.get(node).filter(runs).sort(byStopOrder);
  const { requires } = node.manifest.services;
  const bundles: BundleRecord[] = [];
  const crowds: string[] = [];
  const add = (other: BundleRecord | undefined, certain: boolean): void => {
    if (other && runs(other) && (certain || sequenceOf(other) > sequenceOf(node))) bundles.push(other);
  };
  for (const { name, usages } of node.activation?.records ?? NONE) {
    const consumers = catalog.consumers.get(name);
    if (consumers.length > CROWD && !requires.includes(name)) crowds.push(name);
    else for (const consumer of consumers) add(consumer, true);
    for (const { party } of usages ?? NONE) add(catalog.of(party), false);
  }
  for (const importer of node.importers ?? NONE)
    add(importer, !cyclic || (requires.length === 0 && !node.wires.includes(importer)));
  return [...crowds, ...bundles.sort(byStopOrder)];
}

/** The highest start level first, and in it the bundle that started last. */
function byStopOrder(a: BundleRecord, b: BundleRecord): number {
  return b.manifest.startLevel - a.manifest.startLevel || sequenceOf(b) - sequenceOf(a);
}

function sequenceOf(bundle: BundleRecord): number {
  return bundle.activation?.sequence ?? 0;
}
