import type { BundleError } from "../errors/bundle-error.js";
import type { Extensions } from "../extensions/types.js";
import type { Namespace } from "../loader/types.js";
import type { Config, Manifest } from "../manifest/types.js";
import { Calls } from "../services/call.js";
import type { Overlay, Party } from "../services/record.js";
import { Registry, type RegistryHooks } from "../services/registry.js";
import type { Scope } from "../services/scope.js";
import { isThenable, within } from "../tasks/deadline.js";
import { Scheduler } from "../tasks/scheduler.js";
import type { Task } from "../tasks/task.js";
import { activationOf } from "./bundles/activation.js";
import { Catalog } from "./bundles/catalog.js";
import type { BundleRecord } from "./bundles/record.js";
import { HostStart } from "./calls/host-start.js";
import { Events } from "./events.js";
import { callbackFailed, listenerFailed } from "./explanations/failures.js";
import type { Observer } from "./observer.js";
import type { ActivatorFactory } from "./start-stop/activator.js";
import type { Framework, Logger, Refusal } from "./types.js";

export interface Timeouts {
  startTimeout: number;
  stopTimeout: number;
  drainTimeout: number;
}

/** What the lifecycle needs of the host around it. */
export interface Environment {
  readonly logger: Logger | undefined;
  readonly timeouts: Timeouts;
  /** Present if the host has metrics, from before its first bundle. */
  observer?: Observer;
  configOf(name: string): Config;
  dataFolder(name: string): string;
  activatorOf(module: Namespace, manifest: Manifest): ActivatorFactory | Promise<ActivatorFactory>;
  framework(scope: Scope): Framework;
  extensions(scope: Scope): Extensions;
  /** These bundles were resolved, replaced, unresolved, or stopped or started on request. */
  rewired(bundles: Iterable<BundleRecord>): void;
  /** The changes to files that are not in effect. */
  refusedFiles(): Refusal[];
}

/** What all of the lifecycle shares. */
export class HostState {
  readonly environment: Environment;
  readonly scheduler: Scheduler = new Scheduler((error) => this.events.report(error));
  readonly calls: Calls = new Calls(this.scheduler.context);
  readonly catalog: Catalog = new Catalog();
  readonly hostStart: HostStart = new HostStart();
  readonly registry: Registry;
  readonly events: Events;
  /** The async callbacks of trackers and factories that are at work, each with the party that it belongs to. */
  readonly callbacks = new Map<Task, Party | undefined>();
  /** By bundle, the latest `start()`, `stop()` or change that was asked of it. The next one waits for that. */
  readonly requests = new Map<BundleRecord, Task>();
  level: number = Number.POSITIVE_INFINITY;
  /** The host is stopping or has stopped. */
  halted = false;

  constructor(environment: Environment, hooks: Omit<RegistryHooks, "calls" | "guard" | "failed">) {
    this.environment = environment;
    const guard: RegistryHooks["guard"] = (party, what, callback) => this.#guard(party, what, callback);
    const failed: RegistryHooks["failed"] = (party, what, cause) => this.report(listenerFailed(party, what, cause));
    this.registry = new Registry({ ...hooks, calls: this.calls, guard, failed });
    this.events = new Events(this.registry, environment.logger);
  }

  report(error: BundleError): void {
    this.events.report(error);
  }

  /** Whether the host lets a bundle with this manifest run at present. */
  allows({ manifest }: { readonly manifest: Manifest }): boolean {
    return !this.halted && manifest.startLevel <= this.level;
  }

  /** Whether a bundle can rely on the service: its provider has finished starting, and is not about to stop. */
  offers(name: string, overlay?: Overlay, leaving?: ReadonlySet<BundleRecord>): boolean {
    const records = overlay ? this.registry.matching(name, undefined, { overlay }) : this.registry.named(name);
    return records.some(({ owner }) => {
      const bundle = this.catalog.of(owner);
      if (!bundle || bundle.overlap?.serving === owner) return true;
      return activationOf(owner)?.stage === "running" && bundle.blockers.length === 0 && !leaving?.has(bundle);
    });
  }

  /** The first service that the bundle requires and cannot have. */
  lacking(bundle: BundleRecord, overlay?: Overlay): string | undefined {
    const { requires } = bundle.manifest.services;
    for (let at = 0; at < requires.length; at++) if (!this.offers(requires[at] as string, overlay)) return requires[at];
    return undefined;
  }

  #guard(party: Party | undefined, what: string, callback: () => unknown): Task | undefined {
    const { scheduler } = this;
    const task = scheduler.adopt(scheduler.latch());
    const end = (): void => {
      this.callbacks.delete(task);
      scheduler.finish(task);
    };
    const failed = (cause: unknown): void => {
      this.report(callbackFailed(party, what, cause));
      end();
    };
    try {
      const result = scheduler.context.run(task, () => scheduler.context.runAs(party, callback, []));
      if (isThenable(result)) {
        const limit = this.environment.timeouts.startTimeout;
        const late = (): Promise<never> => Promise.reject(new Error(`it did not finish within ${limit} ms`));
        this.callbacks.set(task, party);
        within(result, limit, late).then(end, failed);
        return task;
      }
      end();
    } catch (cause) {
      failed(cause);
    }
    return undefined;
  }
}
