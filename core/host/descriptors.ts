import type { BundleError } from "../errors/bundle-error.js";
import { ExtensionRegistry, type ResolvedBundle } from "../extensions/registry.js";
import type { Extensions } from "../extensions/types.js";
import type { Runtime } from "../lifecycle/runtime.js";
import type { LinkedRevision, Unit } from "../lifecycle/unit.js";
import { createDescriptor, type Descriptor } from "../manifest/descriptor.js";
import type { Scope } from "../services/scope.js";

/** Ties what manifests declare, descriptors and extensions, to the bundles as they are now. */
export class Descriptors {
  readonly #runtime: Runtime;
  readonly #locale: () => string | undefined;
  readonly #extensions: ExtensionRegistry;
  /** The bundles that the extension registry knows. */
  readonly #contributors = new Set<Unit>();

  constructor(runtime: Runtime, locale: () => string | undefined) {
    this.#runtime = runtime;
    this.#locale = locale;
    this.#extensions = new ExtensionRegistry((error: BundleError) => runtime.kernel.report(error));
  }

  of(unit: Unit): Descriptor {
    const { operations } = this.#runtime;
    unit.descriptor ??= createDescriptor(unit.manifest, {
      locale: this.#locale(),
      fragments: () => fragmentsOf(unit).map((fragment) => fragment.manifest),
      host: () => (unit.manifest.fragmentHost ? unit.wires[0]?.manifest : undefined),
      report: (error) => this.#runtime.kernel.report(error),
      activated: () => unit.state === "ACTIVE",
      activate: async () => {
        await operations.activate(unit);
        return unit.activation?.activator;
      },
      import: async (path, fragment) => {
        await operations.activate(unit);
        const holder = fragmentsOf(unit).find(({ manifest }) => manifest === fragment) ?? unit;
        return (holder.revision as LinkedRevision).code.import(path);
      },
    });
    return unit.descriptor;
  }

  extensions(scope: Scope): Extensions {
    const bundle = scope.party?.handle.name;
    return this.#extensions.view(bundle === undefined ? undefined : { bundle, own: (end) => scope.own(end) });
  }

  /** A resolved bundle contributes, started or not, unless it was stopped on request. */
  sync(units: Iterable<Unit>): void {
    let changed: Map<number, ResolvedBundle | undefined> | undefined;
    for (const unit of units) {
      const { extensions, extensionPoints, fragmentHost } = unit.manifest;
      const matters =
        extensions.length > 0 || extensionPoints.length > 0 || fragmentHost || this.#contributors.has(unit);
      if (!matters && !this.#runtime.kernel.catalog.fragments.get(unit.manifest.name).length) continue;
      changed ??= new Map();
      for (const one of [unit, ...fragmentsOf(unit)]) {
        const contribution = this.#contribution(one);
        changed.set(one.id, contribution);
        if (contribution) this.#contributors.add(one);
        else this.#contributors.delete(one);
      }
    }
    if (changed) this.#extensions.sync(changed);
  }

  #contribution(unit: Unit): ResolvedBundle | undefined {
    const { manifest, revision } = unit;
    const host = manifest.fragmentHost ? unit.wires[0] : undefined;
    const owner = host ?? unit;
    if (!revision || owner.wanted === false) return undefined;
    const describe = (): Descriptor => this.of(owner);
    return {
      manifest,
      revision,
      host: host?.id,
      get descriptor() {
        return describe();
      },
    };
  }
}

/** A fragment's first wire is its host. */
function fragmentsOf(unit: Unit): Unit[] {
  const fragments = [...(unit.importers ?? [])].filter(
    (other) => other.manifest.fragmentHost && other.wires[0] === unit,
  );
  return fragments.sort((a, b) => a.id - b.id);
}
