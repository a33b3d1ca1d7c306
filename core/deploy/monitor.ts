import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { BundleError } from "../errors/bundle-error.js";
import { isWithin } from "../files/containment.js";
import { isGarbled, isRearranged, isTruncated, lacksFiles, weighNewPackages } from "./copying.js";
import type { Layout } from "./layout.js";
import { changedFiles, LoopBrake, SOURCE } from "./loop-brake.js";
import { outsideStateOf, type Snapshot, takeSnapshot, withOutside } from "./snapshot.js";
import { Watcher } from "./watcher.js";

export interface MonitorOptions {
  readonly poll: number | undefined;
  /** Real paths whose changes do not count. */
  readonly excluded: ReadonlySet<string>;
  /** Looks again for bundles and at host manifests. */
  readLayout(): Layout;
  /** Deploys the locations whose content has changed, come or gone. */
  commit(locations: readonly string[]): Promise<void>;
  /** Whether what lies there failed for want of an npm package, whose arrival no digest shows. */
  lacksPackage(location: string): boolean;
  /** The hashes of the files outside the location that its bundle has read. */
  outsideOf(location: string): ReadonlyMap<string, string>;
  report(error: BundleError): void;
}

type Seen = readonly [location: string, snapshot: Snapshot, since?: number];

interface Pending {
  /** When it was first, and last, known to change. */
  readonly since: number;
  touched: number;
  /** How long after `touched` to look at it. */
  wait: number;
  /** What the last look showed, unless it has been touched since. */
  look?: { readonly snapshot: Snapshot; readonly weight: number };
  ripe: boolean;
}

// Milliseconds without a change, after which we take it to be over.
const SAVE_QUIET = 30;
const COPY_QUIET = 200;
const PATIENCE = 1000;
/** How long finished changes wait for unfinished ones, which may belong with them. */
const MAX_DELAY = 3000;
/** The key of what decides which bundles there are: folders of bundles, links, and host manifests. */
const LAYOUT = "";

/** Turns hints from the file system into batches of real changes, each handed over once it seems finished. */
export class Monitor {
  readonly #options: MonitorOptions;
  readonly #quiet: number;
  /** By location: what was last handed over. */
  readonly #deployed = new Map<string, Snapshot>();
  readonly #pending = new Map<string, Pending>();
  /** By location: the digest of the content that was last given a second try. */
  readonly #retried = new Map<string, string>();
  readonly #brake: LoopBrake;
  #locations: ReadonlySet<string> = new Set();
  #watcher: Watcher | undefined;
  #timer: NodeJS.Timeout | undefined;
  #due = 0;
  #following: NodeJS.Immediate | undefined;
  #committing: Promise<void> | undefined;
  #hasNewLayout = false;
  #waiters: (() => void)[] = [];

  constructor(options: MonitorOptions) {
    this.#options = options;
    this.#quiet = Math.max(SAVE_QUIET, (options.poll ?? 0) * 1.5);
    this.#brake = new LoopBrake((location) => this.#touch(location), options.report);
  }

  get loops(): LoopBrake["errors"] {
    return this.#brake.errors;
  }

  /** The files that were there when the location was last handed over. */
  filesAt(location: string): Iterable<string> {
    return this.#deployed.get(location)?.files.keys() ?? [];
  }

  /** The bundle at this location has just started. */
  started(location: string): void {
    this.#brake.started(location, () => changedFiles(this.#before(location), this.#snapshot(location)));
  }

  /** A bundle has read files outside its folder. */
  followOutside(): void {
    this.#following ??= setImmediate(() => {
      this.#following = undefined;
      for (const [location, known] of this.#deployed)
        if (this.#before(location)?.digest !== known.digest) this.#touch(location);
    });
  }

