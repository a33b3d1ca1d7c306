import type { AsyncContext } from "../tasks/async-context.js";
import type { Author, Authors } from "../tasks/authors.js";
import type { Measurement } from "../tasks/meter.js";
import { type Activity, lineage, type Task, unfinished } from "../tasks/task.js";
import type { Filter } from "./filter.js";
import type { Party, ServiceRecord } from "./record.js";
import type { BundleIdentity } from "./types.js";

type Callback = (service: never) => unknown;

/** What a `use`, a `useAll` or a `wake` wants, while it asks to be admitted. */
export interface Demand {
  readonly name: string;
  readonly filter: Filter | undefined;
  readonly caller: Party | undefined;
  readonly parent: Activity | undefined;
  /** Absent for `wake`, which wants every provider of the name and calls none. */
  readonly call?: Call;
  /** Present for a `useAll`. */
  readonly all?: {
    /** Whether the caller sees to the providers that are `absent`. */
    readonly catchesUp: boolean;
    /** The services that it is admitted to. */
    records?: ServiceRecord[];
    /** The providers whose start it could not wait for. */
    absent?: Set<BundleIdentity>;
    /** Until when it waits for a start that may be waiting for it. */
    patientUntil?: number;
  };
  /** What it does not wait for, because that is waiting for it. */
  skipped?: Set<Task>;
  /** The service that it is admitted to. */
  service?: ServiceRecord | undefined;
  /** Whether the next call like it can go to that service without asking. */
  isRepeatable?: boolean;
}

/** What the drains know of a call that they have waited for. */
export interface DrainState {
  /** When it has had its `drainTimeout`. */
  deadline: number;
  /** The calls nested in it are not held. */
  isAwaited: boolean;
  /** It is overdue or excused, and no drain waits for it any more. */
  isGivenUp: boolean;
}

/** One `use` or `useAll`, from when it is made until its callback has settled. */
export class Call implements Activity {
  done = false;
  readonly name: string;
  filter: string | Filter | undefined;
  callback: Callback | undefined;
  caller: Party | undefined;
  parent: Activity | undefined;
  /** Present once it is admitted. Until then it has a `demand`. */
  service: ServiceRecord | undefined;
  /** All that a `useAll` is admitted to; `service` is the first. */
  services: readonly ServiceRecord[] | undefined;
  readonly calls: Calls;
  older: Call | undefined;
  newer: Call | undefined;
  // Few calls ever get the fields below, so they take no room in the others.
  /** That of its callback. */
  declare author?: Author | undefined;
  declare measurement?: Measurement | undefined;
  declare demand?: Demand | undefined;
  declare drain?: DrainState;
  declare awaitedOperations?: number;
  /** Told when it ends or is excused. */
  declare listeners?: Set<() => void> | undefined;

  constructor(
    calls: Calls,
    name: string,
    filter: Call["filter"],
    callback: Callback,
    caller: Call["caller"],
    parent: Call["parent"],
  ) {
    this.calls = calls;
    this.name = name;
    this.filter = filter;
    this.callback = callback;
    this.caller = caller;
    this.parent = parent;
  }

  /** The services that it keeps from going. */
  get held(): readonly ServiceRecord[] {
    return this.services ?? (this.service ? [this.service] : []);
  }

  /** Whether the party has made it, or serves it. */
  involves(party: Party | undefined): boolean {
    return this.caller === party || this.held.some(({ owner }) => owner === party);
  }

  excuse(): void {
    this.drain = { deadline: 0, isAwaited: false, isGivenUp: true };
    for (const listener of this.listeners ?? []) listener();
  }
}

/** The unfinished calls of one host. A linked list, as a Set would cost more than all the rest of a call. */
export class Calls {
  readonly context: AsyncContext;
  #newest: Call | undefined;

  constructor(context: AsyncContext) {
    this.context = context;
  }

  get isEmpty(): boolean {
    return this.#newest === undefined;
  }

