import type { Extensions } from "../../extensions/types.js";
import type { Config } from "../../manifest/types.js";
import type { Hooks } from "../../services/hook-types.js";
import { hooksOf } from "../../services/hooks.js";
import type { Services } from "../../services/types.js";
import type { Activation } from "../bundles/activation.js";
import type { BundleRecord } from "../bundles/record.js";
import { handoverInOverlap } from "../explanations/failures.js";
import type { Environment } from "../host-state.js";
import type { Bundle, BundleContext, Framework, Logger } from "../types.js";

const ignore = (): void => undefined;
const silent: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore, child: () => silent };

/** Members are made on demand, and methods are bound, so that an activator can destructure its context. */
export class Context implements BundleContext {
  readonly services: Services;
  readonly #config: Config;
  readonly #handover: unknown;
  readonly #bundle: Bundle;
  readonly #activation: Activation;
  readonly #environment: Environment;
  #log: Logger | undefined;
  #host: Framework | undefined;
  #hooks: Hooks | undefined;
  #extensions: Extensions | undefined;

  constructor(bundle: BundleRecord, activation: Activation, environment: Environment, handover: unknown) {
    this.services = activation.services;
    this.#config = bundle.config;
    this.#handover = handover;
    this.#bundle = bundle.handle;
    this.#activation = activation;
    this.#environment = environment;
  }

  get bundle(): Bundle {
    this.#activation.scope.check("reach its bundle");
    return this.#bundle;
  }

  get config(): Config {
    return this.#config;
  }

  get handover(): unknown {
    return this.#handover;
  }

  get signal(): AbortSignal {
    return this.#activation.signal;
  }

  get log(): Logger {
    if (this.#log) return this.#log;
    const { logger, observer } = this.#environment;
    const own = logger?.child({ bundle: this.#bundle.name }) ?? silent;
    this.#log = observer?.loggerOf(this.#activation, own) ?? own;
    return this.#log;
  }

  get host(): Framework {
    this.#host ??= this.#environment.framework(this.#activation.scope);
    return this.#host;
  }

  get hooks(): Hooks {
    this.#hooks ??= hooksOf(this.#activation.services);
    return this.#hooks;
  }

  get extensions(): Extensions {
    this.#extensions ??= this.#environment.extensions(this.#activation.scope);
    return this.#extensions;
  }

  get dataFolder(): string {
    return this.#environment.dataFolder(this.#bundle.name);
  }

  get onStop(): BundleContext["onStop"] {
    return (fn) => {
      // What a late start has opened must still be closed.
      if (this.#activation.scope.phase === "closed") void Promise.resolve().then(fn).catch(ignore);
      return this.#activation.scope.own(() => fn());
    };
  }

  get onHandover(): BundleContext["onHandover"] {
    return (fn) => {
      this.#activation.scope.check("hand over its state");
      const { manifest } = this.#activation;
      if (manifest.reload === "overlap") throw handoverInOverlap(manifest);
      this.#activation.handOver = fn;
    };
  }
}