  /** Hands what is new since the last stop to `commit`, except what is still being copied, and then follows changes. */
  async start(layout: Layout, commit: MonitorOptions["commit"]): Promise<void> {
    const { poll, report } = this.#options;
    this.#locations = layout.locations;
    const all = new Set([...layout.locations, ...this.#deployed.keys()]);
    const snapshots = [...all].map((location) => [location, this.#snapshot(location)] as const);
    const changed = snapshots.filter(([location, { digest }]) => digest !== (this.#before(location)?.digest ?? ""));
    const arriving = await this.#stillArriving(changed);
    this.#watcher = await Watcher.create(poll, (key, path) => this.#hint(key, path), report);
    for (const [key, { places }] of [[LAYOUT, layout] as const, ...snapshots]) {
      this.#watcher.set(key, places);
      // Looking again closes the gap between reading a folder and following it.
      this.#touch(key);
    }
    await this.#commit(
      changed.filter(([location]) => !arriving.has(location)),
      commit,
    );
  }

  /** Does not rely on events, which may be on their way, or never come. */
  settled(): Promise<void> {
    if (!this.#watcher) return Promise.resolve();
    // Whoever asks has made the changes, and wants them to take effect.
    this.#brake.forget();
    const idle = new Promise<void>((resolve) => this.#waiters.push(resolve));
    for (const key of [LAYOUT, ...this.#locations]) {
      const pending = this.#pending.get(key);
      if (pending) pending.ripe = false;
      else this.#pending.set(key, { since: now(), touched: now(), wait: 0, ripe: false });
    }
    this.#schedule(0);
    return idle;
  }

  /**
   * For a location that has just failed: whether it was written to while it was being read, as by the next save's
   * truncation. It is then handed over again even if it ends with the same content, but only once for that content.
   */
  retryIfOvertaken(location: string): boolean {
    const before = this.#before(location);
    if (!this.#watcher || !before || this.#retried.get(location) === before.digest) return false;
    if (!isRewritten(before, this.#snapshot(location))) return false;
    this.#retried.set(location, before.digest);
    this.#deployed.set(location, { ...before, digest: "overtaken" });
    this.#touch(location);
    return true;
  }

  async stop(): Promise<void> {
    const watcher = this.#watcher;
    this.#watcher = undefined;
    clearTimeout(this.#timer);
    this.#pending.clear();
    this.#brake.forget();
    this.#wakeWaiters();
    await Promise.all([watcher?.close(), this.#committing]);
  }

  /** A file that does not parse is either broken or half written, and only waiting tells which. */
  async #stillArriving(changed: readonly Seen[]): Promise<Set<string>> {
    const fresh = changed.filter(([, { written }]) => Math.abs(Date.now() - written) < PATIENCE);
    const lacking = fresh.filter(([location, snapshot]) => lacksFiles(location, undefined, snapshot));
    const garbled = fresh.filter(([location, snapshot]) => isGarbled(location, undefined, snapshot));
    if (garbled.length > 0) await sleep(PATIENCE / 2);
    const growing = garbled.filter(([location, { digest }]) => this.#snapshot(location).digest !== digest);
    return new Set([...lacking, ...growing].map(([location]) => location));
  }

  /** What was last handed over, and the files outside that the bundle has read since, as it found them. */
  #before(location: string): Snapshot | undefined {
    const known = this.#deployed.get(location);
    if (!known) return undefined;
    const read = [...this.#options.outsideOf(location)];
    const states = read.map(
      ([path, hash]) => [path, known.files.get(path) ?? { ...outsideStateOf(path), hash, recent: true }] as const,
    );
    const before = withOutside(known, location, new Map(states));
    this.#deployed.set(location, before);
    return before;
  }

  #snapshot(location: string, previous = this.#deployed.get(location)): Snapshot {
    if (!this.#locations.has(location)) return NOTHING;
    const states = [...this.#options.outsideOf(location).keys()].map(
      (path) => [path, outsideStateOf(path, previous?.files.get(path))] as const,
    );
    return withOutside(takeSnapshot(location, this.#options.excluded, previous), location, new Map(states));
  }

  #hint(key: string, path: string): void {
    // The folder of a file that is imported from outside holds others too.
    if (key !== LAYOUT && path && !isWithin(path, key) && !this.#deployed.get(key)?.files.has(path)) return;
    const pending = this.#pending.get(key);
    // A file that is written without pause must not put off the next look for ever.
    const isNoise =
      key !== LAYOUT && pending && !pending.ripe && now() > pending.since + MAX_DELAY && !SOURCE.test(path);
    if (!isNoise) this.#touch(key);
    if (key !== LAYOUT) return;
    if (this.#locations.has(path)) this.#touch(path);
    else for (const location of this.#locations) if (dirname(location) === path) this.#touch(location);
  }

  #touch(key: string, touched = now()): void {
    if (!this.#watcher) return;
    const since = this.#pending.get(key)?.since ?? touched;
    this.#pending.set(key, { since, touched, wait: this.#quiet, ripe: false });
    if (!this.#timer || this.#due > now() + this.#quiet) this.#schedule(this.#quiet);
  }

  #schedule(delay: number): void {
    clearTimeout(this.#timer);
    this.#due = now() + delay;
    // Events that queued up while the process was busy arrive between the timer and the immediate.
    this.#timer = setTimeout(() => setImmediate(() => this.#tick()), Math.max(0, Math.ceil(delay)));
  }

  #tick(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (!this.#watcher || this.#committing) return;
    const time = now();
    const layout = this.#pending.get(LAYOUT);
    // A busy folder, such as the one that holds a host manifest, may never fall quiet.
    if (layout && time >= Math.min(dueTime(layout), layout.since + this.#quiet + COPY_QUIET)) this.#readLayout(layout);
    for (const [key, pending] of this.#pending) {
      if (key !== LAYOUT && !pending.ripe && time >= dueTime(pending)) this.#look(key, pending);
    }

    const all = [...this.#pending];
    const ripe = all.filter(([, pending]) => pending.ripe);
    const awaited = all.filter(([, { ripe, since }]) => !ripe && time < since + MAX_DELAY);
    const isOverdue = ripe.some(([, pending]) => time >= dueTime(pending) + MAX_DELAY);
    if ((ripe.length > 0 || this.#hasNewLayout) && (awaited.length === 0 || isOverdue)) {
      for (const [location] of ripe) this.#pending.delete(location);
      void this.#commit(ripe.map(([location, { look, since }]) => [location, look?.snapshot ?? NOTHING, since]));
    } else if (all.length === 0) this.#wakeWaiters();
    else this.#schedule(all.reduce((next, [, p]) => (p.ripe ? next : Math.min(next, dueTime(p))), Infinity) - now());
  }

  #readLayout({ touched }: Pending): void {
    this.#pending.delete(LAYOUT);
    const before = this.#locations;
    const layout = this.#options.readLayout();
    this.#locations = layout.locations;
    this.#hasNewLayout = true;
    if (this.#watcher?.set(LAYOUT, layout.places)) this.#touch(LAYOUT);
    for (const location of this.#locations) if (!before.has(location)) this.#touch(location, touched);
    for (const location of before) if (!this.#locations.has(location)) this.#touch(location, touched);
  }

  #look(location: string, pending: Pending): void {
    const before = this.#before(location);
    const previous = pending.look;
    const snapshot = this.#snapshot(location, previous?.snapshot);
    const isNewlyFollowed = this.#watcher?.set(location, snapshot.places);

    const isStirred = before && (isRewritten(before, snapshot) || snapshot.packages.length > before.packages.length);
    if (snapshot.digest === (before?.digest ?? "") && !(isStirred && this.#options.lacksPackage(location))) {
      if (snapshot.digest) this.#deployed.set(location, snapshot);
      this.#pending.delete(location);
      if (isNewlyFollowed) this.#touch(location);
      return;
    }
    if (this.#brake.holdsBack(location, changedFiles(before, snapshot), pending.since, snapshot)) {
      this.#pending.delete(location);
      return;
    }
    const weight = weighNewPackages(before, snapshot);
    pending.look = { snapshot, weight };
    const isOver = (last: Snapshot): boolean =>
      last.digest === snapshot.digest ||
      (now() > pending.since + MAX_DELAY && isSaveBesideNoise(before, last, snapshot));
    if (previous?.weight === weight && isOver(previous.snapshot)) {
      pending.ripe = true;
      return;
    }
    if (previous || isNewlyFollowed || now() > pending.since + MAX_DELAY) pending.touched = now();
    pending.wait = Math.max(this.#quiet, quietFor(location, before, snapshot));
    pending.ripe = now() >= dueTime(pending) && weight === 0;
  }

  async #commit(changed: readonly Seen[], commit = this.#options.commit): Promise<void> {
    this.#hasNewLayout = false;
    const ends: (() => void)[] = [];
    for (const [location, snapshot, since] of changed) {
      const before = this.#deployed.get(location);
      if (before && since && snapshot.digest && !snapshot.files.has(location))
        ends.push(this.#brake.reloading(location, changedFiles(before, snapshot), since));
      else this.#brake.forget(location);
      if (snapshot.digest) this.#deployed.set(location, snapshot);
      else this.#deployed.delete(location);
    }
    try {
      this.#committing = commit(changed.map(([location]) => location));
      await this.#committing;
    } finally {
      for (const end of ends) end();
      this.#committing = undefined;
      this.#tick();
    }
  }

  #wakeWaiters(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}

const NOTHING: Snapshot = {
  digest: "",
  written: 0,
  files: new Map(),
  packages: [],
  places: { folders: [], probes: new Map() },
};

/** Whether any file was written, even with the content that it had. */
function isRewritten(before: Snapshot, { files }: Snapshot): boolean {
  return (
    files.size !== before.files.size || [...files].some(([path, { stamp }]) => before.files.get(path)?.stamp !== stamp)
  );
}

/** Whether code has been saved and has come to rest, while one other file goes on changing, as a heartbeat does. */
function isSaveBesideNoise(deployed: Snapshot | undefined, last: Snapshot, now: Snapshot): boolean {
  const [file, ...others] = changedFiles(last, now);
  const isNoise = file !== undefined && others.length === 0 && last.files.has(file) && !SOURCE.test(file);
  return isNoise && deployed !== undefined && changedFiles(deployed, now).some((path) => SOURCE.test(path));
}

function quietFor(location: string, before: Snapshot | undefined, snapshot: Snapshot): number {
  if (isTruncated(before, snapshot)) return PATIENCE;
  const incomplete = lacksFiles(location, before, snapshot) || isGarbled(location, before, snapshot);
  if (isRearranged(location, before, snapshot)) return incomplete ? PATIENCE : COPY_QUIET;
  return incomplete ? COPY_QUIET : SAVE_QUIET;
}

function dueTime({ touched, wait }: Pending): number {
  return touched + wait;
}

function now(): number {
  return performance.now();
}
