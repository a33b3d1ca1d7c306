import { isDeepStrictEqual } from "node:util";
import { BundleError, displayPath } from "../../errors/bundle-error.js";
import type { PackageChange, PackageOptions } from "../../lifecycle/package-types.js";
import type { Bundle, Refusal } from "../../lifecycle/types.js";
import type { ChangeTarget } from "../../lifecycle/updates/change.js";
import type { Source } from "../../loader/types.js";
import type { Manifest } from "../../manifest/types.js";
import { cancellation } from "../mailbox.js";
import type { Mode } from "../options.js";
import type { Offer } from "../reconciler.js";
import { asBundleError } from "../sources.js";
import type { Keeper } from "../store/keeper.js";
import type { Unpacked } from "../unpack.js";
import { Fetcher, type FetchSettings } from "./fetcher.js";
import { Follower } from "./follower.js";
import { type Entry, Ledger } from "./ledger.js";
import { keysOf, type Locked, type LockedSet, runsAlike } from "./locked.js";
import { readLockfile } from "./lockfile.js";
import { conflict, Planner } from "./planner.js";
import { Registry } from "./registry.js";
import { locationOf, type Opened, Roster } from "./roster.js";

export interface ManagerSettings extends FetchSettings {
  readonly target: ChangeTarget;
  readonly keeper: Keeper;
  readonly mode: Mode;
  readonly data: string | undefined;
  readonly lockfile: string | undefined;
  readonly follows: boolean;
  open(unpacked: Unpacked, location: string): Promise<Source>;
  isStopped(manifest: Manifest, location: string): boolean;
}

/** What the lockfile, or a command while the host was stopped, asks for. */
interface Wish {
  readonly packages: LockedSet;
  readonly hash?: string;
}

interface Plan {
  readonly entry: Entry;
  readonly changes: PackageChange[];
}

/** Keeps the host's packages, the record of them and the lockfile in step. Changes take turns. */
export class PackageManager {
  /** Those that are in effect. A command on a stopped host sees those that the next start will try. */
  packages: LockedSet;
  hash: string | undefined;
  readonly roster: Roster;
  readonly ledger: Ledger;
  readonly settings: ManagerSettings;
  readonly #follower: Follower | undefined;
  #stopping = new AbortController();
  #queue: Promise<unknown> = Promise.resolve();
  #refusal: BundleError | undefined;
  #isRestored = false;
  /** The host has been started before, so its packages are installed already. */
  #isAgain = false;
  /** What the start has installed in place of what last ran, and is yet to be judged. */
  #onTrial: Wish | undefined;

  constructor(settings: ManagerSettings) {
    const { data, lockfile, target, mode, follows } = settings;
    this.settings = settings;
    this.ledger = new Ledger(data, lockfile);
    this.roster = new Roster(target, settings.isStopped);
    this.packages = this.ledger.record.current;
    if (lockfile && follows && mode === "run") this.#follower = new Follower(lockfile, () => this.#follow());
  }

