import { setImmediate } from "node:timers";
import { after } from "./deadline.js";
import { type Activity, type Follower, lineage, Task } from "./task.js";

/** How a held `use` call waits, if what it waits for turns out to be waiting for it. */
export interface Held {
  /** It has a service to go to at once, so a call in flight that is waited for is reason enough to let it go. */
  readonly hasService: boolean;
  /** Milliseconds for which it waits all the same, as its caller may not be awaiting it. */
  readonly patience: number;
}

/** Milliseconds that a call must have awaited an operation before it is excused. It may be racing it with a timer. */
export const EXCUSE_AFTER = 500;

/** Settles a promise as a task ends. */
class Outcome implements Follower {
  constructor(
    readonly resolve: (value: unknown) => void,
    /** Absent for a held call, which only asks again. */
    readonly reject: ((error: unknown) => void) | undefined,
  ) {}

  finished({ failure, result }: Task): boolean {
    if (failure && this.reject) this.reject(failure.error);
    else this.resolve(result);
    return this.reject !== undefined;
  }
}

/** The code of a task or a call awaits a task. */
class Wait implements Follower {
  readonly since = performance.now();
  /** The host has given up on the caller, which may never look at the outcome. */
  abandoned = false;
  /** Cancels the look that is planned for when the wait is old enough to be cut. */
  cancelLook: (() => void) | undefined;

  constructor(
    readonly task: Task,
    readonly caller: Activity,
    readonly held: Held | undefined,
    readonly outcome: Outcome,
    readonly all: Set<Wait>,
  ) {}

  finished(task: Task): boolean {
    this.cancelLook?.();
    return this.all.delete(this) && this.outcome.finished(task) && !this.abandoned;
  }
}

/** The tasks that each activity is waiting for. */
type Edges = ReadonlyMap<Activity, readonly Wait[]>;

/**
 * Keeps bundle code from deadlocking the host. When an activator awaits an operation that waits for that very
 * activator, its wait is cut: it returns early, and the operation goes on afterwards. When a `use` call does the same,
 * the call is excused from the drain instead, and gets the operation's true outcome.
 */
export class Waits {
  readonly #waits = new Set<Wait>();
  #isLookPlanned = false;

  /** The outcome of an unfinished task; or `undefined`, early, if the wait is cut. */
  add<T>(task: Task<T>, caller: Activity | undefined, held?: Held): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      if (task.done) return resolve(undefined);
      const outcome = new Outcome(resolve as (value: unknown) => void, held ? undefined : reject);
      if (!caller) return task.follow(outcome);
      const wait = new Wait(task, caller, held, outcome, this.#waits);
      task.follow(wait);
      this.#waits.add(wait);
      this.lookSoon();
    });
  }

  /** The activity, and all that it or its code waits for, however indirectly. */
  awaitedBy(activity: Activity): Set<Activity> {
    return reach(activity, this.#edges());
  }

  /** Those of the calls that are waiting for some work of the host which does not itself wait for `task`. */
  delayedElsewhere<A extends Activity>(calls: readonly A[], task: Task): A[] {
    const edges = this.#edges();
    return calls.filter((call) => edges.get(call)?.some((wait) => !reach(wait.task, edges).has(task)));
  }

  /** Whether a call of the task's code is held for some work of the host which does not itself wait for the task. */
  isHeldElsewhere(task: Task): boolean {
    const edges = this.#edges();
    return edges.get(task)?.some((wait) => wait.held && !reach(wait.task, edges).has(task)) ?? false;
  }

  /** From now on, failures of the operations that this task's code has asked for are reported as well. */
  abandon(task: Task): void {
    for (const wait of this.#waits) if (lineage(wait.caller).includes(task)) wait.abandoned = true;
  }

  /** A deadlock does not go away, so one look for each turn of the event loop finds it. */
  lookSoon(): void {
    if (this.#isLookPlanned || this.#waits.size === 0) return;
    this.#isLookPlanned = true;
    setImmediate(() => {
      this.#isLookPlanned = false;
      this.#look();
    });
  }

  #look(): void {
    const edges = this.#edges();
    let reached = new Map<Task, Set<Activity>>();
    // Letting a held call go does the least harm, so those come first. The newest wait has closed the circle.
    const waits = [...this.#waits].reverse().sort((a, b) => Number(!a.held) - Number(!b.held));
    for (const wait of waits) {
      const callers = waitersOf(wait);
      if (callers.length === 0) continue;
      const awaited = reached.get(wait.task) ?? reach(wait.task, edges);
      reached.set(wait.task, awaited);
      const inCircle = callers.filter((caller) => awaited.has(caller));
      if (inCircle.length === 0) continue;
      if (wait.held?.hasService || inCircle.at(-1) instanceof Task) {
        if (!this.#isOlderThan(wait, wait.held?.patience ?? 0)) continue;
        this.#waits.delete(wait);
        wait.outcome.resolve(undefined);
        reached = new Map([[wait.task, awaited]]);
      } else if (!wait.held && this.#isOlderThan(wait, EXCUSE_AFTER)) for (const call of inCircle) call.excuse?.();
    }
  }

  /** If it is not, the next look comes when it is. */
  #isOlderThan(wait: Wait, milliseconds: number): boolean {
    const left = wait.since + milliseconds - performance.now();
    wait.cancelLook?.();
    if (left > 0) wait.cancelLook = after(Math.ceil(left), () => this.lookSoon());
    return left <= 0;
  }

  #edges(): Edges {
    const edges = new Map<Activity, Wait[]>();
    for (const wait of this.#waits) {
      for (const caller of waitersOf(wait)) edges.get(caller)?.push(wait) ?? edges.set(caller, [wait]);
    }
    return edges;
  }
}

/** A call often asks for an operation and goes on without it. An activator is taken to await all that it asks for. */
function waitersOf({ caller, held }: Wait): Activity[] {
  const all = lineage(caller);
  return held || caller.awaitedOperations ? all : all.filter((activity) => activity instanceof Task);
}

function reach(from: Activity, edges: Edges): Set<Activity> {
  const reached = new Set([from]);
  for (const activity of reached) {
    if (activity.done) continue;
    const next = activity instanceof Task ? activity.waitingOn : undefined;
    if (next) for (const other of "done" in next ? [next] : next) reached.add(other);
    for (const wait of edges.get(activity) ?? []) if (wait.all.has(wait)) reached.add(wait.task);
  }
  return reached;
}
