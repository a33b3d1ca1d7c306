/**
 * The body of a task. It yields a task or an array of tasks to wait for them, or a promise to get its value.
 * Generators rather than async functions, for two reasons: synchronous activators then cost no promise, and the
 * scheduler sees who waits for whom.
 */
export type Steps<T = void> = Generator<Task | readonly Task[] | PromiseLike<unknown>, T, unknown>;

/** What a piece of code runs for: a task of the host, or a `use` call. */
export interface Activity {
  readonly done: boolean;
  /** The activity whose code began this one. A task has none. */
  readonly parent?: Activity | undefined;
  /** How many operations of the host, such as an update, a call is awaiting. */
  awaitedOperations?: number;
  /** Tells a call that the operation which it awaits will not wait for it in turn. */
  excuse?(): void;
}

export interface Follower {
  /** Returns whether somebody will see the task's failure. */
  finished(task: Task): boolean;
}

export class Task<T = unknown> implements Activity {
  done = false;
  result: T | undefined;
  failure: { readonly error: unknown } | undefined;
  /** The tasks that it waits for; or, in a drain, the calls. */
  waitingOn: Activity | Iterable<Activity> | undefined;
  /** How many of the tasks that it waits for are not done. */
  pending = 0;
  followers: (Task | Follower)[] | undefined;
  steps: Steps<T> | undefined;
  group: TaskGroup | undefined;

  constructor(steps?: Steps<T>) {
    this.steps = steps;
  }

  follow(follower: Task | Follower): void {
    if (this.followers) this.followers.push(follower);
    else this.followers = [follower];
  }
}

/** An operation and the tasks that it has caused, such as tracker callbacks. It is done when all of them are. */
export class TaskGroup extends Task {
  readonly members = new Set<Task>();
  override waitingOn: Iterable<Task> | undefined = this.members;

  add(task: Task): void {
    task.group = this;
    this.members.add(task);
  }

  onEnd(action: () => void): void {
    this.follow({ finished: () => Boolean(void action()) });
  }
}

/** The activity itself or, if that has ended, the nearest of its ancestors that has not. */
export function unfinished(activity: Activity | undefined): Activity | undefined {
  let nearest = activity;
  while (nearest?.done) nearest = nearest.parent;
  return nearest;
}

/** The activity and its ancestors, as far as they have not ended. A task can only be the last. */
export function lineage(activity: Activity | undefined): Activity[] {
  const all: Activity[] = [];
  for (let next = unfinished(activity); next; next = unfinished(next.parent)) all.push(next);
  return all;
}

/** The unfinished task whose bundle code has led to this activity. */
export function taskBehind(activity: Activity | undefined): Task | undefined {
  let next = unfinished(activity);
  while (next && !(next instanceof Task)) next = unfinished(next.parent);
  return next;
}
