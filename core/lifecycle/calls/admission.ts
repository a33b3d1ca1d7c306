import { callsAround, type Demand } from "../../services/call.js";
import { asksForId } from "../../services/filter.js";
import { byRank, type ServiceRecord } from "../../services/record.js";
import { type Task, taskBehind } from "../../tasks/task.js";
import type { Held } from "../../tasks/waits.js";
import { type Activation, activationOf } from "../bundles/activation.js";
import type { Catalog } from "../bundles/catalog.js";
import { type BundleRecord, NONE } from "../bundles/record.js";
import type { HostState } from "../host-state.js";
import { idleComponents } from "../start-stop/activator.js";
import type { Starter } from "../start-stop/starter.js";
import type { Gate } from "./gate.js";

/** Decides whether a `use` call goes ahead, or waits: for its provider's reload to end, or for a provider to start. */
export class Admission {
  readonly #state: HostState;
  readonly #starter: Starter;
  readonly #gate: Gate;
  /** The calls that an activator has made before its first await, and is therefore likely to await. */
  readonly #direct = new WeakSet<Demand>();
  /** For a call to a missing service, the groups of the callbacks that were at work on it when the call was made. */
  readonly #promising = new WeakMap<Demand, ReadonlySet<Task>>();

  constructor(state: HostState, starter: Starter, gate: Gate) {
    this.#state = state;
    this.#starter = starter;
    this.#gate = gate;
  }

