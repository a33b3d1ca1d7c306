import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { BundleError } from "../errors/bundle-error.js";
import type { GrantChange, Source } from "../loader/types.js";
import type { Data } from "../manifest/data.js";
import { Fields } from "../manifest/fields.js";
import { manifestLocation } from "../manifest/location.js";
import { readPermissions } from "../manifest/permissions.js";
import type { Manifest, Permission, Permissions } from "../manifest/types.js";
import { inWords, type Key, type Kind, keyOf, keysOf, partsOf, permissionsOf } from "./permissions.js";
import { KeyValueStore } from "./storage.js";
import { StoredMap } from "./stored-map.js";

/** What an operator has decided for one name. */
interface Decision {
  readonly granted: Permissions;
  /** What the bundle asked for then. What is here and not granted was refused, and is not waited for again. */
  readonly seen: Permissions;
}

const MAX_DENIALS = 100;

/** What one host's sandboxed bundles may do. */
export class Grants {
  readonly #configured: (name: string) => Permissions | undefined;
  readonly #decisions: StoredMap<Decision>;
  readonly #accounts = new Map<string, Account>();

  /** `configured` gives what the options or a host manifest grant. An operator's decision beats that. */
  constructor(configured: (name: string) => Permissions | undefined, data: string | undefined) {
    this.#configured = configured;
    this.#decisions = new StoredMap(data && join(data, "grants.json"), (value) => {
      const read = (key: string): Permissions => readPermissions(new Fields(), (value as Data)[key], [key], true);
      return { granted: read("granted"), seen: read("seen") };
    });
  }

  of(name: string): Account {
    const account = this.#accounts.get(name) ?? new Account(name, () => this.#configured(name), this.#decisions);
    this.#accounts.set(name, account);
    return account;
  }

  /** Takes in an edit of what is configured. Gives the names whose grants have changed, with what they were. */
  refresh(): [name: string, before: ReadonlySet<Key>][] {
    return [...this.#accounts.values()].flatMap((account) => {
      const before = account.granted;
      account.refresh();
      return isDeepStrictEqual(before, account.granted) ? [] : [[account.name, before]];
    });
  }

  /** The versions that wait for approval. */
  pending(): Source[] {
    return [...this.#accounts.values()].flatMap(({ pending }) => pending ?? []);
  }

  /** So that the next bundle of that name inherits nothing. */
  async forget(name: string): Promise<void> {
    this.#accounts.delete(name);
    if (this.#decisions.entries.delete(name)) await this.#decisions.save();
  }

  /** Resolves when all is on disk. */
  async idle(): Promise<void> {
    await Promise.all([this.#decisions.idle(), ...[...this.#accounts.values()].map((one) => one.idle())]);
  }
}

/** What belongs to one name, whichever revision has it. */
export class Account {
  readonly name: string;
  /** A version that was refused because it asks for more. */
  pending: Source | undefined;
  granted: ReadonlySet<Key> = new Set();
  readonly threads = new Set<{ readonly asked: ReadonlySet<Key>; end(error: BundleError): void }>();
  readonly #configured: () => Permissions | undefined;
  readonly #decisions: StoredMap<Decision>;
  readonly #denied = new Map<Key, number>();
  /** Under a grant from the options, what the first version asked for. The app's author had that one in view. */
  #firstAsked: ReadonlySet<Key> | undefined;
  #store: { readonly file: string; readonly store: KeyValueStore } | undefined;

  constructor(name: string, configured: () => Permissions | undefined, decisions: StoredMap<Decision>) {
    this.name = name;
    this.#configured = configured;
    this.#decisions = decisions;
    this.refresh();
  }

  /** Works out what is granted. A thread that has lost a permission is ended, with all that it holds. */
  refresh(): void {
    const before = this.granted;
    this.granted = keysOf(this.#decisions.entries.get(this.name)?.granted ?? this.#configured());
    for (const key of this.granted) if (!before.has(key)) this.#denied.delete(key);
    const summary = `the sandbox of ${this.name} was ended, as a permission was revoked`;
    for (const { asked, end } of [...this.threads]) {
      if (this.changeFor(asked, before) === "lost")
        end(new BundleError("SANDBOX_DENIED", summary, { bundle: this.name }));
    }
  }

  changeFor(asked: ReadonlySet<Key>, before: ReadonlySet<Key>): GrantChange {
    const changed = [...asked].filter((key) => before.has(key) !== this.granted.has(key));
    return changed.some((key) => before.has(key)) ? "lost" : changed.length > 0 ? "gained" : "none";
  }

  /** What a version asks for that nobody has decided on. */
  undecided(asked: ReadonlySet<Key>): Key[] {
    const decision = this.#decisions.entries.get(this.name);
    if (!decision && this.#configured()) this.#firstAsked ??= asked;
    const seen = decision ? keysOf(decision.seen) : this.#firstAsked;
    return [...asked].filter((key) => !this.granted.has(key) && !seen?.has(key));
  }

  /** Takes effect before it returns. The promise resolves when it is saved. */
  decide(granted: ReadonlySet<Key>, seen: Iterable<Key>): Promise<void> {
    this.#decisions.entries.set(this.name, { granted: permissionsOf(granted), seen: permissionsOf(new Set(seen)) });
    this.refresh();
    return this.#decisions.save();
  }

  has(asked: ReadonlySet<Key>, key: Key): boolean {
    return asked.has(key) && this.granted.has(key);
  }

  /** Throws, and notes that, unless the permission was both asked for and granted. */
  allow(asked: ReadonlySet<Key>, kind: Kind, name?: string): void {
    if (this.has(asked, keyOf(kind, name))) return;
    // The name is the bundle's own choice, and an operator will read it.
    const key = keyOf(kind, name?.slice(0, 200).replace(/[^!-~]/g, "?"));
    if (this.#denied.has(key) || this.#denied.size < MAX_DENIALS)
      this.#denied.set(key, (this.#denied.get(key) ?? 0) + 1);
    const place = kind === "provides" ? "services.provides" : `permissions.${kind}`;
    throw new BundleError("SANDBOX_DENIED", `the sandbox does not let ${this.name} ${inWords(key)}`, {
      bundle: this.name,
      fix: asked.has(key)
        ? `an operator can grant it: bundlehost grant ${this.name}`
        : `ask for it in the manifest, under ${place}`,
    });
  }

  list(asked: ReadonlySet<Key>): Permission[] {
    const upgrade = keysOf(this.pending?.manifest.permissions);
    const undecided = new Set([...this.undecided(asked), ...this.undecided(upgrade)]);
    return [...new Set([...asked, ...undecided, ...this.#denied.keys()])].map((key) => {
      const refused = asked.has(key) ? "refused" : "unasked";
      const status = undecided.has(key) ? "waiting" : this.has(asked, key) ? "granted" : refused;
      return { ...partsOf(key), text: inWords(key), status, denials: this.#denied.get(key) ?? 0 };
    });
  }

  /** Its revisions share it, as two may overlap. */
  storeIn(folder: string): KeyValueStore {
    const file = join(folder, "storage.json");
    if (this.#store?.file !== file) this.#store = { file, store: new KeyValueStore(this.name, file) };
    return this.#store.store;
  }

  async idle(): Promise<void> {
    await this.#store?.store.idle();
  }
}

export function approvalNeeded(manifest: Manifest, undecided: readonly Key[]): BundleError {
  const { name, version } = manifest;
  return new BundleError("APPROVAL_NEEDED", `${name} ${version} waits for an operator's approval`, {
    bundle: name,
    location: manifestLocation(manifest),
    reason: undecided.map((key) => `it asks to ${inWords(key)}`).join("\n"),
    fix: `decide in the console, with bundlehost grant ${name}, or under the host's grants`,
  });
}
