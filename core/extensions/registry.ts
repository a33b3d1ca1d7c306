import { BundleError, messageOf } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { Descriptor } from "../manifest/descriptor.js";
import type { Manifest } from "../manifest/types.js";
import { type Contributor, Point, type PointChange, type Watcher } from "./point.js";
import type { Extension, ExtensionPoint, Extensions, ExtensionTracker, ExtensionTrackerOptions } from "./types.js";

export interface ResolvedBundle {
  readonly manifest: Manifest;
  /** For a fragment, its host's. Made on first access. */
  readonly descriptor: Descriptor;
  /** Another object after each reload. */
  readonly revision: object;
  /** For a fragment, the id of its host. */
  readonly host?: number;
}

interface Scope {
  readonly bundle: string;
  /** Has `dispose` called when the bundle stops, and gives the function that cancels this. */
  own(dispose: () => void): () => void;
}

interface Entry extends Contributor {
  readonly revision: object;
  readonly host: number | undefined;
  readonly points: readonly Point[];
}

/** The extension points and extensions of one host. */
export class ExtensionRegistry {
  readonly #report: (error: BundleError) => void;
  /** By bundle id: the fragments, and the bundles that have points or extensions. */
  readonly #entries = new Map<number, Entry>();
  readonly #points = new Map<string, Point>();

  constructor(report: (error: BundleError) => void) {
    this.#report = report;
  }

  /** Takes in the bundles, by id, that became resolved, were replaced, or went. */
  sync(changed: ReadonlyMap<number, ResolvedBundle | undefined>): void {
    const touched = new Set<Point>();
    const hosts = new Set<number | undefined>();
    const arrived: Entry[] = [];
    for (const [id, bundle] of changed) {
      const old = this.#entries.get(id);
      const matters = bundle && (bundle.host !== undefined || contributes(bundle.manifest));
      if (!old && !matters) continue;
      if (old && old.revision === bundle?.revision && old.descriptor === bundle.descriptor) continue;
      hosts.add(old?.host).add(bundle?.host);
      if (old) this.#remove(old, touched);
      if (matters) arrived.push(this.#add(id, bundle, touched));
    }
    hosts.delete(undefined);
    // A fragment may bring or take translations, so all that shares its host is offered anew.
    for (const entry of hosts.size > 0 ? this.#entries.values() : []) {
      if (!hosts.has(entry.host ?? entry.id)) continue;
      for (const point of entry.points) touched.add(point);
      for (const point of entry.points) point.add(entry);
    }
    // Every point is up to date before any listener looks.
    const changes = [...touched].map((point) => ({ point, change: point.settle(), watchers: [...point.watchers] }));
    for (const entry of arrived) this.#reportMistypedPoints(entry);
    for (const { point, change, watchers } of changes) {
      if (change.added.length + change.removed.length > 0) for (const one of watchers) this.#tell(point, one, change);
      this.#forgetIfUnused(point);
    }
  }

  view(scope?: Scope): Extensions {
    return {
      points: () => this.#declared(),
      point: (id) => this.#points.get(id)?.declared,
      list: <T>(id: string) => [...(this.#points.get(id)?.extensions ?? [])] as Extension<T>[],
      track: <T>(id: string, options: ExtensionTrackerOptions<T> = {}) =>
        this.#track(id, options as ExtensionTrackerOptions, scope) as ExtensionTracker<T>,
    };
  }

  #declared(): ExtensionPoint[] {
    return [...this.#points.values()].flatMap(({ declared }) => declared ?? []);
  }

  #add(id: number, { manifest, descriptor, revision, host }: ResolvedBundle, touched: Set<Point>): Entry {
    const ids = new Set([
      ...manifest.extensionPoints.map((one) => one.id),
      ...manifest.extensions.map((one) => one.point),
    ]);
    const entry = { id, manifest, descriptor, revision, host, points: [...ids].map((one) => this.#point(one)) };
    this.#entries.set(id, entry);
    for (const point of entry.points) {
      point.add(entry);
      touched.add(point);
    }
    return entry;
  }

  #remove(entry: Entry, touched: Set<Point>): void {
    this.#entries.delete(entry.id);
    for (const point of entry.points) {
      point.remove(entry);
      touched.add(point);
    }
  }

  #point(id: string): Point {
    const point = this.#points.get(id) ?? new Point(id, this.#report);
    this.#points.set(id, point);
    return point;
  }

  #forgetIfUnused(point: Point): void {
    if (point.unused && this.#points.get(point.id) === point) this.#points.delete(point.id);
  }

  /** A point may simply be still to come, but not if its bundle is here and has one of nearly that name. */
  #reportMistypedPoints({ manifest, points }: Entry): void {
    for (const { id, declared } of manifest.scheme ? [] : points) {
      if (declared) continue;
      const prefix = id.slice(0, id.lastIndexOf(".") + 1);
      const siblings = this.#declared().filter((point) => `${point.bundle}.` === prefix);
      const meant = nearest(
        id.slice(prefix.length),
        siblings.map(({ simpleId }) => simpleId),
      );
      if (!meant) continue;
      this.#report(
        new BundleError("EXTENSION_POINT_UNKNOWN", `${manifest.name} extends ${id}, which no bundle declares`, {
          bundle: manifest.name,
          location: manifest.extensions.find(({ point }) => point === id)?.location,
          fix: `did you mean ${prefix}${meant}?`,
        }),
      );
    }
  }

  #track(id: string, options: ExtensionTrackerOptions, scope: Scope | undefined): ExtensionTracker {
    const watcher = { options, bundle: scope?.bundle };
    let point: Point | undefined;
    const release = (): void => {
      point?.watchers.delete(watcher);
      if (point) this.#forgetIfUnused(point);
      point = undefined;
    };
    // This comes first because it throws once the bundle has stopped.
    const cancel = scope?.own(release);
    const close = (): void => {
      cancel?.();
      release();
    };
    point = this.#point(id);
    point.watchers.add(watcher);
    this.#tell(point, watcher, { added: point.extensions, removed: [] });
    return {
      get extensions() {
        return point?.extensions ?? [];
      },
      close,
      [Symbol.dispose]: close,
    };
  }

  #tell(point: Point, watcher: Watcher, { added, removed }: PointChange): void {
    const { options, bundle } = watcher;
    const fail = (cause: unknown): void => {
      const summary = `a tracker of ${point.id}${bundle ? ` in ${bundle}` : ""} threw: ${messageOf(cause)}`;
      this.#report(new BundleError("EXTENSION_TRACKER_FAILED", summary, { bundle, cause }));
    };
    const call = (listener: () => unknown): void => {
      try {
        const result = point.watchers.has(watcher) ? listener() : undefined;
        if (result instanceof Promise) result.catch(fail);
      } catch (error) {
        fail(error);
      }
    };
    for (const extension of removed) call(() => options.removed?.(extension));
    for (const extension of added) call(() => options.added?.(extension));
    call(() => options.changed?.(point.extensions));
  }
}

function contributes({ extensionPoints, extensions }: Manifest): boolean {
  return extensionPoints.length > 0 || extensions.length > 0;
}
