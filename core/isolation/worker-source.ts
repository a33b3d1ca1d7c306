import type { BundleError } from "../errors/bundle-error.js";
import type { Activator, BundleContext } from "../lifecycle/types.js";
import { loadFailure } from "../loader/errors.js";
import { FolderCode } from "../loader/folder-code.js";
import { SourceFiles, type Surroundings } from "../loader/source-files.js";
import type { CodeHooks, Namespace, Revision, Source } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import { within } from "../tasks/deadline.js";
import { codeOperations } from "./host-code.js";
import { contextOperations } from "./host-context.js";
import { identityOf, serviceOperations } from "./host-services.js";
import { pack } from "./parcel.js";
import { Thread } from "./thread.js";
import { unsupported } from "./unsupported.js";

/** Milliseconds that a stopped worker gets to pass on its last output. */
const CLOSE_TIMEOUT = 1000;

/** The code in a bundle's folder, with its activator in a worker thread. */
export function workerSource(manifest: Manifest, location: string, surroundings: Surroundings): Source {
  const files = new SourceFiles(manifest, surroundings);
  return {
    manifest,
    location,
    link: (revision, hooks) => new WorkerCode(manifest, files, revision, hooks),
    keep: (paths) => files.keep(paths),
  };
}

/** Each start has a thread of its own. The `exports` module runs in the thread of whoever imports it. */
class WorkerCode extends FolderCode {
  readonly #manifest: Manifest;
  readonly #revision: Revision;
  readonly #hooks: CodeHooks;
  #main: Promise<Namespace> | undefined;
  /** Evaluated, or being so, and not yet started. */
  #spare: { readonly thread: Thread; readonly ready: Promise<void> } | undefined;
  #current: Thread | undefined;
  /** The thread whose death is a crash, rather than a failed start or stop. */
  #running: Thread | undefined;
  /** Stopped, and still in overdue calls. */
  readonly #lingering = new Set<Thread>();

  constructor(manifest: Manifest, files: SourceFiles, revision: Revision, hooks: CodeHooks) {
    super(manifest, files, revision, hooks);
    this.#manifest = manifest;
    this.#revision = revision;
    this.#hooks = hooks;
  }

  override main(): Namespace | undefined | Promise<Namespace | undefined> {
    if (this.#manifest.activator === undefined) return super.main();
    this.readExportsAhead();
    this.#main ??= this.#prepare().ready.then(
      () => ({ default: this.#activator() }),
      (error: unknown) => {
        this.#main = undefined;
        throw error;
      },
    );
    return this.#main;
  }

  override async import(path: string): Promise<Namespace> {
    throw unsupported(this.bundle, `loading ${path} into the host's thread`);
  }

  override close(overdue?: Promise<void>): void {
    super.close(overdue);
    this.#retire(overdue);
  }

  override dispose(overdue?: Promise<void>): void {
    super.dispose(overdue);
    this.#retire(overdue);
  }

  override unref(): void {
    super.unref();
    for (const thread of this.#lingering) thread.keepProcessAlive(false);
  }

  #prepare(): { readonly thread: Thread; readonly ready: Promise<void> } {
    if (this.#spare?.thread.alive) return this.#spare;
    const path = this.#manifest.activator as string;
    try {
      // A syntax error then costs no thread.
      this.read(path);
    } catch (error) {
      throw loadFailure(this.#manifest, path, error);
    }

    const thread: Thread = new Thread(this.#manifest, {
      died: (error) => this.#died(thread, error),
      report: (error) => this.#hooks.report(error),
    });
    thread.channel.offer(codeOperations(this.#revision, this.files, this.#hooks, thread.standIns));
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
    this.#spare = undefined;
    this.#current = thread;
    // This runs after the bundle's own clean-ups. A port that it left open is then free for its successor.
    context.onStop(async () => {
      if (this.#running === thread) this.#running = undefined;
      const overdue = thread.channel.isAwaiting("invoke", "used");
      await within(thread.callIfAlive("close", overdue), CLOSE_TIMEOUT, () => {}).catch(() => {});
      if (!overdue) await thread.end();
    });
    await ready;

    thread.keepProcessAlive(true);
    thread.channel.offer(serviceOperations(context.services, thread));
    thread.channel.offer(contextOperations(context, thread));
    await thread.channel.call("start", {
      bundle: identityOf(context.bundle),
      config: pack(context.config, `the config of ${this.bundle}`),
      handover: pack(context.handover, `the handover of ${this.bundle}`),
    });
    this.#running = thread;
  }

  #died(thread: Thread, error: BundleError): void {
    if (thread !== this.#running) return;
    this.#running = undefined;
    this.#hooks.crashed(error);
  }

  #retire(overdue: Promise<void> | undefined): void {
    const thread = this.#current;
    void this.#spare?.thread.end();
    this.#spare = this.#current = this.#running = undefined;
    if (!thread) return;
    this.#lingering.add(thread);
    const end = (): void => {
      this.#lingering.delete(thread);
      void thread.end();
    };
    if (overdue) void overdue.then(end);
    else end();
  }
}
