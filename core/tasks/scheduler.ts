import { AsyncContext } from "./async-context.js";
import { type Follower, type Steps, Task, TaskGroup, taskBehind } from "./task.js";
import { Waits } from "./waits.js";
import { whenAwaited } from "./when-awaited.js";

/** Runs the host's operations from a queue, so that no chain of bundles can overflow the stack. */
export class Scheduler {
  readonly context = new AsyncContext();
  readonly waits = new Waits();
  readonly #report: (error: unknown) => void;
  #ready: Task[] = [];
  #idle: (() => void)[] = [];
  #running: Task | undefined;
  #live = 0;
  #isRunningQueue = false;

  /** `report` gets the failures of tasks that nobody awaits. */
  constructor(report: (error: unknown) => void) {
    this.#report = report;
  }

  /** The task whose steps are on the stack. */
  get running(): Task | undefined {
    return this.#running;
  }

  /** As `running`, for code that is itself a step. */
  get current(): Task {
    if (!this.#running) throw new Error("no task is running");
    return this.#running;
  }

  /** The unfinished task whose bundle code is running, or has led to what is running. */
  get caller(): Task | undefined {
    return taskBehind(this.context.current);
  }

  /** Starts a task, in a microtask at the earliest. */
  spawn<T>(steps: Steps<T>): Task<T> {
    const task = this.#begin(new Task(steps));
    this.#enqueue(task);
    return task;
  }

  /** A task that ends when all of these have. */
  join(tasks: readonly Task[]): Task {
    return this.spawn(waitFor(tasks));
  }

  /** A task without steps, which lasts until `finish`. `owner` is the task that will finish it. */
  latch(owner?: Task): Task {
    const task = this.#begin(new Task());
    task.waitingOn = owner;
    return task;
  }

  groupOf(task: Task): TaskGroup {
    if (!task.group) this.#begin(new TaskGroup()).add(task);
    return task.group as TaskGroup;
  }

  /** Puts a task in the group of the one that has caused it, if the running code belongs to any. */
  adopt<T>(task: Task<T>): Task<T> {
    const cause = this.caller ?? this.#running;
    if (cause) this.groupOf(cause).add(task);
    return task;
  }

  finish(task: Task): void {
    if (task.done) return;
    const { followers, group } = task;
    task.done = true;
    task.steps = task.waitingOn = task.followers = task.group = undefined;
    let isHeard = false;
    for (let index = 0; followers && index < followers.length; index++) {
      const follower = followers[index] as Task | Follower;
      if (!(follower instanceof Task)) isHeard = follower.finished(task) || isHeard;
      else if (--follower.pending === 0) this.#enqueue(follower);
    }
    if (task.failure && !isHeard) this.#report(task.failure.error);
    // A finished task can stay reachable from a timer or socket that its code made.
    task.failure = task.result = undefined;
    if (group?.members.delete(task) && group.members.size === 0) this.finish(group);
    if (--this.#live > 0) return;
    this.context.release();
    for (const resolve of this.#idle.splice(0)) resolve();
  }

  /** The outcome of an unfinished task; or `undefined`, early, if the task turns out to wait for the caller. */
  outcome<T>(task: Task<T>): Promise<T | undefined> {
    return this.waits.add(task, this.context.current);
  }

  /** For the promise that a public operation returns: notes it if a `use` call awaits that. */
  offer<T>(promise: Promise<T>): Promise<T> {
    const call = this.context.current;
    if (!call || call instanceof Task) return promise;
    return whenAwaited(promise, () => {
      call.awaitedOperations = (call.awaitedOperations ?? 0) + 1;
      this.waits.lookSoon();
      const end = (): void => void (call.awaitedOperations as number)--;
      promise.then(end, end);
    });
  }

  /** Resolves when no task is left; at once for bundle code that is part of one. */
  async idle(): Promise<void> {
    while (this.#live > 0 && !this.caller) await new Promise<void>((resolve) => this.#idle.push(resolve));
  }

  #begin<T extends Task>(task: T): T {
    if (this.#live++ === 0) this.context.retain();
    return task;
  }

  #enqueue(task: Task): void {
    if (this.#ready.push(task) > 1 || this.#isRunningQueue) return;
    // The steps of a task are no part of the call that happened to ask for it.
    void Promise.resolve().then(() => this.context.outside(this.#runQueue));
  }

  readonly #runQueue = (): void => {
    this.#isRunningQueue = true;
    while (this.#ready.length > 0) {
      const batch = this.#ready;
      this.#ready = [];
      batch.forEach(this.#resume);
    }
    this.#isRunningQueue = false;
  };

  readonly #resume = (task: Task): void => this.#advance(task, undefined, false);

  #advance(task: Task, input: unknown, thrown: boolean): void {
    const steps = task.steps as Steps<unknown>;
    task.waitingOn = undefined;
    this.#running = task;
    try {
      let step = thrown ? steps.throw(input) : steps.next(input);
      for (; !step.done; step = steps.next()) if (this.#suspend(task, step.value)) return;
      task.result = step.value;
    } catch (error) {
      task.failure = { error };
    } finally {
      this.#running = undefined;
    }
    this.finish(task);
  }

  /** False if there is nothing to wait for. */
  #suspend(task: Task, awaited: Task | readonly Task[] | PromiseLike<unknown>): boolean {
    if (awaited instanceof Task) {
      if (awaited.done) return false;
      task.pending = 1;
      awaited.follow(task);
    } else if ("then" in awaited) {
      awaited.then(
        (value) => this.#advance(task, value, false),
        (error) => this.#advance(task, error, true),
      );
      return true;
    } else {
      for (let index = 0; index < awaited.length; index++) {
        const other = awaited[index] as Task;
        if (other.done) continue;
        task.pending++;
        other.follow(task);
      }
      if (task.pending === 0) return false;
    }
    task.waitingOn = awaited;
    this.waits.lookSoon();
    return true;
  }
}

function* waitFor(tasks: readonly Task[]): Steps {
  yield tasks;
}
