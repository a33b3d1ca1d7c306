import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate } from "node:timers";

/**
 * The body of a task. It yields a task or an array of tasks to wait for them, or a promise to get its value.
 * Generators rather than async functions, for two reasons: synchronous activators then cost no promise, and the
 * scheduler sees who waits for whom.
 */
export type Steps<T = void> = Generator<Task | readonly Task[] | PromiseLike<unknown>, T, unknown>;

export class Task<T = unknown> {
  done = false;
  result: T | undefined;
  failure: { readonly error: unknown } | undefined;
  waitingOn: Task | readonly Task[] | undefined;
  /** How many of `waitingOn` are not done. */
  pending = 0;
  followers: (Task | Call)[] | undefined;
  steps: Steps<T> | undefined;

  constructor(steps?: Steps<T>) {
    this.steps = steps;
  }
}

/** Somebody awaits a task through the public API. `caller` is the task whose bundle code made the call. */
interface Call {
  readonly task: Task;
  readonly caller: Task | undefined;
  cut: boolean;
  /** The host has given up on the caller, which may never look at the outcome. */
  abandoned?: boolean;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** The calls under way, by caller. */
type Callees = ReadonlyMap<Task | undefined, readonly Call[]>;

/**
 * Runs the host's operations without recursion, and without deadlock: when bundle code awaits an operation that in turn
 * waits for that very code, the call returns early and the operation goes on afterwards.
 */
export class Scheduler {
  readonly #report: (error: unknown) => void;
  readonly #callers = new AsyncLocalStorage<Task | undefined>();
  readonly #calls = new Set<Call>();
  #ready: Task[] = [];
  #idle: (() => void)[] = [];
  #current: Task | undefined;
  #live = 0;
  #draining = false;
  #checking = false;
  #resting = false;

  /** `report` gets the failures of tasks that nobody awaits. */
  constructor(report: (error: unknown) => void) {
    this.#report = report;
  }

  /** The task whose steps are running. */
  get current(): Task {
    if (!this.#current) throw new Error("no task is running");
    return this.#current;
  }

  /** The unfinished task whose bundle code is running, or led to what is running. */
  get caller(): Task | undefined {
    const task = this.#callers.getStore();
    return task?.done ? undefined : task;
  }

  /** Starts a task, in a microtask at the earliest. */
  spawn<T>(steps: Steps<T>): Task<T> {
    const task = new Task(steps);
    this.#live++;
    this.#enqueue(task);
    return task;
  }

  /** A task that ends when all of these have. */
  join(tasks: readonly Task[]): Task {
    return this.spawn(waitFor(tasks));
  }

  /** A task without steps, which lasts until `finish`, and which `owner` holds up. */
  latch(owner?: Task): Task {
    const task = new Task();
    task.waitingOn = owner;
    this.#live++;
    return task;
  }

  finish(task: Task): void {
    if (task.done) return;
    const followers = task.followers ?? [];
    task.done = true;
    task.steps = task.waitingOn = task.followers = undefined;
    let heard = false;
    for (const follower of followers) {
      if (follower instanceof Task) {
        if (--follower.pending === 0) this.#enqueue(follower);
      } else if (!follower.cut) {
        heard ||= !follower.abandoned;
        this.#calls.delete(follower);
        if (task.failure) follower.reject(task.failure.error);
        else follower.resolve(task.result);
      }
    }
    if (task.failure && !heard) this.#report(task.failure.error);
    // A finished task can stay reachable from a timer or socket that its code made.
    task.failure = task.result = undefined;
    if (--this.#live === 0) this.#rest();
  }

  /** Runs bundle code, so that the calls it makes, now or after an await, are known as this task's. */
  runAs<R>(task: Task, code: () => R): R {
    return this.#callers.run(task, code);
  }

  /** Runs code whose calls are nobody's, although bundle code has led to it. */
  outside<R>(code: () => R): R {
    return this.caller ? this.#callers.run(undefined, code) : code();
  }

  /** The outcome of an unfinished task; or `undefined`, early, if the task turns out to wait for the caller. */
  call<T>(task: Task<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      if (task.done) return resolve(undefined);
      const call: Call = { task, caller: this.caller, cut: false, resolve: resolve as Call["resolve"], reject };
      follow(task, call);
      if (!call.caller) return;
      this.#calls.add(call);
      this.#checkSoon();
    });
  }

