import type { Scheduler } from "./scheduler.js";
import type { Task } from "./task.js";

/** Sorts tasks into stages as they are made: each stage waits for the one before. */
export class Stages {
  readonly #scheduler: Scheduler;
  #key: number | undefined;
  #tasks: Task[] = [];
  #barrier: Task | undefined;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** What a task of the present stage has to wait for. */
  get barrier(): Task | undefined {
    return this.#barrier;
  }

  /** Begins a new stage, unless `key` is that of the present one. */
  enter(key: number): void {
    if (key !== this.#key && this.#tasks.length > 0) {
      this.#barrier = this.#scheduler.join(this.#barrier ? [this.#barrier, ...this.#tasks] : this.#tasks);
      this.#tasks = [];
    }
    this.#key = key;
  }

  add(task: Task): void {
    this.#tasks.push(task);
  }
}