  filter(test: (call: Call) => boolean): Call[] {
    const calls: Call[] = [];
    for (let call = this.#newest; call; call = call.older) if (test(call)) calls.push(call);
    return calls;
  }

  begin(name: string, filter: Call["filter"], callback: Callback, caller: Party | undefined): Call {
    const call = new Call(this, name, filter, callback, caller, this.context.current);
    call.older = this.#newest;
    if (this.#newest) this.#newest.newer = call;
    else this.context.retain();
    this.#newest = call;
    return call;
  }

  /** The time at which a call begins to wait, if that is measured. */
  get now(): number | undefined {
    return this.context.authors?.recorder && performance.now();
  }

  /** The running code has waited for these services since that time. */
  held(records: readonly ServiceRecord[], since: number): void {
    this.context.authors?.recorder?.held(records, since, this.context.authors.current);
  }

  run(call: Call, record: ServiceRecord, service: unknown): Promise<unknown> {
    const { authors } = this.context;
    const callback = authors ? asAuthor(authors, record, call) : (call.callback as Callback);
    call.service = record;
    try {
      return this.context.run(call, invoke, callback, service).then(succeeded.bind(call), failed.bind(call));
    } catch (error) {
      call.measurement?.fail(error);
      this.end(call);
      return Promise.reject(error);
    }
  }

  /** Runs a call that has several services, or none. */
  runAll<A>(
    call: Call,
    records: readonly ServiceRecord[],
    body: (call: Call, argument: A) => Promise<unknown>,
    argument: A,
  ): Promise<unknown> {
    call.service = records[0];
    call.services = records;
    call.demand &&= undefined;
    if (this.context.authors) call.author = this.context.authors.current;
    return this.context.run(call, body, call, argument).then(succeeded.bind(call), failed.bind(call));
  }

  end(call: Call): void {
    if (call.done) return;
    call.measurement?.end();
    const { older, newer, listeners } = call;
    if (older) older.newer = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    if (!this.#newest) this.context.release();
    // A socket or timer that was made during the call refers to it, and must not keep a revision in memory.
    call.done = true;
    call.parent = unfinished(call.parent);
    call.filter = call.callback = call.caller = call.service = call.services = call.older = call.newer = undefined;
    if (call.demand) call.demand = undefined;
    if (!listeners) return;
    call.listeners = undefined;
    for (const listener of listeners) listener();
  }
}

/** A thenable, such as a query builder, begins its work when it is resolved, so that is part of the call. */
function invoke(callback: Callback, service: unknown): Promise<unknown> {
  return Promise.resolve(callback(service as never));
}

function asAuthor(authors: Authors, record: ServiceRecord, call: Call): Callback {
  const measurement = authors.recorder?.begin("use", record, authors.current);
  const callback = authors.marked(call.caller, call.callback as Callback);
  call.measurement = measurement;
  call.author = authors.ofCall(record, call.caller, measurement);
  return measurement?.within ? traced(measurement.within, callback) : callback;
}

function traced(within: NonNullable<Measurement["within"]>, callback: Callback): Callback {
  return (service) => within(() => invoke(callback, service));
}

function succeeded(this: Call, value: unknown): unknown {
  this.calls.end(this);
  return value;
}

function failed(this: Call, error: unknown): never {
  this.measurement?.fail(error);
  this.calls.end(this);
  this.calls.context.authors?.passOn(error);
  throw error;
}

/** The unfinished calls in which the code of this activity is nested. */
export function callsAround(activity: Activity | undefined): Call[] {
  return lineage(activity).filter((one) => one instanceof Call);
}

/** Resolves when all of these calls have ended. */
export function endOf(calls: readonly Call[]): Promise<void> {
  return new Promise((resolve) => onEnd(calls, (call) => call.done, resolve));
}

/** Calls `action` once each of the calls has become `isOver`, unless the function that this gives is called first. */
export function onEnd(calls: readonly Call[], isOver: (call: Call) => boolean, action: () => void): () => void {
  const left = new Map<Call, () => void>();
  for (const call of calls.filter((one) => !isOver(one))) {
    const listener = (): void => {
      if (isOver(call) && left.delete(call) && left.size === 0) action();
    };
    left.set(call, listener);
    call.listeners = (call.listeners ?? new Set()).add(listener);
  }
  if (left.size === 0) action();
  return () => {
    for (const [call, listener] of left) call.listeners?.delete(listener);
  };
}