  registry(signal?: AbortSignal): Registry {
    return new Registry(this.settings.store, this.settings.app, this.#signalWith(signal));
  }

  /** What the host's first transaction is to install: what is wished for, or else what last ran. */
  async restore(): Promise<Offer[]> {
    const { mode, store, target } = this.settings;
    this.#isAgain = this.#isRestored;
    if (this.#isAgain) return [];
    this.#isRestored = true;
    const fetcher = new Fetcher(this.settings, this.#stopping.signal);
    const absent = (set: LockedSet): [string, Locked][] =>
      [...set].filter(([name]) => !this.roster.installed().has(name));
    try {
      const wish = this.#wish();
      if (wish && mode === "run") {
        const opened = await this.#openAll(absent(wish.packages), fetcher);
        this.#onTrial = wish;
        return [...opened.values()].map((one) => this.roster.offerOf(one));
      }
      this.packages = wish?.packages ?? this.packages;
    } catch (error) {
      this.#follower?.outcome(this.#refuse(error));
    }
    const offers: Offer[] = [];
    for (const [name, locked] of absent(this.packages)) {
      const keys = keysOf(name, locked);
      if (mode !== "run" && !(store.has(keys.tarball) && (!locked.tree || store.has(keys.dependencies)))) continue;
      try {
        offers.push(this.roster.offerOf(await this.#open(name, locked, fetcher)));
      } catch (cause) {
        const details = {
          reason: (cause as Error).message,
          fix: `put it right, or run: bundlehost remove ${name}`,
          cause,
        };
        target.report(new BundleError("RESTORE_FAILED", `the package ${name} cannot be installed again`, details));
      }
    }
    if (offers.length === this.packages.size && this.settings.lockfile) this.hash = this.ledger.record.lockfile?.hash;
    return offers;
  }

  /** Once the first transaction is over: keeps what was on trial or returns to what last ran, and follows the lockfile. */
  async start(): Promise<void> {
    const { mode, target, keeper } = this.settings;
    const wish = this.#onTrial;
    this.#onTrial = undefined;
    this.roster.remember();
    if (mode !== "run") return;
    if (wish) {
      if (await target.idle())
        await keeper.during(() => this.#inTurn(() => this.#judge(wish))).catch((error) => this.#refuse(error));
      else this.#onTrial = wish;
    } else if (this.#isAgain) {
      this.ledger.reload();
      const error = await this.#follow();
      this.#follower?.outcome(error);
    }
    this.#follower?.start();
  }

  /** Ends the work of npm, and refuses further changes until `resume`. */
  interrupt(): void {
    this.#follower?.stop();
    this.#stopping.abort(
      new BundleError("UPDATE_INTERRUPTED", "the packages were not changed, since the host was stopped"),
    );
  }

  resume(): void {
    if (this.#stopping.signal.aborted) this.#stopping = new AbortController();
  }

  async settled(): Promise<void> {
    await this.#follower?.settled();
    await this.#queue;
  }

  refusals(): Refusal[] {
    const error = this.#refusal;
    const bundle = this.settings.target.bundles().find(({ name }) => name === error?.bundle);
    return error ? [{ name: error.bundle ?? displayPath(this.settings.lockfile ?? "packages"), bundle, error }] : [];
  }

  /** A new source of the package at this location, if there is one. */
  async reopen(location: string): Promise<Source | undefined> {
    const [name, installed] = [...this.roster.installed()].find(([one]) => locationOf(one) === location) ?? [];
    if (!name || !installed) return undefined;
    return (await this.#open(name, installed.locked, new Fetcher(this.settings, this.#stopping.signal))).source;
  }

  /** The bundle has been uninstalled or updated by other means. Says whether it has thereby ceased to be a package. */
  async forget(bundle: Bundle): Promise<boolean> {
    const name = this.roster.leftBy(bundle);
    if (name === undefined) return false;
    await this.#inTurn(() => {
      const to = new Map([...this.packages].filter(([one]) => one !== name));
      return this.#write({ from: this.packages, to, previous: new Map() });
    });
    return true;
  }

  /** Plans what `edit` asks for, has it confirmed, and applies it. If another change came in between, it plans again. */
  change(
    edit: (planner: Planner) => unknown,
    options: PackageOptions & { readonly isDryRun?: boolean } = {},
  ): Promise<PackageChange[]> {
    const { lockfile, keeper, mode } = this.settings;
    const signal = this.#signalWith(options.signal);
    const fetcher = new Fetcher(this.settings, signal, options.progress);
    const plan = async (): Promise<Plan> => {
      signal.throwIfAborted();
      const wish = lockfile === undefined ? undefined : readLockfile(lockfile);
      const planner = this.#plannerFor(wish?.packages ?? this.packages, fetcher, wish !== undefined);
      await edit(planner);
      await planner.complete();
      const { entry, changes } = await this.#planOf(planner, wish?.hash);
      const writesLockfile = lockfile !== undefined && !isDeepStrictEqual(entry.to, wish?.packages);
      return { changes, entry: { ...entry, writesLockfile, isForNextStart: mode === "edit" } };
    };
    const apply = (planned: Plan): Promise<PackageChange[]> => this.#apply(planned, fetcher, signal, options.progress);
    return keeper.during(async () => {
      if (!options.confirm) return this.#inTurn(async () => apply(await plan()));
      for (;;) {
        const planned = await this.#inTurn(plan);
        const isWanted = planned.changes.length === 0 || (await options.confirm(planned.changes));
        if (!isWanted || options.isDryRun) throw cancellation();
        const done = await this.#inTurn(async () => planned.entry.from === this.packages && apply(planned));
        if (done) return done;
      }
    });
  }

  /** With `isWhole`, every package that is not running as it is asked for is a part of the change. */
  #plannerFor(packages: LockedSet, fetcher: Fetcher, isWhole: boolean): Planner {
    const situation = this.roster.situation(this.settings.mode === "run");
    const planner = new Planner(packages, situation, fetcher);
    for (const [name, locked] of isWhole && situation.knowsAll ? packages : [])
      if (!runsAlike(locked, situation.installed.get(name)?.locked)) planner.touched.add(name);
    return planner;
  }

  async #planOf(planner: Planner, hash: string | undefined): Promise<Plan> {
    const from = this.packages;
    const entry = { from, to: planner.packages, previous: await planner.previousFrom(from), hash };
    return { entry, changes: await planner.changesFrom(from) };
  }

  async #apply(
    { entry, changes }: Plan,
    fetcher: Fetcher,
    signal: AbortSignal,
    progress?: (message: string) => void,
  ): Promise<PackageChange[]> {
    const opened = await this.#openAll(
      [...entry.to].filter(([name]) => changes.some((one) => one.name === name)),
      fetcher,
    );
    const replace = (): Promise<void> | undefined => {
      if (entry.isForNextStart || changes.length === 0) return undefined;
      progress?.("switching over");
      return this.roster.replace(new Map(changes.map(({ name }) => [name, opened.get(name)])), true);
    };
    await this.#write(entry, replace, signal);
    this.#refusal = undefined;
    return changes;
  }

  async #write(entry: Entry, replace?: () => unknown, signal?: AbortSignal): Promise<void> {
    const adopt = async (hash: string | undefined): Promise<void> => {
      await replace?.();
      this.packages = entry.to;
      this.hash = hash;
    };
    const { current, next, lockfile } = this.ledger.record;
    const isKnown =
      !next && !entry.writesLockfile && lockfile?.file === this.settings.lockfile && lockfile?.hash === entry.hash;
    if (isKnown && isDeepStrictEqual(entry.to, current)) await adopt(entry.hash);
    else await this.ledger.write(entry, adopt, signal);
  }

