import { isWithin } from "../files/containment.js";
import type { Sandboxes } from "../loader/source-files.js";
import type { Source } from "../loader/types.js";
import type { Permissions } from "../manifest/types.js";
import type { Grants } from "../sandbox/grants.js";
import type { Layout } from "./layout.js";
import type { Installed } from "./operator-state.js";
import { realPathOf } from "./paths.js";

export interface SandboxingSettings {
  layout(): Layout;
  installed(): readonly Installed[];
  /** Where the operator's decisions are kept. */
  data(): string | undefined;
  /** Those of the options, which beat a host manifest's. */
  readonly grants: ReadonlyMap<string, Permissions>;
}

/** Knows which locations the operator has put in the sandbox. A host without such bundles never loads the rest. */
export class Sandboxing implements Sandboxes {
  /** If it has been needed. */
  grants: Grants | undefined;
  readonly #settings: SandboxingSettings;

  constructor(settings: SandboxingSettings) {
    this.#settings = settings;
  }

  /** Also by another path, and also if `bundles` leads there too. */
  covers(location: string): boolean {
    if (this.#settings.installed().some((one) => one.sandbox && one.location === location)) return true;
    const { sandboxed } = this.#settings.layout();
    if (sandboxed.size === 0) return false;
    const paths = [location, realPathOf(location)];
    return [...sandboxed].some((place) => paths.some((path) => isWithin(path, place)));
  }

  async open(...[manifest, location, surroundings, packages]: Parameters<Sandboxes["open"]>): Promise<Source> {
    const [{ Grants }, { openSandboxed }] = await Promise.all([
      import("../sandbox/grants.js"),
      import("../sandbox/source.js"),
    ]);
    const { grants, layout, data } = this.#settings;
    this.grants ??= new Grants((name) => grants.get(name) ?? layout().grants.get(name), data());
    return openSandboxed({ manifest, location, packages }, surroundings, this.grants);
  }
}
