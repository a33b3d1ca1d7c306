import type { BundleError } from "../errors/bundle-error.js";
import type { Activator, BundleContext } from "../lifecycle/types.js";
import type { CodeHooks, Namespace } from "../loader/types.js";
import { within } from "../tasks/deadline.js";
import { identityOf } from "./host-services.js";
import { pack } from "./parcel.js";
import type { Thread, ThreadHooks } from "./thread.js";

/** Milliseconds that a stopped worker gets to pass on its last output. */
const CLOSE_TIMEOUT = 1000;
/** Milliseconds for which a stopped worker is kept while a stream that it has returned is being read. */
const STREAM_TIMEOUT = 5000;

/** How a worker and a sandbox differ. */
export interface ThreadKind {
  /** Makes a thread that is ready to be asked to evaluate the code. */
  create(hooks: ThreadHooks): Thread;
  /** Offers the thread the operations on its context. */
  connect(thread: Thread, context: BundleContext): void;
}

/** The threads of one revision. Each start has one of its own. */
export class Threads {
  readonly #kind: ThreadKind;
  readonly #hooks: CodeHooks;
  #main: Promise<Namespace> | undefined;
  /** Evaluated, or being so, and not yet started. */
  #spare: { readonly thread: Thread; readonly ready: Promise<void> } | undefined;
  #current: Thread | undefined;
  /** The thread whose death is a crash, rather than a failed start or stop. */
  #running: Thread | undefined;
  /** Stopped, and still in overdue calls. */
  readonly #lingering = new Set<Thread>();

  constructor(kind: ThreadKind, hooks: CodeHooks) {
    this.#kind = kind;
    this.#hooks = hooks;
  }

  /** Evaluates the code in a thread, and gives a module whose activator stands for the one there. */
  main(): Promise<Namespace> {
    this.#main ??= this.#prepare().ready.then(
      () => ({ default: this.#activator() }),
      (error: unknown) => {
        this.#main = undefined;
        throw error;
      },
    );
    return this.#main;
  }

  retire(overdue: Promise<void> | undefined): void {
    const thread = this.#current;
    void this.#spare?.thread.end();
    this.#spare = this.#current = this.#running = undefined;
    if (!thread) return;
    this.#lingering.add(thread);
    const end = async (): Promise<void> => {
      if (thread.alive && thread.loans.isReading) await within(thread.loans.whenRead(), STREAM_TIMEOUT, () => {});
      this.#lingering.delete(thread);
      void thread.end();
    };
    void (overdue ? overdue.then(end) : end());
  }

  unref(): void {
    for (const thread of this.#lingering) thread.keepProcessAlive(false);
  }

  #prepare(): { readonly thread: Thread; readonly ready: Promise<void> } {
    if (this.#spare?.thread.alive) return this.#spare;
    const thread: Thread = this.#kind.create({
      meter: this.#hooks.meter,
      died: (error) => this.#died(thread, error),
      report: (error) => this.#hooks.report(error),
    });
    const ready = thread.channel.call("evaluate").then(
      () => thread.keepProcessAlive(false),
      async (error: unknown) => {
        await thread.end();
        throw error;
      },
    );
    this.#spare = { thread, ready };
    return this.#spare;
  }

  #activator(): Activator {
    return {
      start: (context) => this.#start(context),
      stop: () => {
        this.#running = undefined;
        return this.#current?.callIfAlive("stop");
      },
      handleException: async () => {
        const thread = this.#current;
        const handled = (await thread?.callIfAlive("handleException")) ?? false;
        if (handled) this.#running = thread;
        return handled;
      },
    };
  }

  async #start(context: BundleContext): Promise<void> {
    const { thread, ready } = this.#prepare();
    const { name } = context.bundle;
    this.#spare = undefined;
    this.#current = thread;
    // This runs after the bundle's own clean-ups. A port that it left open is then free for its successor.
    context.onStop(async () => {
      if (this.#running === thread) this.#running = undefined;
      const overdue = thread.channel.isAwaiting("invoke", "used") || thread.loans.isReading;
      await within(thread.callIfAlive("close", overdue), CLOSE_TIMEOUT, () => {}).catch(() => {});
      if (!overdue) await thread.end();
    });
    await ready;

    thread.keepProcessAlive(true);
    this.#kind.connect(thread, context);
    await thread.channel.call("start", {
      bundle: identityOf(context.bundle),
      config: pack(context.config, `the config of ${name}`),
      handover: pack(context.handover, `the handover of ${name}`),
    });
    this.#running = thread;
  }

  #died(thread: Thread, error: BundleError): void {
    if (thread !== this.#running) return;
    this.#running = undefined;
    this.#hooks.crashed(error);
  }
}
