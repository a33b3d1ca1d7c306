import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { readdir, readFile, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { readText } from "../files/read.js";
import { writeWhole } from "../files/whole-file.js";
import type { Config } from "../manifest/types.js";
import { statOf } from "./paths.js";
import { withLock } from "./store/claims.js";

export interface Installed {
  readonly location: string;
  /** The name of an archive's copy, in the folder `installed`. */
  readonly copy?: string;
  readonly started: boolean;
  /** It lay under `sandboxed`, and stays in the sandbox in a host that does not list that place. */
  readonly sandbox?: true;
  /** The listed bundle that it was an update of, and what that one's files held then. */
  readonly replaces?: { readonly location: string; readonly digest: string };
}

export interface Stopped {
  readonly name: string;
  readonly version: string;
  readonly location: string;
}

/** Only what the operator changed is kept, so other keys go on following the host manifest and its `${ENV}` values. */
export interface Override {
  readonly set: Config;
  readonly unset: readonly string[];
}

interface StateFile {
  readonly version: number;
  readonly installed?: readonly Installed[];
  readonly stopped?: readonly Stopped[];
  readonly config?: Readonly<Record<string, Override>>;
}

const VERSION = 1;
/** Milliseconds for which a copy that no state names may be one that another host is about to name. */
const COPY_GRACE = 600_000;

/** What an operator installed, stopped or configured: `state.json` in the data folder. */
export class OperatorState {
  installed: Installed[] = [];
  stopped: Stopped[] = [];
  readonly #overrides = new Map<string, Override>();
  readonly #folder: string | undefined;
  /** What this host last saved, or read. The file may hold more, from other hosts. */
  #saved: Required<StateFile>;
  #writing: Promise<unknown> = Promise.resolve();

  /** Without a folder the state lasts as long as this object. */
  constructor(folder: string | undefined) {
    this.#folder = folder;
    if (folder && existsSync(this.file)) {
      const { installed = [], stopped = [], config = {} } = readState(this.file);
      this.installed = [...installed];
      this.stopped = [...stopped];
      for (const [name, override] of Object.entries(config)) this.#overrides.set(name, override);
    }
    this.#saved = this.#snapshot();
  }

  get file(): string {
    return join(this.#folder ?? "", "state.json");
  }

  pathOfCopy(copy: string): string {
    return join(this.#folder ?? "", "installed", copy);
  }

  keepOnlyConfig(): void {
    this.installed = [];
    this.stopped = [];
  }

  /** `base` with what the operator changed, other than the keys in `except`. */
  configOver(name: string, base: Config, except: readonly string[] = []): Config {
    const override = this.#overrideOf(name, except);
    if (!override) return base;
    const kept = Object.entries(base).filter(([key]) => !override.unset.includes(key));
    return { ...Object.fromEntries(kept), ...override.set };
  }

  configure(name: string, base: Config, config: Config): void {
    const set = Object.entries(config).filter(([key, value]) => !isDeepStrictEqual(value, base[key]));
    const unset = Object.keys(base).filter((key) => !Object.hasOwn(config, key));
    if (set.length + unset.length === 0) this.#overrides.delete(name);
    else this.#overrides.set(name, { set: Object.fromEntries(set), unset });
  }

  dropOverrides(name: string, keys: readonly string[]): void {
    const override = this.#overrideOf(name, keys);
    if (override) this.#overrides.set(name, override);
  }

  /** Runs `change`, and saves the outcome. Calls take turns. */
  update(change?: () => unknown): Promise<void> {
    const done = this.#writing.then(async () => {
      await change?.();
      await this.#save();
    });
    this.#writing = done.catch(() => {});
    return done.catch((cause) => {
      throw new BundleError("STATE_UNWRITABLE", "the change has taken effect, but will not survive a restart", {
        location: { file: this.file },
        reason: messageOf(cause),
        fix: "make the data folder writable, or free some space",
        cause,
      });
    });
  }

  /** For use within `update`. Gives the copy's name. */
  async keepCopy(archive: string): Promise<string | undefined> {
    if (!this.#folder) return undefined;
    const copy = `${randomUUID()}.tgz`;
    await writeWhole(this.pathOfCopy(copy), await readFile(archive));
    return copy;
  }

  async idle(): Promise<void> {
    await this.#writing;
  }

  #overrideOf(name: string, except: readonly string[]): Override | undefined {
    const override = this.#overrides.get(name);
    if (!override) return undefined;
    const set = Object.entries(override.set).filter(([key]) => !except.includes(key));
    return { set: Object.fromEntries(set), unset: override.unset.filter((key) => !except.includes(key)) };
  }

  async #save(): Promise<void> {
    const [before, now] = [this.#saved, this.#snapshot()];
    if (!this.#folder || isDeepStrictEqual(before, now)) return;
    await withLock(this.#folder, ".state-lock", async () => {
      const { installed = [], stopped = [], config = {} } = this.#onDisk() ?? before;
      const overrides = [Object.entries(config), Object.entries(before.config), Object.entries(now.config)] as const;
      const state: Required<StateFile> = {
        version: VERSION,
        installed: merge([installed, before.installed, now.installed], ({ location }) => location),
        stopped: merge([stopped, before.stopped, now.stopped], (one) => JSON.stringify(one)),
        config: Object.fromEntries(merge(overrides, ([name]) => name)),
      };
      await writeWhole(this.file, `${JSON.stringify(state, undefined, 2)}\n`);
      this.#saved = now;
      // Only now, so that the state on disk never names a copy that is gone.
      await this.#removeCopies([...installed, ...before.installed], [...state.installed, ...now.installed]);
    });
  }

  async #removeCopies(known: readonly Installed[], wanted: readonly Installed[]): Promise<void> {
    for (const name of await readdir(this.pathOfCopy("")).catch(() => [])) {
      const isIt = ({ copy }: Installed): boolean => copy === name;
      const isOld = known.some(isIt) || Date.now() - (statOf(this.pathOfCopy(name))?.mtimeMs ?? 0) > COPY_GRACE;
      if (/^[\da-f-]{36}\.tgz/.test(name) && isOld && !wanted.some(isIt))
        await rm(this.pathOfCopy(name), { force: true });
    }
  }

  /** A file that has gone, or was damaged while the host ran, is replaced by what the host knows. */
  #onDisk(): StateFile | undefined {
    try {
      return readState(this.file);
    } catch (error) {
      if ((error as BundleError).code === "STATE_TOO_NEW") throw error;
      return undefined;
    }
  }

  #snapshot(): Required<StateFile> {
    const { installed, stopped } = this;
    return JSON.parse(
      JSON.stringify({ version: VERSION, installed, stopped, config: Object.fromEntries(this.#overrides) }),
    );
  }
}

type Three<T> = readonly [onDisk: readonly T[], before: readonly T[], now: readonly T[]];

/** What is on disk, with the changes that this host has made since it last saved. */
function merge<T>(lists: Three<T>, keyOf: (item: T) => string): T[] {
  const byKey = (list: readonly T[]): Map<string, T> => new Map(list.map((item) => [keyOf(item), item]));
  const [merged, before, now] = [byKey(lists[0]), byKey(lists[1]), byKey(lists[2])];
  for (const key of before.keys()) if (!now.has(key)) merged.delete(key);
  for (const [key, item] of now) if (!isDeepStrictEqual(item, before.get(key))) merged.set(key, item);
  return [...merged.values()];
}

function readState(file: string): StateFile {
  const invalid = (reason: string): BundleError =>
    new BundleError("STATE_INVALID", "the operator's state cannot be read", {
      location: { file },
      reason,
      fix: "repair the file, or delete it to forget what was installed, stopped and configured",
    });
  const text = readText(file);
  let state: unknown;
  try {
    state = JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the text, which may hold a secret.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    throw invalid(
      `it is not valid JSON${position ? ` (line ${text.slice(0, Number(position)).split("\n").length})` : ""}`,
    );
  }
  if (!isRecord(state) || typeof state.version !== "number") throw invalid("it has no version number");
  if (state.version > VERSION) {
    throw new BundleError("STATE_TOO_NEW", "a newer bundlehost wrote this state", {
      location: { file },
      reason: `its format is version ${state.version}, and this one reads up to ${VERSION}`,
      fix: "upgrade bundlehost, or use another data folder",
    });
  }
  const { installed = [], stopped = [], config = {} } = state;
  if (!isListOf(installed, isInstalled)) throw invalid('"installed" must be a list of { location, started }');
  if (
    !isListOf(stopped, (item) => [item.name, item.version, item.location].every((text) => typeof text === "string"))
  ) {
    throw invalid('"stopped" must be a list of { name, version, location }');
  }
  if (
    !isRecord(config) ||
    !isListOf(Object.values(config), (item) => isRecord(item.set) && Array.isArray(item.unset))
  ) {
    throw invalid('"config" must hold { set, unset } for each bundle');
  }
  return state as unknown as StateFile;
}

function isInstalled({ location, copy, replaces }: Record<string, unknown>): boolean {
  if (replaces !== undefined && !(isRecord(replaces) && typeof replaces.location === "string")) return false;
  return typeof location === "string" && (copy === undefined || (typeof copy === "string" && basename(copy) === copy));
}

function isListOf(value: unknown, test: (item: Record<string, unknown>) => boolean): boolean {
  return Array.isArray(value) && value.every((item) => isRecord(item) && test(item));
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