  /** Never rejects. Gives the reason why what is wished for is not in effect. */
  #follow(): Promise<BundleError | undefined> {
    const { signal } = this.#stopping;
    const follow = async (): Promise<undefined> => {
      const wish = this.#wish();
      if (!wish || (wish.hash !== undefined && wish.hash === this.hash)) {
        this.#refusal = undefined;
        return;
      }
      const fetcher = new Fetcher(this.settings, signal);
      const planner = this.#plannerFor(wish.packages, fetcher, true);
      await planner.check();
      await this.#apply(await this.#planOf(planner, wish.hash), fetcher, signal);
    };
    return this.settings.keeper
      .during(() => this.#inTurn(follow))
      .catch((error) => (signal.aborted ? undefined : this.#refuse(error)));
  }

  /** Reads what the packages should be, if anything says so. */
  #wish(): Wish | undefined {
    const { lockfile, target, mode } = this.settings;
    const { next } = this.ledger.record;
    if (lockfile === undefined) return next && { packages: next };
    this.#follower?.reading();
    const wish = readLockfile(lockfile);
    if (!wish && mode === "run")
      target.warn(`there is no lockfile ${displayPath(lockfile)}, so the packages stay as they are`);
    return wish;
  }

  async #judge({ packages, hash }: Wish): Promise<void> {
    const { target } = this.settings;
    const fetcher = new Fetcher(this.settings, this.#stopping.signal);
    const last = this.packages;
    const installed = this.roster.installed();
    const changed = [...new Set([...packages.keys(), ...last.keys()])].filter(
      (name) => !runsAlike(packages.get(name), last.get(name)),
    );
    const fresh = changed.flatMap((name) => installed.get(name)?.bundle ?? []);
    const importers = target.bundles().filter(({ wires }) => wires.some((wire) => fresh.includes(wire)));
    const left = changed.find((name) => packages.has(name) && !installed.has(name));
    const fault =
      left === undefined
        ? [...fresh, ...importers].map((bundle) => target.faultOf(bundle)).find(Boolean)
        : conflict(left, await fetcher.manifestOf(left, packages.get(left) as Locked));
    if (!fault) {
      const { entry } = await this.#planOf(this.#plannerFor(packages, fetcher, false), hash);
      [this.packages, this.hash] = [packages, hash];
      return this.#write(entry);
    }
    this.#refuse(fault);
    const opened = await this.#openAll(
      [...last].filter(([name]) => changed.includes(name)),
      fetcher,
    );
    await this.roster.replace(new Map(changed.map((name) => [name, opened.get(name)])), false);
    // A wish that came from a command is given up. A lockfile stays as it is, and is tried at each start.
    await this.#write({ from: packages, to: last, previous: new Map(), hash: this.ledger.record.lockfile?.hash });
  }

  #refuse(thrown: unknown): BundleError {
    const { lockfile, target } = this.settings;
    const cause = asBundleError(thrown, lockfile ?? "packages");
    const summary = lockfile
      ? "the lockfile is not in effect"
      : "the change of packages that was made while the host was stopped is not in effect";
    const details = {
      bundle: cause.bundle,
      location: lockfile ? { file: lockfile } : undefined,
      reason: cause.message,
      cause,
    };
    const error = cause.code.startsWith("LOCKFILE_")
      ? cause
      : new BundleError("PACKAGES_REFUSED", `${summary}, and what ran before stays`, details);
    if (error.message !== this.#refusal?.message) target.report(error);
    this.#refusal = error;
    return cause;
  }

  async #openAll(packages: Iterable<readonly [string, Locked]>, fetcher: Fetcher): Promise<Map<string, Opened>> {
    const opened = new Map<string, Opened>();
    for (const [name, locked] of packages) opened.set(name, await this.#open(name, locked, fetcher));
    return opened;
  }

  async #open(name: string, locked: Locked, fetcher: Fetcher): Promise<Opened> {
    const opened = { locked, source: await this.settings.open(await fetcher.install(name, locked), locationOf(name)) };
    this.roster.note(name, opened);
    return opened;
  }

  #signalWith(signal: AbortSignal | undefined): AbortSignal {
    return signal ? AbortSignal.any([signal, this.#stopping.signal]) : this.#stopping.signal;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#queue.then(work);
    this.#queue = done.then(ignore, ignore);
    return done;
  }
}

function ignore(): void {}
