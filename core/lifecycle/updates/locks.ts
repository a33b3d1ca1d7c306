import type { Manifest } from "../../manifest/types.js";
import { requirementsOf } from "../../resolver/resolve.js";
import type { Steps, Task } from "../../tasks/task.js";
import { NONE } from "../bundles/record.js";
import type { HostState } from "../host-state.js";
import { withDependents } from "../start-stop/dependents.js";
import { withImporters } from "../wiring/wiring.js";
import type { RecordChange } from "./change.js";

/** The names of the bundles and services that a transaction may change, and of those that it relies on. */
interface Lock {
  readonly changes: ReadonlySet<string>;
  readonly needs: ReadonlySet<string>;
}

/** Lets transactions run side by side, unless one changes what the other changes or relies on. */
export class Locks {
  readonly #state: HostState;
  /** Each with the task that ends when it is released. */
  readonly #taken = new Map<Lock, Task>();

  constructor(state: HostState) {
    this.#state = state;
  }

  /** Gives the function that releases the lock. */
  *take(change: RecordChange): Steps<() => void> {
    const { scheduler } = this.#state;
    for (;;) {
      const lock = this.#lockFor(change);
      const rival = [...this.#taken].find(
        ([other]) => meet(lock.changes, other.needs) || meet(other.changes, lock.needs),
      );
      if (rival) {
        yield rival[1];
        continue;
      }
      const released = scheduler.latch(scheduler.current);
      this.#taken.set(lock, released);
      return () => {
        this.#taken.delete(lock);
        scheduler.finish(released);
      };
    }
  }

  *untilFree(): Steps {
    while (this.#taken.size > 0) yield [...this.#taken.values()];
  }

  #lockFor({ install, update, uninstall, refresh, config }: RecordChange): Lock {
    const { catalog } = this.#state;
    const changes = new Set(config?.keys());
    const configured = [...changes].flatMap((name) => catalog.named.get(name));
    const roots = withImporters([
      ...(update?.keys() ?? NONE),
      ...(uninstall ?? NONE),
      ...(refresh ?? NONE),
      ...configured,
    ]);
    const bundles = [...withDependents(this.#state, [...roots], true)];
    const sources = [
      ...bundles.map(({ source }) => source),
      ...(update?.values() ?? NONE),
      ...(install ?? NONE).map(({ source }) => source),
    ];
    const manifests = new Set<Manifest>(sources.map(({ manifest }) => manifest));

    const running = bundles.flatMap(({ activation }) => activation ?? NONE);
    const provided = [
      ...sources.flatMap(({ manifest }) => manifest.services.provides),
      ...running.flatMap(({ records }) => [...records].map(({ name }) => name)),
    ];
    const relied = [
      ...sources.flatMap(({ manifest }) => manifest.services.requires),
      ...running.flatMap(({ services }) => services.used(true)),
      // Two providers of a service that a third bundle requires take turns, so that it is never without both.
      ...provided.filter((name) => catalog.consumers.get(name).length > 0),
    ];
    for (const { name } of manifests) changes.add(name);
    const needs = new Set([...changes, ...relied.map(serviceKey)]);
    for (const name of provided) changes.add(serviceKey(name));

    for (const manifest of manifests) {
      for (const { name } of requirementsOf(manifest)) {
        needs.add(name);
        for (const provider of catalog.named.get(name)) {
          manifests.add(provider.manifest);
          // The transaction may resolve it.
          if (!provider.revision) changes.add(name);
        }
      }
    }
    return { changes, needs };
  }
}

/** No bundle's name has a space in it. */
function serviceKey(name: string): string {
  return `service ${name}`;
}

function meet(some: ReadonlySet<string>, others: ReadonlySet<string>): boolean {
  return [...some].some((name) => others.has(name));
}
