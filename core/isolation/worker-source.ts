import { loadFailure } from "../loader/errors.js";
import { FolderCode } from "../loader/folder-code.js";
import { SourceFiles, type Surroundings } from "../loader/source-files.js";
import type { CodeHooks, Namespace, Revision, Source } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import { codeOperations } from "./host-code.js";
import { contextOperations } from "./host-context.js";
import { serviceOperations } from "./host-services.js";
import { Thread } from "./thread.js";
import { Threads } from "./threads.js";
import { unsupported } from "./unsupported.js";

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

/** The `exports` module runs in the thread of whoever imports it. */
class WorkerCode extends FolderCode {
  readonly #manifest: Manifest;
  readonly #threads: Threads;

  constructor(manifest: Manifest, files: SourceFiles, revision: Revision, hooks: CodeHooks) {
    super(manifest, files, revision, hooks);
    this.#manifest = manifest;
    this.#threads = new Threads(
      {
        create: (threadHooks) => {
          this.#readActivator();
          const thread = new Thread(manifest, threadHooks);
          thread.channel.offer(codeOperations(revision, files, hooks, thread.standIns));
          return thread;
        },
        connect(thread, context) {
          thread.channel.offer(serviceOperations(context.services, thread));
          thread.channel.offer(contextOperations(context, thread));
        },
      },
      hooks,
    );
  }

  override main(): Namespace | undefined | Promise<Namespace | undefined> {
    if (this.#manifest.activator === undefined) return super.main();
    this.readExportsAhead();
    return this.#threads.main();
  }

  override async import(path: string): Promise<Namespace> {
    throw unsupported(this.bundle, `loading ${path} into the host's thread`);
  }

  override close(overdue?: Promise<void>): void {
    super.close(overdue);
    this.#threads.retire(overdue);
  }

  override dispose(overdue?: Promise<void>): void {
    super.dispose(overdue);
    this.#threads.retire(overdue);
  }

  override unref(): void {
    super.unref();
    this.#threads.unref();
  }

  /** A syntax error then costs no thread. */
  #readActivator(): void {
    const path = this.#manifest.activator as string;
    try {
      this.read(path);
    } catch (error) {
      throw loadFailure(this.#manifest, path, error);
    }
  }
}
