import type { Meter } from "../tasks/meter.js";
import { type Filter, type Properties, propertyOf } from "./filter.js";
import type { BundleIdentity, ServiceFactory, ServiceReference } from "./types.js";

/** One run of a bundle, as the registry knows it. The embedding app is `undefined`. */
export interface Party {
  readonly handle: BundleIdentity;
  readonly meter?: Meter | undefined;
  /** During a reload: by name, the ages of the services that it had, which their successors take over in turn. */
  readonly ages?: ReadonlyMap<string, number[]> | undefined;
  readonly overlay?: Overlay | undefined;
}

export type Viewer = Pick<Party, "overlay">;

/**
 * The bundles that run twice in an overlapping reload. A party with an overlay sees the services that these bundles
 * register under the same overlay, in place of their public ones. Nobody else sees those.
 */
export type Overlay = ReadonlySet<BundleIdentity>;

/** One consumer's use of one service. */
export interface Usage {
  readonly party: Party | undefined;
  /** The consumer's start got this very service, so it may have kept it. */
  readonly gotInStart: boolean;
  /** How often the consumer, or a tracker or component of it, holds the service at present. */
  readonly count: number;
  /** Gives back whatever a factory made for this consumer. */
  end(): void;
}

/** One registered service. */
export class ServiceRecord {
  readonly id: number;
  /** Decides among equal rankings, lowest first: its id, or that of the service which it has replaced in a reload. */
  readonly age: number;
  readonly name: string;
  readonly owner: Party | undefined;
  readonly scope: "singleton" | "bundle" | "prototype";
  service: unknown;
  factory: ServiceFactory<unknown> | undefined;
  /** `withdrawn`: hidden, while those who depend on it let go. */
  phase: "live" | "withdrawn" | "unregistering" | "gone" = "live";
  /** Trackers have been told that it is about to go. */
  leaving = false;
  /** It was registered after its bundle's start had ended. */
  isLate = false;
  ranking = 0;
  usages: Set<Usage> | undefined;
  /** As in `Measured`. */
  declare row?: object;
  #properties: Properties | undefined;
  #reference: Reference | undefined;

  constructor(id: number, name: string, owner: Party | undefined, service: unknown, factory?: ServiceFactory<unknown>) {
    this.id = id;
    this.age = owner?.ages?.get(name)?.shift() ?? id;
    this.name = name;
    this.owner = owner;
    this.service = service;
    this.factory = factory;
    this.scope = factory ? (factory.scope ?? "bundle") : "singleton";
  }

  get reference(): ServiceReference {
    this.#reference ??= new Reference(this);
    return this.#reference;
  }

  get properties(): Properties {
    return this.#properties ?? this.describe({});
  }

  /** Copies the properties, arrays too, so that indexes stay true whatever the caller does with its own. */
  describe(given: Properties): Properties {
    const copy: Record<string, unknown> = { ...given };
    for (const key of Object.keys(copy)) {
      const value = copy[key];
      if (Array.isArray(value)) copy[key] = Object.freeze([...value]);
    }
    copy["service.id"] = this.id;
    copy["service.scope"] = this.scope;
    copy.objectClass = this.name;
    const ranking = propertyOf(copy, "service.ranking");
    this.ranking = Number.isInteger(ranking) ? (ranking as number) : 0;
    this.#properties = Object.freeze(copy);
    return copy;
  }

  /** Whether only the parties with its owner's overlay see it. */
  get isPrivate(): boolean {
    return this.owner?.overlay?.has(this.owner.handle) ?? false;
  }

  isVisibleTo(viewer: Viewer | undefined): boolean {
    if (this.isPrivate) return this.owner?.overlay === viewer?.overlay;
    return !(this.owner && viewer?.overlay?.has(this.owner.handle));
  }

  matches(name: string, filter: Filter | undefined): boolean {
    return this.name === name && (!filter || filter.matches(this.properties));
  }
}

/** Negative if `a` is the better one. */
export function byRank(a: ServiceRecord, b: ServiceRecord): number {
  return b.ranking - a.ranking || a.age - b.age;
}

export function agesOf(records: Iterable<ServiceRecord>): Map<string, number[]> {
  const ages = new Map<string, number[]>();
  for (const { name, age } of records) ages.get(name)?.push(age) ?? ages.set(name, [age]);
  return ages;
}

export class Reference implements ServiceReference {
  readonly #record: ServiceRecord;

  constructor(record: ServiceRecord) {
    this.#record = record;
  }

  static recordOf(reference: ServiceReference): ServiceRecord {
    return (reference as Reference).#record;
  }

  get id(): number {
    return this.#record.id;
  }

  get name(): string {
    return this.#record.name;
  }

  get properties(): Properties {
    return this.#record.properties;
  }

  get bundle(): BundleIdentity | undefined {
    return this.#record.phase === "gone" ? undefined : this.#record.owner?.handle;
  }

  get users(): BundleIdentity[] {
    return [...new Set([...(this.#record.usages ?? [])].flatMap(({ party }) => (party ? [party.handle] : [])))];
  }

  toJSON(): object {
    return { id: this.id, name: this.name, properties: this.properties, bundle: this.bundle?.name };
  }
}
