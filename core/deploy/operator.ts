import { BundleError, displayPath } from "../errors/bundle-error.js";
import type { Bundle } from "../lifecycle/types.js";
import type { Source } from "../loader/types.js";
import type { Installed, OperatorState, Stopped } from "./operator-state.js";
import { statOf } from "./paths.js";
import type { Offer } from "./reconciler.js";
import { asBundleError } from "./sources.js";

type Named = Pick<Bundle, "name" | "version">;

/** The rest of the deployer, as the operator's record needs it. */
export interface Deployment {
  /** Whether the host's `bundles` lead to this location. */
  lists(location: string): boolean;
  /** Whether what lies there has to run in the sandbox. */
  confines(location: string): boolean;
  /** The listed location that a bundle was deployed from. */
  originOf(bundle: Bundle): string | undefined;
  digestOf(location: string): Promise<string>;
  open(installed: Installed): Promise<Source>;
  report(error: BundleError): void;
}

/** Keeps the state in step with what an operator does to bundles, and answers from it at the next start. */
export class OperatorRecord {
  readonly #state: OperatorState;
  readonly #deployment: Deployment;
  /** Where each bundle that the operator installed was when we last saved, since an update can move it. */
  readonly #locations = new WeakMap<Bundle, string>();

  constructor(state: OperatorState, deployment: Deployment) {
    this.#state = state;
    this.#deployment = deployment;
  }

  /** A stop holds for a new version in the same place, and for the same version in a new one. */
  isStopped(bundle: Named, location: string): boolean {
    return this.#state.stopped.some((stopped) => matches(stopped, bundle, location));
  }

  /** What the operator installed. One that replaced a listed bundle is offered under that bundle's location. */
  async restore(): Promise<Offer[]> {
    const deployment = this.#deployment;
    const offers: Offer[] = [];
    for (const installed of this.#state.installed) {
      const { location, replaces, started } = installed;
      if (deployment.lists(location)) continue;
      if (
        replaces &&
        (!deployment.lists(replaces.location) || replaces.digest !== (await deployment.digestOf(replaces.location)))
      )
        continue;
      try {
        offers.push({
          location: replaces?.location ?? location,
          source: await deployment.open(installed),
          stopped: !started,
        });
      } catch (error) {
        const cause = asBundleError(error, location);
        const summary = `${displayPath(location)}, which an operator installed, cannot be installed again`;
        const fix = `put it right, or take it out of ${displayPath(this.#state.file)}`;
        deployment.report(new BundleError("RESTORE_FAILED", summary, { reason: cause.message, fix, cause }));
      }
    }
    return offers;
  }

  restored(bundle: Bundle): void {
    if (bundle.location) this.#locations.set(bundle, bundle.location);
  }

  /** Files that changed after the operator replaced their bundle have the later word. */
  async superseded(locations: readonly string[]): Promise<void> {
    const state = this.#state;
    const isStale = ({ replaces }: Installed): boolean =>
      replaces !== undefined && locations.includes(replaces.location);
    if (!state.installed.some(isStale)) return;
    await state.update(() => {
      state.installed = state.installed.filter((installed) => !isStale(installed));
    });
  }

  record(type: "install" | "start" | "stop" | "update" | "uninstall", bundle: Bundle): Promise<void> {
    const { name, version, location } = bundle;
    const state = this.#state;
    return state.update(async () => {
      const known = state.installed.find((installed) => installed.location === this.#locations.get(bundle));
      if (type === "update" || (type === "install" && !known)) {
        await this.#arrived(bundle, known, type === "update");
      } else if (known && type !== "install") {
        const changed = type === "uninstall" ? [] : { ...known, started: type === "start" };
        state.installed = state.installed.flatMap((installed) => (installed === known ? changed : installed));
      }
      if (!location || type === "install" || type === "update") return;
      state.stopped = state.stopped.filter((stopped) => !matches(stopped, { name, version }, location));
      if (type === "stop" && !known) state.stopped.push({ name, version, location });
    });
  }

  async #arrived(bundle: Bundle, known: Installed | undefined, isUpdate: boolean): Promise<void> {
    const state = this.#state;
    const deployment = this.#deployment;
    const { location } = bundle;
    const others = state.installed.filter((installed) => installed !== known && installed.location !== location);
    const origin = isUpdate && !deployment.lists(location ?? "") ? deployment.originOf(bundle) : undefined;
    // A listed bundle comes back by itself, and one that the app defined in memory is the app's to bring back.
    if (!location || deployment.lists(location) || (isUpdate && !known && !origin)) {
      state.installed = others;
      return;
    }
    const stats = statOf(location);
    const copy = stats?.isFile() ? await state.keepCopy(location) : stats ? undefined : known?.copy;
    const replaces = origin ? { location: origin, digest: await deployment.digestOf(origin) } : undefined;
    const started = known?.started ?? (isUpdate && !this.isStopped(bundle, origin ?? location));
    const sandbox = deployment.confines(location) || undefined;
    state.installed = [...others, { location, copy, started, sandbox, replaces }];
    this.#locations.set(bundle, location);
  }
}

function matches(stopped: Stopped, { name, version }: Named, location: string): boolean {
  return stopped.name === name && (stopped.location === location || stopped.version === version);
}
