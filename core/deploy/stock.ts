import type { KeyObject } from "node:crypto";
import type { Bundle } from "../lifecycle/types.js";
import type { ChangeTarget } from "../lifecycle/updates/change.js";
import type { Surroundings } from "../loader/source-files.js";
import type { Source } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import type { Mode } from "./options.js";
import { PackageManager } from "./packages/manager.js";
import { foldersOf, NO_RECORD, readRecord } from "./packages/record.js";
import { readTrustedKeys } from "./signatures.js";
import { openUnpacked } from "./sources.js";
import { Keeper } from "./store/keeper.js";
import { Store } from "./store/store.js";
import { type Unpacked, unpackArchive } from "./unpack.js";

export interface StockSettings {
  readonly target: ChangeTarget;
  readonly mode: Mode;
  /** Absent where the host is to leave the data folder alone. */
  readonly data: string | undefined;
  readonly lockfile: string | undefined;
  readonly follows: boolean;
  readonly trustedKeys: readonly string[] | undefined;
  /** The app's folders. */
  readonly app: readonly string[];
  shares(name: string): boolean;
  isStopped(manifest: Manifest, location: string): boolean;
  started(bundle: Bundle): Promise<void>;
  removed(bundle: Bundle): Promise<void>;
  surroundings(): Surroundings;
  /** Sources that wait to take effect. */
  offered(): Iterable<Source>;
  /** Whether the deployer is between opening sources and handing them over. */
  isDeploying(): boolean;
}

/** All that one host keeps in the store: archives and packages. It is loaded when the first of them is. */
export class Stock {
  readonly keeper: Keeper;
  readonly packages: PackageManager;
  readonly #trusted: readonly KeyObject[] | undefined;
  readonly #mode: Mode;

  constructor(settings: StockSettings) {
    const { target, mode, data, trustedKeys, offered, isDeploying } = settings;
    const shared = new Store(data);
    const store = mode === "survey" && !shared.exists ? new Store(undefined) : shared;
    const record = readRecord(data);
    // A command that is told of no lockfile must not pass over the one that the host follows.
    const lockfile = settings.lockfile ?? (mode === "edit" ? record?.lockfile?.file : undefined);
    const recorded = (): string[] => [readRecord(data) ?? NO_RECORD, this.packages.ledger.record].flatMap(foldersOf);
    this.#mode = mode;
    this.#trusted = trustedKeys && readTrustedKeys(trustedKeys);
    this.keeper = new Keeper(store, target, { offered, recorded, isDeploying });
    this.packages = new PackageManager({
      ...settings,
      store,
      lockfile,
      keeper: this.keeper,
      trusted: this.#trusted,
      open: (unpacked, location, sandbox) => this.#open(unpacked, location, settings.surroundings(), sandbox),
    });
    if (mode === "survey") void this.keeper.stop();
  }

  /** `file` is the archive at `location`, or the copy of it. */
  openArchive(file: string, location: string, surroundings: Surroundings): Promise<Source> {
    const options = { trusted: this.#trusted, isOnlyLookedAt: this.#mode === "survey" };
    return this.keeper.during(async () =>
      this.#open(await unpackArchive(this.keeper.store, file, location, options), location, surroundings),
    );
  }

  async #open(unpacked: Unpacked, location: string, surroundings: Surroundings, sandbox?: boolean): Promise<Source> {
    return this.keeper.keep(await openUnpacked(unpacked, location, surroundings, sandbox), unpacked.uses);
  }
}