  admit(demand: Demand): Promise<unknown> | undefined {
    if (demand.all) return this.#admitToAll(demand, demand.all);
    const { registry, catalog, scheduler, hostStart } = this.#state;
    const { name, filter, caller, call } = demand;
    const task = taskBehind(demand.parent);
    if (task && task === scheduler.running) this.#direct.add(demand);
    const found = registry.best(name, filter, caller);
    const hasService = found !== undefined || !call;

    const hold = this.#gate.holdOf(demand, found);
    if ((!hold || !call) && catalog.providers.get(name).some(({ state }) => state === "SLEEPING"))
      this.#starter.wake(name);
    if (hold)
      return this.#wait(demand, this.#gate.latchOf(hold), {
        hasService: hasService || hold.canAnswer(found),
        patience: 0,
      });

    const service = call && this.#serviceFor(demand, found);
    if (call && !service && asksForId(filter)) return undefined;
    const patience = task && !hasService ? this.#patience(demand) : 0;
    const isWorthWaiting = (other: Task | undefined): boolean =>
      other !== undefined && !other.done && !demand.skipped?.has(other) && (other !== task || patience > 0);
    const start = this.#startsFor(demand, service ?? found).find(isWorthWaiting);
    if (start) return this.#wait(demand, start, { hasService, patience });

    if (!service && !found) {
      const other = [...this.#otherSources(name), ...this.#callbacksFor(demand)].find(
        (one) => one !== task && isWorthWaiting(one),
      );
      if (other) return this.#wait(demand, other, { hasService, patience: 0 });
      const news = caller || task ? undefined : hostStart.news(name);
      if (news) return news;
    }
    demand.service = service;
    if (service) this.#grant(demand, [service], task);
    return undefined;
  }

  /** A call to all providers waits for each of them: for its reload to end, and for its start. */
  #admitToAll(demand: Demand, all: NonNullable<Demand["all"]>): Promise<unknown> | undefined {
    const { registry, catalog, scheduler, hostStart, environment } = this.#state;
    const { name, filter, caller, parent } = demand;
    const task = taskBehind(parent);
    if (task && task === scheduler.running) this.#direct.add(demand);
    if (catalog.providers.get(name).some(({ state }) => state === "SLEEPING")) this.#starter.wake(name);
    const holds = this.#gate.holdsOnAll(demand);
    const hold = this.#gate.holdOf(demand, undefined);
    if (hold) {
      const hasService = holds.every(([one, own]) => one.canAnswer(own));
      return this.#wait(demand, this.#gate.latchOf(hold), { hasService, patience: 0 });
    }

    const present = registry.matching(name, filter, caller);
    const starts = [
      ...present.map(startBehind),
      ...this.#startsFor(demand, undefined),
      ...this.#requestsFor(name),
    ].filter((other): other is Task => other !== undefined && !other.done);
    const start = starts.find((other) => other !== task && !demand.skipped?.has(other));
    if (start) {
      // One patience covers all the providers.
      all.patientUntil ??= performance.now() + (task && !all.catchesUp ? this.#patience(demand) : 0);
      return this.#wait(demand, start, { hasService: false, patience: all.patientUntil - performance.now() });
    }
    const news = caller || parent ? undefined : hostStart.news(name);
    if (news) return news;

    const withdrawn = registry.hidden(name, filter).filter((record) => this.#isOnItsWayBack(record));
    all.records = [...present, ...withdrawn].sort(byRank);
    const reloading = holds.flatMap(([{ bundle, services, hasStopped }, own]) => {
      const [old] = services.get(name) ?? NONE;
      return (bundle ? !own && old && bundle.handle : hasStopped && old?.owner?.handle) || NONE;
    });
    const starting = catalog.providers
      .get(name)
      .filter((bundle) => starts.includes(this.#starter.startOf(bundle) as Task))
      .flatMap(({ handle }) => (present.some(({ owner }) => owner?.handle === handle) ? NONE : handle));
    const absent = [...reloading, ...starting].filter((provider) => provider !== caller?.handle);
    if (absent.length > 0) all.absent = new Set(absent);
    for (const { name: bundle } of all.catchesUp || this.#state.halted ? NONE : (all.absent ?? NONE)) {
      const message = `a call to every ${name} goes ahead without ${bundle}, whose start waits for that call`;
      environment.logger?.warn({ bundle, service: name }, message);
    }
    this.#grant(demand, all.records, task);
    demand.isRepeatable &&= starts.length === 0 && !hostStart.isUnderWay;
    return undefined;
  }

  async #wait(demand: Demand, task: Task, held: Held): Promise<void> {
    // A bundle's stop may come to wait for a call of that bundle.
    await this.#state.scheduler.waits.add(task, (demand.caller && demand.call) ?? demand.parent, held);
    demand.skipped = task.done ? undefined : (demand.skipped ?? new Set()).add(task);
  }

  /**
   * A request to a server that an activator has opened looks like a call of that activator. So in a reload, a call
   * whose provider needs the activator to finish first waits all the same, for half of the time that the start has.
   */
  #patience(demand: Demand): number {
    const isReturning = [...this.#gate.on(demand.name)].some((hold) => hold.hasStopped);
    return isReturning && !this.#direct.has(demand) ? this.#state.environment.timeouts.startTimeout / 2 : 0;
  }

  /** The best match; or a hidden service that the call has a claim to. */
  #serviceFor({ name, filter, parent }: Demand, found: ServiceRecord | undefined): ServiceRecord | undefined {
    if (found && !this.#gate.covers(name)) return found;
    const isClaimed = (record: ServiceRecord): boolean =>
      record.phase === "withdrawn"
        ? this.#isOnItsWayBack(record)
        : !found && callsAround(parent).some(({ held }) => held.some(({ owner }) => owner === record.owner));
    const hidden = this.#state.registry.hidden(name, filter).find(isClaimed);
    return hidden && (!found || byRank(hidden, found) < 0) ? hidden : found;
  }

  /** Whether a withdrawn service still takes calls, as its owner is expected to register it again. */
  #isOnItsWayBack(record: ServiceRecord): boolean {
    return [...this.#gate.on(record.name)].some(
      ({ bundle, services }) => !bundle && services.get(record.name)?.has(record),
    );
  }

  /** The starts that may bring the service, or a better one. */
  #startsFor({ name, caller, call }: Demand, service: ServiceRecord | undefined): (Task | undefined)[] {
    const starts = [startBehind(service)];
    const add = (bundle: BundleRecord): void => {
      // While the old revision serves, only the bundles that restart with it wait for the new one.
      if (!bundle.overlap || (caller?.overlay && caller.overlay === this.#starter.restartOf(bundle)?.overlay))
        starts.push(this.#starter.startOf(bundle));
    };
    // Only a provider's first use delays the calls that another can answer, as nobody knows yet what it will register.
    // A sandboxed provider outranks none.
    const isWaking = (bundle: BundleRecord): boolean =>
      bundle.manifest.activation === "lazy" &&
      !bundle.source.sandbox &&
      ![...this.#gate.on(name)].some((hold) => hold.bundle === bundle && hold.services.get(name)?.size);
    for (const bundle of this.#state.catalog.providers.get(name))
      if (!call || !service || isWaking(bundle)) add(bundle);
    if (!call || !service) for (const { bundle } of this.#gate.on(name)) if (bundle) add(bundle);
    return starts;
  }

  /** What else may bring a missing service: a request on its provider that has not ended, or the rest of its reload. */
  #otherSources(name: string): (Task | undefined)[] {
    return [
      ...this.#requestsFor(name),
      ...[...this.#gate.on(name)].flatMap((hold) => (hold.hasStopped ? [...hold.group.members] : [])),
    ];
  }

  #requestsFor(name: string): (Task | undefined)[] {
    return this.#state.catalog.providers
      .get(name)
      .map((bundle) => (bundle.activation || bundle.overlap ? undefined : this.#state.requests.get(bundle)));
  }

  /** The tracker callbacks that may register the service, as when a component has just got what it needs. */
  #callbacksFor(demand: Demand): Task[] {
    const { callbacks, catalog, scheduler } = this.#state;
    let groups = this.#promising.get(demand);
    if (!groups) {
      const providers = callbacks.size > 0 ? possibleProviders(catalog, demand.name) : undefined;
      const related = [...callbacks].filter(([, party]) => providers?.has(catalog.of(party)));
      groups = new Set(related.map(([task]) => scheduler.groupOf(task)));
      this.#promising.set(demand, groups);
    }
    return [...callbacks.keys()].filter(({ group }) => group && groups.has(group));
  }

  #grant(demand: Demand, services: readonly ServiceRecord[], task: Task | undefined): void {
    const { timeouts, logger } = this.#state.environment;
    demand.isRepeatable = !task && !this.#gate.covers(demand.name);
    // Its time begins anew, however long a drain has waited for it to be admitted.
    if (demand.call?.drain)
      Object.assign(demand.call.drain, { deadline: performance.now() + timeouts.drainTimeout, isGivenUp: false });
    for (const service of services) {
      const owner = activationOf(service.owner);
      if (owner && !(task && this.#isPartOfReload(task, owner, demand.name))) owner.hasServed = true;
      if (owner?.stage !== "closed" || !owner.handOver || owner.takesOwnCalls) continue;
      const message = `a stop awaits ${service.name}, whose provider has handed over; what this call changes is not kept`;
      logger?.warn({ bundle: owner.handle.name, service: service.name }, message);
    }
  }

  #isPartOfReload({ group }: Task, provider: Activation, name: string): boolean {
    const bundle = this.#state.catalog.of(provider);
    const restart = bundle && this.#starter.restartOf(bundle);
    return (
      group !== undefined && (group === restart?.group || [...this.#gate.on(name)].some((hold) => hold.group === group))
    );
  }
}

/** The start of the service's provider, if that has not ended. */
function startBehind(service: ServiceRecord | undefined): Task | undefined {
  const owner = activationOf(service?.owner);
  return owner?.sequence === 0 ? owner.task : undefined;
}

/** The bundles that declare the service or have a component for it, and likewise for the services that those await. */
function possibleProviders(catalog: Catalog, service: string): Set<BundleRecord | undefined> {
  const idle = [...catalog.bundles.values()].flatMap((bundle) =>
    idleComponents(bundle.activation?.activator).map((component) => ({ bundle, ...component })),
  );
  const providers = new Set<BundleRecord>();
  const names = new Set([service]);
  for (const name of names) {
    for (const bundle of catalog.providers.get(name)) {
      providers.add(bundle);
      if (!bundle.activation) for (const required of bundle.manifest.services.requires) names.add(required);
    }
    for (const { bundle, awaits } of idle.filter(({ provides }) => provides.includes(name))) {
      providers.add(bundle);
      if (awaits !== undefined) names.add(awaits);
    }
  }
  return providers;
}
