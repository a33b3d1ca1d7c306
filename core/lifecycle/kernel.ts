import type { BundleError } from "../errors/bundle-error.js";
import type { Extensions } from "../extensions/types.js";
import type { Namespace } from "../loader/types.js";
import type { Config, Manifest } from "../manifest/types.js";
import type { Party } from "../services/record.js";
import { Registry, type RegistryHooks } from "../services/registry.js";
import type { Scope } from "../services/scope.js";
import { isThenable, within } from "../tasks/deadline.js";
import { Scheduler, type Task } from "../tasks/scheduler.js";
import type { ActivatorFactory } from "./activator.js";
import { Awaiters } from "./awaiters.js";
import { Catalog } from "./catalog.js";
import { callbackFailed, Events } from "./events.js";
import { Opening } from "./opening.js";
import type { Framework, Logger } from "./types.js";
import type { Unit } from "./unit.js";

export interface Timeouts {
  startTimeout: number;
  stopTimeout: number;
  drainTimeout: number;
}

/** What the lifecycle needs of the host around it. */
export interface Environment {
  readonly logger: Logger | undefined;
  readonly timeouts: Timeouts;
  configOf(name: string): Config;
  dataFolder(name: string): string;
  activatorOf(module: Namespace, manifest: Manifest): ActivatorFactory | Promise<ActivatorFactory>;
  framework(scope: Scope): Framework;
  extensions(scope: Scope): Extensions;
  /** These bundles were resolved, replaced, unresolved, or stopped or started on request. */
  rewired(units: Iterable<Unit>): void;
}

/** The state that the parts of the lifecycle share. */
export class Kernel {
  readonly environment: Environment;
  readonly scheduler: Scheduler = new Scheduler((error) => this.events.report(error));
  readonly catalog: Catalog = new Catalog();
  readonly awaiters: Awaiters = new Awaiters(this.scheduler);
  readonly opening: Opening = new Opening();
  readonly registry: Registry;
  readonly events: Events;
  /** The async callbacks of trackers and factories that are at work. */
  readonly callbacks = new Set<Task>();
  level: number = Number.POSITIVE_INFINITY;
  /** The host is stopping or has stopped. */
  halted = false;

  constructor(environment: Environment, hooks: Omit<RegistryHooks, "scheduler" | "guard">) {
    this.environment = environment;
    const guard: RegistryHooks["guard"] = (party, what, callback) => this.#guard(party, what, callback);
    this.registry = new Registry({ ...hooks, scheduler: this.scheduler, guard });
    this.events = new Events(this.registry, environment.logger);
  }

  report(error: BundleError): void {
    this.events.report(error);
  }

  /** Whether the host lets this bundle run at present. */
  allows(unit: Unit): boolean {
    return !this.halted && unit.manifest.startLevel <= this.level;
  }

  /** Whether a bundle can rely on the service: its provider has finished starting, and is not about to stop. */
  offers(name: string, leaving?: ReadonlySet<Unit>): boolean {
    for (const record of this.registry.named(name)) {
      const owner = record.owner as Unit | undefined;
      if (!owner || (owner.state === "ACTIVE" && owner.holds.length === 0 && !leaving?.has(owner))) return true;
    }
    return false;
  }

  /** The first service that the bundle requires and cannot have. */
  lacking(unit: Unit): string | undefined {
    for (const name of unit.manifest.services.requires) if (!this.offers(name)) return name;
    return undefined;
  }

  #guard(party: Party | undefined, what: string, callback: () => unknown): Task | undefined {
    const task = this.scheduler.latch();
    const end = (): void => {
      this.callbacks.delete(task);
      this.scheduler.finish(task);
    };
    const failed = (cause: unknown): void => {
      this.report(callbackFailed(party, what, cause));
      end();
    };
    try {
      const result = this.scheduler.runAs(task, callback);
      if (isThenable(result)) {
        const limit = this.environment.timeouts.startTimeout;
        this.callbacks.add(task);
        within(result, limit, () => Promise.reject(new Error(`it did not finish within ${limit} ms`))).then(
          end,
          failed,
        );
        return task;
      }
      end();
    } catch (cause) {
      failed(cause);
    }
    return undefined;
  }
}