  /** The task, and all that it or its bundle code waits for, however indirectly. */
  awaitedBy(task: Task): Set<Task> {
    return reach(task, this.#callees());
  }

  /** From now on, failures of the calls that this task's bundle code has made are reported as well. */
  abandon(task: Task): void {
    for (const call of this.#calls) if (call.caller === task) call.abandoned = true;
  }

  /** Resolves when no task is left; at once for bundle code that is part of one. */
  async idle(): Promise<void> {
    while (this.#live > 0 && !this.caller) await new Promise<void>((resolve) => this.#idle.push(resolve));
  }

  /** Before Node 24, an enabled AsyncLocalStorage slows every promise of the process. This turns it off, if it can. */
  relax(): void {
    if (this.#live === 0) this.#callers.disable();
  }

  #enqueue(task: Task): void {
    if (this.#ready.push(task) === 1 && !this.#draining) void Promise.resolve().then(this.#drain);
  }

  readonly #drain = (): void => {
    this.#draining = true;
    while (this.#ready.length > 0) {
      const batch = this.#ready;
      this.#ready = [];
      for (const task of batch) this.#advance(task, undefined, false);
    }
    this.#draining = false;
  };

  #advance(task: Task, input: unknown, thrown: boolean): void {
    const steps = task.steps as Steps<unknown>;
    task.waitingOn = undefined;
    this.#current = task;
    try {
      let step = thrown ? steps.throw(input) : steps.next(input);
      for (; !step.done; step = steps.next()) if (this.#suspend(task, step.value)) return;
      task.result = step.value;
    } catch (error) {
      task.failure = { error };
    } finally {
      this.#current = undefined;
    }
    this.finish(task);
  }

  /** False if there is nothing to wait for. */
  #suspend(task: Task, awaited: Task | readonly Task[] | PromiseLike<unknown>): boolean {
    if (awaited instanceof Task) {
      if (awaited.done) return false;
      task.pending = 1;
      follow(awaited, task);
    } else if ("then" in awaited) {
      awaited.then(
        (value) => this.#advance(task, value, false),
        (error) => this.#advance(task, error, true),
      );
      return true;
    } else {
      for (const other of awaited) {
        if (other.done) continue;
        task.pending++;
        follow(other, task);
      }
      if (task.pending === 0) return false;
    }
    task.waitingOn = awaited;
    if (this.#calls.size > 0) this.#checkSoon();
    return true;
  }

  /** A deadlock keeps, so one look for each turn of the event loop finds it. */
  #checkSoon(): void {
    if (this.#checking) return;
    this.#checking = true;
    setImmediate(() => {
      this.#checking = false;
      const callees = this.#callees();
      for (const call of [...this.#calls].reverse()) {
        if (call.caller?.done || !reach(call.task, callees, call.caller).has(call.caller as Task)) continue;
        call.cut = true;
        this.#calls.delete(call);
        call.resolve(undefined);
      }
    });
  }

  #callees(): Callees {
    const callees = new Map<Task | undefined, Call[]>();
    for (const call of this.#calls) callees.get(call.caller)?.push(call) ?? callees.set(call.caller, [call]);
    return callees;
  }

  #rest(): void {
    for (const resolve of this.#idle.splice(0)) resolve();
    if (this.#resting) return;
    // Not at once, as turning it on and off for each of a row of operations costs more.
    this.#resting = true;
    process.nextTick(() => {
      this.#resting = false;
      this.relax();
    });
  }
}

function follow(task: Task, follower: Task | Call): void {
  if (task.followers) task.followers.push(follower);
  else task.followers = [follower];
}

function* waitFor(tasks: readonly Task[]): Steps {
  yield tasks;
}

/** Looks no further once it has found `goal`. */
function reach(from: Task, callees: Callees, goal?: Task): Set<Task> {
  const reached = new Set([from]);
  for (const task of reached) {
    if (task === goal) break;
    if (task.done) continue;
    for (const other of [task.waitingOn ?? []].flat()) reached.add(other);
    for (const other of callees.get(task) ?? []) if (!other.cut) reached.add(other.task);
  }
  return reached;
}
