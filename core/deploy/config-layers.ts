import { isDeepStrictEqual } from "node:util";
import type { BundleError } from "../errors/bundle-error.js";
import { noteOrigin } from "../manifest/config.js";
import { locateConfig } from "../manifest/host-manifest.js";
import type { Config } from "../manifest/types.js";
import type { Layout } from "./layout.js";
import type { OperatorState } from "./operator-state.js";
import { type DeployOptions, STATE_USE } from "./options.js";
import type { ConfigOffer } from "./reconciler.js";

/** Each bundle's config: the host manifests' keys, then those of the options, then what the operator configured. */
export class ConfigLayers {
  readonly #layout: () => Layout;
  readonly #options: DeployOptions;
  readonly #state: OperatorState;
  /** The host manifests' config that is in effect, which differs from the layout's after a refused edit. */
  readonly #applied: Map<string, Config>;
  /** The layout's config as it was last offered. */
  #offered: ReadonlyMap<string, Config>;

  constructor(layout: () => Layout, options: DeployOptions, state: OperatorState) {
    this.#layout = layout;
    this.#options = options;
    this.#state = state;
    this.#offered = layout().config;
    this.#applied = new Map(this.#offered);
  }

  of(name: string): Config {
    return this.#traced(name, this.#state.configOver(name, this.#base(name)));
  }

  /** Saves how the operator's config differs from the layers below it. */
  configure(name: string, config: Config): Promise<void> {
    this.#state.configure(name, this.#base(name), config);
    return this.#state.update();
  }

  /** How the host manifests' config has changed since it was last offered. */
  edits(report: (error: BundleError) => void): { offers: ConfigOffer[]; withdrawn: string[] } {
    const state = this.#state;
    const { config } = this.#layout();
    const offers: ConfigOffer[] = [];
    const withdrawn: string[] = [];
    for (const name of new Set([...this.#offered.keys(), ...config.keys()])) {
      const keys = config.get(name) ?? {};
      if (isDeepStrictEqual(keys, this.#offered.get(name) ?? {})) continue;
      const [before, after] = [this.#base(name), this.#base(name, keys)];
      // The later word counts: an edited key is no longer the operator's.
      const edited = Object.keys({ ...before, ...after }).filter((key) => !isDeepStrictEqual(before[key], after[key]));
      const applied = (): void => {
        this.#applied.set(name, keys);
        state.dropOverrides(name, edited);
        if (!this.#options[STATE_USE]) state.update().catch(report);
      };
      if (edited.length === 0) withdrawn.push(name);
      else offers.push({ name, config: () => this.#traced(name, state.configOver(name, after, edited)), applied });
    }
    this.#offered = config;
    return { offers, withdrawn };
  }

  #base(name: string, keys = this.#applied.get(name)): Config {
    const { config } = this.#options;
    return { ...keys, ...(config && Object.hasOwn(config, name) ? config[name] : undefined) };
  }

  /** Lets an error in this config point at the host manifest that gave the value. */
  #traced(name: string, values: Config): Config {
    const { hostManifests, config } = this.#layout();
    if (config.has(name)) noteOrigin(values, (path) => locateConfig(hostManifests, name, values, path));
    return values;
  }
}
