import type { OperatorAction } from "../lifecycle/change.js";
import type { Bundle } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import type { OperatorState, Stopped } from "./operator-state.js";
import { statOf } from "./paths.js";

/** Keeps the state in step with what an operator does to bundles, and answers from it at the next start. */
export class OperatorRecord {
  readonly #state: OperatorState;
  /** Where each bundle that the operator installed was when we last saved, since an update can move it. */
  readonly #installed = new WeakMap<Bundle, string>();

  constructor(state: OperatorState) {
    this.#state = state;
  }

  /** A stop holds for a new version in the same place, and for the same version in a new one. */
  isStopped(manifest: Manifest, location: string): boolean {
    return this.#state.stopped.some((stopped) => matches(stopped, manifest, location));
  }

  restored(bundle: Bundle, location: string): void {
    this.#installed.set(bundle, location);
  }

  /** `isDeployed`: it comes from the host's `bundles`, whose files decide what is installed after a restart. */
  record({ type, bundle }: OperatorAction, isDeployed: boolean): Promise<void> {
    const { name, version, location } = bundle;
    const state = this.#state;
    return state.update(async (keep) => {
      const known = state.installed.find((entry) => entry.location === this.#installed.get(bundle));
      const others = state.installed.filter((entry) => entry !== known && entry.location !== location);
      const arrives = type === "install" ? !isDeployed && !known : type === "update" && known !== undefined;
      if (arrives && location) {
        const stats = statOf(location);
        const copy = stats ? (stats.isFile() ? await keep(location) : undefined) : known?.copy;
        state.installed = [...others, { location, copy, started: known?.started ?? false }];
        this.#installed.set(bundle, location);
      } else if (known && (type === "uninstall" || arrives)) {
        state.installed = others;
      } else if (known && (type === "start" || type === "stop")) {
        state.installed = state.installed.map((entry) =>
          entry === known ? { ...known, started: type === "start" } : entry,
        );
      } else if (location && (type === "start" || type === "stop" || type === "uninstall")) {
        state.stopped = state.stopped.filter((stopped) => !matches(stopped, { name, version }, location));
        if (type === "stop") state.stopped.push({ name, version, location });
      }
    });
  }
}

function matches(stopped: Stopped, { name, version }: Pick<Manifest, "name" | "version">, location: string): boolean {
  return stopped.name === name && (stopped.location === location || stopped.version === version);
}
