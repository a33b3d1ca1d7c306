import { type Call, callsAround, type Demand } from "./call.js";
import { type Filter, ParsedFilter } from "./filter.js";
import type { Party, ServiceRecord } from "./record.js";
import type { Memo, Registry } from "./registry.js";
import type { Scope } from "./scope.js";
import type { BundleIdentity } from "./types.js";

/** Where a call to all providers goes. */
export interface Targets {
  readonly records: readonly ServiceRecord[];
  /** The object of each record. */
  readonly services: readonly unknown[];
  /** As in `Demand`. */
  readonly absent?: ReadonlySet<BundleIdentity> | undefined;
}

/** Gets a consumer its objects for some services. `release` gives them back, if the consumer has stopped. */
export type Pin = (records: readonly ServiceRecord[]) => { services: unknown[]; release?(): void };

type Body = (call: Call, targets: Targets) => Promise<unknown>;
type Pick = (present: readonly ServiceRecord[]) => ServiceRecord[];

/** For one name. Filters can be made from users' text, and so be without number. */
export const MAX_REMEMBERED_FILTERS = 1000;
/** Names can be made from users' text too, and need no provider. */
const MAX_REMEMBERED_NAMES = 10_000;

/** Makes one consumer's calls to all the providers of a name, for `useAll` and the hooks. */
export class Gatherer implements Memo {
  readonly registry: Registry;
  readonly party: Party | undefined;
  readonly #scope: Scope;
  readonly #pin: Pin;
  /** By name, then by filter. */
  readonly #targets = new Map<string, Map<string | Filter | undefined, Targets>>();

  constructor(registry: Registry, scope: Scope, pin: Pin) {
    this.registry = registry;
    this.party = scope.party;
    this.#scope = scope;
    this.#pin = pin;
  }

  /** `body` is an async function, and `catchesUp` is as in `Demand`. A drain tells calls apart by `callback`. */
  call(
    name: string,
    filter: Call["filter"],
    catchesUp: boolean,
    body: Body,
    callback: object = body,
  ): Promise<unknown> {
    const { calls } = this.registry.hooks;
    const call = calls.begin(name, filter, callback as () => unknown, this.party);
    const known = this.#targets.get(name)?.get(filter);
    return known ? calls.runAll(call, known.records, body, known) : this.#callSlowly(call, catchesUp, body);
  }

  /** Goes on with what an earlier call has begun, so the consumer may have stopped since. */
  callSome(name: string, filter: Call["filter"], pick: Pick, body: Body): Promise<unknown> {
    const call = this.registry.hooks.calls.begin(name, filter, body as () => unknown, this.party);
    return this.#callSlowly(call, false, body, pick);
  }

  forget(name: string): void {
    this.#targets.delete(name);
  }

  forgetAll(): void {
    for (const name of this.#targets.keys()) this.registry.dismiss(name, this);
    this.#targets.clear();
  }

  async #callSlowly(call: Call, catchesUp: boolean, body: Body, pick?: Pick): Promise<unknown> {
    const { hooks } = this.registry;
    const { name, caller, parent } = call;
    let pinned: ReturnType<Pin> | undefined;
    try {
      if (!pick && !callsAround(parent).some((outer) => outer.involves(caller))) this.#scope.check("use a service");
      const all: Demand["all"] = { catchesUp };
      const demand: Demand = { name, filter: this.registry.filter(call.filter), caller, parent, call, all };
      call.demand = demand;
      let wait = hooks.admit(demand);
      const since = wait && hooks.calls.now;
      for (; wait; wait = hooks.admit(demand)) await wait;
      const records = pick ? pick(all.records ?? []) : (all.records ?? []);
      if (since) hooks.calls.held(records, since);
      pinned = this.#pin(records);
      const targets = { records, services: pinned.services, absent: all.absent };
      if (demand.isRepeatable && !pick && !pinned.release) this.#remember(call, demand.filter, targets);
      return await hooks.calls.runAll(call, records, body, targets);
    } finally {
      hooks.calls.end(call);
      pinned?.release?.();
    }
  }

  #remember(call: Call, filter: Filter | undefined, targets: Targets): void {
    const { name } = call;
    // A filter of the user's own making may answer differently each time, and a factory may have changed the registry.
    if (filter && !(filter instanceof ParsedFilter)) return;
    const present = this.registry.matching(name, filter, this.party);
    if (present.length !== targets.records.length || present.some((one, at) => one !== targets.records[at])) return;
    if (this.#targets.size >= MAX_REMEMBERED_NAMES) this.forgetAll();
    const byFilter = this.#targets.get(name) ?? new Map();
    if (byFilter.size >= MAX_REMEMBERED_FILTERS) byFilter.clear();
    this.#targets.set(name, byFilter.set(call.filter, targets));
    this.registry.remember(name, this);
  }
}
