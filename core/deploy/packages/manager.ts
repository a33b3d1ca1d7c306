import { isDeepStrictEqual } from "node:util";
import { BundleError, displayPath } from "../../errors/bundle-error.js";
import type { PackageChange, PackageOptions } from "../../lifecycle/package-types.js";
import type { Bundle, Refusal } from "../../lifecycle/types.js";
import type { Source } from "../../loader/types.js";
import { cancellation } from "../mailbox.js";
import type { Mode } from "../options.js";
import type { Offer } from "../reconciler.js";
import { asBundleError } from "../sources.js";
import type { Keeper } from "../store/keeper.js";
import { Attempts } from "./attempts.js";
import { Fetcher, type FetchSettings } from "./fetcher.js";
import { Follower } from "./follower.js";
import { type Entry, Ledger } from "./ledger.js";
import { differences, keysOf, type Locked, type LockedSet, runsAlike } from "./locked.js";
import { readLockfile } from "./lockfile.js";
import { Planner } from "./planner.js";
import { Registry } from "./registry.js";
import { Roster, type RosterSettings } from "./roster.js";
import { readWish, refusalOf, type Wish } from "./wish.js";

export interface ManagerSettings extends FetchSettings, RosterSettings {
  readonly keeper: Keeper;
  readonly mode: Mode;
  readonly data: string | undefined;
  readonly lockfile: string | undefined;
  readonly follows: boolean;
}

interface Plan {
  readonly entry: Entry;
  readonly changes: PackageChange[];
  readonly config: Planner["config"];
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
  readonly #attempts: Attempts;
  /** By bundle name, the entries that were refused because they wait for approval. */
  readonly #unapproved = new Map<string | undefined, Entry>();
  #stopping = new AbortController();
  #queue: Promise<unknown> = Promise.resolve();
  #refusal: BundleError | undefined;
  #isRestored = false;
  /** The host has been started before, so its packages are installed already. */
  #isAgain = false;
  /** What the start has installed in place of what last ran, and is yet to be judged. */
  #onTrial: Wish | undefined;

  constructor(settings: ManagerSettings) {
    const { data, lockfile, mode, follows } = settings;
    this.settings = settings;
    this.ledger = new Ledger(data, lockfile);
    this.roster = new Roster(settings);
    this.#attempts = new Attempts(data);
    this.packages = this.ledger.record.current;
    if (lockfile && follows && mode === "run") this.#follower = new Follower(lockfile, () => this.#follow());
  }

