import type { BundleError } from "../errors/bundle-error.js";
import { ExtensionRegistry, type ResolvedBundle } from "../extensions/registry.js";
import type { Extensions } from "../extensions/types.js";
import type { BundleRecord } from "../lifecycle/bundles/record.js";
import type { LinkedRevision } from "../lifecycle/bundles/revision.js";
import type { Lifecycle } from "../lifecycle/lifecycle.js";
import type { Source } from "../loader/types.js";
import { createDescriptor, type Descriptor } from "../manifest/descriptor.js";
import type { Scope } from "../services/scope.js";

/** Ties what manifests declare, descriptors and extensions, to the bundles as they are now. */
export class Descriptors {
  readonly #lifecycle: Lifecycle;
  readonly #locale: () => string | undefined;
  readonly #descriptors = new WeakMap<Source, Descriptor>();
  readonly #extensions: ExtensionRegistry;
  /** The bundles that the extension registry knows. */
  readonly #contributors = new Set<BundleRecord>();

  constructor(lifecycle: Lifecycle, locale: () => string | undefined) {
    this.#lifecycle = lifecycle;
    this.#locale = locale;
    this.#extensions = new ExtensionRegistry((error: BundleError) => lifecycle.state.report(error));
  }

  of(bundle: BundleRecord): Descriptor {
    const { operations } = this.#lifecycle;
    const known = this.#descriptors.get(bundle.source);
    if (known) return known;
    const descriptor = createDescriptor(bundle.manifest, {
      locale: this.#locale(),
      fragments: () => fragmentsOf(bundle).map((fragment) => fragment.manifest),
      host: () => (bundle.manifest.fragmentHost ? bundle.wires[0]?.manifest : undefined),
      report: (error) => this.#lifecycle.state.report(error),
      activated: () => bundle.state === "ACTIVE",
      activate: async () => {
        await operations.activate(bundle);
        return bundle.activation?.activator;
      },
      import: async (path, fragment) => {
        await operations.activate(bundle);
        const holder = fragmentsOf(bundle).find(({ manifest }) => manifest === fragment) ?? bundle;
        return (holder.revision as LinkedRevision).code.import(path);
      },
    });
    this.#descriptors.set(bundle.source, descriptor);
    return descriptor;
  }

  extensions(scope: Scope): Extensions {
    const bundle = scope.party?.handle.name;
    return this.#extensions.view(bundle === undefined ? undefined : { bundle, own: (end) => scope.own(end) });
  }

  /** A resolved bundle contributes, started or not, unless it was stopped on request. */
  sync(bundles: Iterable<BundleRecord>): void {
    let changed: Map<number, ResolvedBundle | undefined> | undefined;
    for (const bundle of bundles) {
      const { extensions, extensionPoints, fragmentHost } = bundle.manifest;
      const matters =
        extensions.length > 0 || extensionPoints.length > 0 || fragmentHost || this.#contributors.has(bundle);
      if (!matters && !this.#lifecycle.state.catalog.fragments.get(bundle.manifest.name).length) continue;
      changed ??= new Map();
      for (const one of [bundle, ...fragmentsOf(bundle)]) {
        const contribution = this.#contribution(one);
        changed.set(one.id, contribution);
        if (contribution) this.#contributors.add(one);
        else this.#contributors.delete(one);
      }
    }
    if (changed) this.#extensions.sync(changed);
  }

  #contribution(bundle: BundleRecord): ResolvedBundle | undefined {
    const { manifest, revision } = bundle;
    const host = manifest.fragmentHost ? bundle.wires[0] : undefined;
    const owner = host ?? bundle;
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
function fragmentsOf(bundle: BundleRecord): BundleRecord[] {
  const fragments = [...(bundle.importers ?? [])].filter(
    (other) => other.manifest.fragmentHost && other.wires[0] === bundle,
  );
  return fragments.sort((a, b) => a.id - b.id);
}
