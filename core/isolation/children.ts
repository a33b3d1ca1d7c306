import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { childrenOfThread, processTable } from "./process-table.js";
import type { ChildNotice } from "./worker-data.js";

/** The processes that one worker has started, and theirs, as the host sees them. */
export class Children {
  readonly #port: MessagePort;
  /** Those that the worker has announced, and whose end it has not seen. No other process can get their numbers. */
  readonly #announced = new Set<number>();
  /** When each process that was found began. It is remembered, as the link to it goes when its parent ends. */
  readonly #found = new Map<number, string>();
  readonly #asked = new Set<number>();

  constructor(port: MessagePort) {
    this.#port = port;
    port.on("message", (notice: ChildNotice) => this.#note(notice)).unref();
  }

  /** Whether the worker has yet to see the end of a child. If it is terminated first, the child stays a zombie. */
  get awaited(): boolean {
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      this.#note(next.message);
    }
    return this.#announced.size > 0;
  }

  /**
   * Sends each process SIGTERM, once, or with `force` SIGKILL, and tells whether any still ran. The thread's `systemId`
   * leads to the child of a synchronous call, whose number the worker learns only when it has ended.
   */
  signal(force: boolean, systemId: number | undefined): boolean {
    const running = this.#running(systemId).filter((pid) => send(pid, 0));
    for (const pid of running) {
      if (force || !this.#asked.has(pid)) send(pid, force ? "SIGKILL" : "SIGTERM");
      this.#asked.add(pid);
    }
    return running.length > 0;
  }

  #running(systemId: number | undefined): number[] {
    const own = new Set([...(this.awaited ? this.#announced : []), ...(systemId ? childrenOfThread(systemId) : [])]);
    if (own.size === 0 && this.#found.size === 0) return [];
    const table = processTable();
    if (!table) return [...own];
    const family = new Set(
      table.filter(
        ({ pid, parent, started }) => (parent === process.pid && own.has(pid)) || this.#found.get(pid) === started,
      ),
    );
    for (const { pid, started } of family) {
      this.#found.set(pid, started);
      for (const other of table) if (other.parent === pid || other.group === pid) family.add(other);
    }
    return [...family].map(({ pid }) => pid);
  }

  #note({ pid, ended }: ChildNotice): void {
    if (ended) this.#announced.delete(pid);
    else this.#announced.add(pid);
  }
}

/** False if the process has gone, or is another user's. */
function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}
