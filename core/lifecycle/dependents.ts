import { postOrder } from "../tasks/post-order.js";
import { CROWD } from "./catalog.js";
import type { Kernel } from "./kernel.js";
import { NONE, type Unit } from "./unit.js";

/** A bundle, or the name of a service, which stands for the crowd of bundles that require it. */
type Dependent = Unit | string;

/**
 * Adds the running bundles that would lose the last provider of a service that they require; and in a reload, those
 * whose start got a required service from one of these.
 */
export function withDependents(kernel: Kernel, roots: readonly Unit[], reloading: boolean): Set<Unit> {
  const units = new Set(roots);
  let wave: readonly Unit[] = roots;
  while (wave.length > 0) {
    const names = new Set<string>();
    const next: Unit[] = [];
    const add = (consumer: Unit): void => {
      if (!consumer.activation || units.has(consumer)) return;
      units.add(consumer);
      next.push(consumer);
    };
    for (const unit of wave) {
      for (const { name, usages } of unit.records) {
        names.add(name);
        if (reloading && usages) for (const { party, kept } of usages) if (kept) add(party as Unit);
      }
    }
    for (const name of names) {
      const consumers = kernel.catalog.consumers.get(name);
      if (consumers.length > 0 && !kernel.offers(name, units)) consumers.forEach(add);
    }
    wave = next;
  }
  return units;
}

/** Each of the running bundles with what stops before it, and after all of that. */
export function stopOrder(
  kernel: Kernel,
  running: readonly Unit[],
  among: ReadonlySet<Unit>,
): Map<Dependent, readonly Dependent[]> {
  const roots = running.toSorted(byStopOrder);
  const order = postOrder<Dependent>(roots, (node) => dependentsOf(kernel, node, among, false));
  const earlier = new Set<Dependent>();
  for (const [node, dependents] of order) {
    if (dependents.every((dependent) => earlier.has(dependent))) earlier.add(node);
    else return postOrder<Dependent>(roots, (one) => dependentsOf(kernel, one, among, true));
  }
  return order;
}

/** If there is a cycle, the order of their starts decides between bundles that may depend on each other. */
function dependentsOf({ catalog }: Kernel, node: Dependent, among: ReadonlySet<Unit>, cyclic: boolean): Dependent[] {
  const runs = (other: Unit): boolean => other.activation !== undefined && other !== node && among.has(other);
  if (typeof node === "string") return catalog.consumers.get(node).filter(runs).sort(byStopOrder);
  const { requires } = node.manifest.services;
  const units: Unit[] = [];
  const crowds: string[] = [];
  const add = (other: Unit | undefined, certain: boolean): void => {
    if (other && runs(other) && (certain || sequenceOf(other) > sequenceOf(node))) units.push(other);
  };
  for (const { name, usages } of node.records) {
    const consumers = catalog.consumers.get(name);
    if (consumers.length > CROWD && !requires.includes(name)) crowds.push(name);
    else for (const consumer of consumers) add(consumer, true);
    for (const { party } of usages ?? NONE) add(party as Unit | undefined, false);
  }
  for (const importer of node.importers ?? NONE)
    add(importer, !cyclic || (requires.length === 0 && !node.wires.includes(importer)));
  return [...crowds, ...units.sort(byStopOrder)];
}

/** The highest start level first, and in it the bundle that started last. */
function byStopOrder(a: Unit, b: Unit): number {
  return b.manifest.startLevel - a.manifest.startLevel || sequenceOf(b) - sequenceOf(a);
}

function sequenceOf(unit: Unit): number {
  return unit.activation?.sequence ?? 0;
}