  registry(signal?: AbortSignal): Registry {
    return new Registry(this.settings.store, this.settings.app, this.#signalWith(signal));
  }

  /** What the host's first transaction is to install: what is wished for, or else what last ran. */
  async restore(): Promise<Offer[]> {
    const { mode, store } = this.settings;
    this.#isAgain = this.#isRestored;
    if (this.#isAgain) return [];
    this.#isRestored = true;
    const fetcher = new Fetcher(this.settings, this.#stopping.signal);
    try {
      const wish = this.#wish();
      if (wish && mode === "run") {
        const offers = await this.roster.offers(wish.packages, fetcher);
        if (differences(wish.packages, this.packages).length > 0) this.#attempts.begin(wish.packages);
        this.#onTrial = wish;
        return offers;
      }
      this.packages = wish?.packages ?? this.packages;
    } catch (error) {
      const cause = await this.#refuse(error);
      this.#follower?.outcome(cause);
    }
    // Only a host that runs may use the network.
    const isAtHand = ([name, locked]: [string, Locked]): boolean => {
      const { tarball, dependencies } = keysOf(name, locked);
      return mode === "run" || (store.has(tarball) && (!locked.tree || store.has(dependencies)));
    };
    const offers = await this.roster.offersOfEach([...this.packages].filter(isAtHand), fetcher);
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
      this.#attempts.end(false);
    } else if (this.#isAgain) {
      this.ledger.reload();
      const error = await this.#follow();
      this.#follower?.outcome(error);
    }
    this.#follower?.start();
  }

  /** Ends the work of npm, and refuses further changes until `resume`. */
  interrupt(): void {
    this.#attempts.end(false);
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
    const name = /^npm:(.*)/.exec(location)?.[1] ?? "";
    const locked = name && this.roster.installed().get(name)?.locked;
    if (!locked) return undefined;
    return (await this.roster.open([[name, locked]], new Fetcher(this.settings, this.#stopping.signal))).get(name);
  }

  isSandboxed(location: string): boolean {
    return this.packages.get(location.slice("npm:".length))?.sandbox === true;
  }

  /** Takes up the very version of this bundle that has waited for approval. False if the bundle is no package. */
  async retry({ name, location = "" }: Bundle): Promise<boolean> {
    const packageName = location.slice("npm:".length);
    const entry = this.#unapproved.get(name);
    if (!location.startsWith("npm:") || !this.packages.has(packageName)) return false;
    this.#unapproved.delete(name);
    if (this.settings.lockfile && !entry?.writesLockfile) await this.#follow();
    else if (entry?.to.has(packageName)) await this.change((planner) => planner.revert(packageName, entry.to));
    return true;
  }

  /** The bundle has been uninstalled or updated by other means. Says whether it has thereby ceased to be a package. */
  async forget(bundle: Bundle): Promise<boolean> {
    const name = this.roster.leftBy(bundle);
    if (name === undefined) return false;
    const { lockfile, target } = this.settings;
    if (lockfile)
      target.warn(`${displayPath(lockfile)} will bring ${name} back, unless you run: bundlehost remove ${name}`);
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
      const { entry, ...rest } = await this.#planOf(planner, wish?.hash);
      const writesLockfile = lockfile !== undefined && !isDeepStrictEqual(entry.to, wish?.packages);
      return { ...rest, entry: { ...entry, writesLockfile, isForNextStart: mode === "edit" } };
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
    return { entry, changes: await planner.changesFrom(from), config: planner.config };
  }

  async #apply(
    { entry, changes, config }: Plan,
    fetcher: Fetcher,
    signal: AbortSignal,
    progress?: (message: string) => void,
  ): Promise<PackageChange[]> {
    const names = changes.map(({ name }) => name);
    const sources = await this.roster.open(
      [...entry.to].filter(([name]) => names.includes(name)),
      fetcher,
    );
    const replace = async (): Promise<void> => {
      if (!entry.isForNextStart && names.length > 0) {
        progress?.("switching over");
        await this.roster.replace(names, sources, true, config).catch((error: BundleError) => {
          if (error.code === "APPROVAL_NEEDED") this.#unapproved.set(error.bundle, entry);
          throw error;
        });
      }
      this.#refusal = undefined;
    };
    await this.#write(entry, replace, signal);
    await this.roster.keep(config);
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
    if (!entry.isForNextStart && differences(entry.to, current).length > 0) this.#attempts.end(true);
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
      await this.#pursue(wish, signal);
    };
    return this.settings.keeper
      .during(() => this.#inTurn(follow))
      .catch((error) => (signal.aborted ? undefined : this.#refuse(error)));
  }

  async #pursue({ packages, hash }: Wish, signal: AbortSignal): Promise<void> {
    const fetcher = new Fetcher(this.settings, signal);
    const planner = this.#plannerFor(packages, fetcher, true);
    await planner.check();
    await this.#apply(await this.#planOf(planner, hash), fetcher, signal);
  }

  #wish(): Wish | undefined {
    const { lockfile, target, mode } = this.settings;
    this.#follower?.reading();
    return readWish(lockfile, this.ledger.record, (message) => mode === "run" && target.warn(message));
  }

  async #judge({ packages, hash }: Wish): Promise<void> {
    const fetcher = new Fetcher(this.settings, this.#stopping.signal);
    const last = this.packages;
    const changed = differences(packages, last);
    const planner = this.#plannerFor(packages, fetcher, false);
    for (const name of changed) if (packages.has(name)) planner.touched.add(name);
    let fault = await planner.check().then(
      () => this.roster.faultAmong(changed),
      (error: unknown) => error,
    );
    if (!fault && this.roster.mayHaveHarmed(changed.filter((name) => last.has(name)))) {
      // Only the step from the old versions to the new tells whether these are to blame.
      await this.roster.returnTo(last, [...last.keys()], fetcher).catch(ignore);
      fault = await this.#pursue({ packages, hash }, this.#stopping.signal).catch((error: unknown) => error);
      if (!fault) return;
    } else if (!fault) {
      const { entry } = await this.#planOf(planner, hash);
      [this.packages, this.hash] = [packages, hash];
      return this.#write(entry).catch((error) => this.settings.target.report(error));
    }
    if (this.#stopping.signal.aborted) return;
    const cause = await this.#refuse(fault);
    this.#follower?.outcome(cause);
    await this.roster.returnTo(last, changed, fetcher);
    this.hash = this.ledger.record.lockfile?.hash;
  }

  /** Reports why a wish is not in effect, and gives that cause. A command's wish is given up; a lockfile's stays. */
  async #refuse(thrown: unknown): Promise<BundleError> {
    const { lockfile, target } = this.settings;
    const cause = asBundleError(thrown, lockfile ?? "packages");
    const error = refusalOf(cause, lockfile);
    if (error.message !== this.#refusal?.message) target.report(error);
    this.#refusal = error;
    const { next } = this.ledger.record;
    if (next && !lockfile)
      await this.#write({ from: next, to: this.packages, previous: new Map() }).catch((failure) =>
        target.report(failure),
      );
    return cause;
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
