import { BundleError } from "bundlehost";
import { type Catalogue, today } from "bundlehost.items";
import { sql } from "kysely";
import type { Stamps } from "./contract/store.js";
import type { Database } from "./db/database.js";
import type { Db } from "./db/engine.js";
import { refuseNewerSchema } from "./db/migrations.js";
import type { Databases } from "./db/open.js";
import type { Tables } from "./db/tables.js";
import { indexType, outdatedTypes } from "./items/indexer.js";
import { Directory } from "./people/directory.js";
import type { Rights } from "./permissions.js";
import type { Scope, Transaction } from "./transaction.js";

type Counters = Tables["registry"];
type Counts = ReadonlyMap<string, number>;

/** The latest look for types that need indexing again. */
interface CatchUp {
  readonly catalogue: Catalogue;
  readonly changes: number;
  readonly done: Promise<void>;
  /** The types that this process has indexed by this catalogue. */
  readonly redone: Set<string>;
}

async function countersIn(db: Db): Promise<Counters> {
  const counters = await db.selectFrom("registry").selectAll().executeTakeFirstOrThrow();
  refuseNewerSchema(counters.schema_version);
  return counters;
}

/** The open database, and what this process remembers of it for as long as its counters stand still. */
export class Registry {
  readonly database: Database;
  readonly logins: Database;
  readonly #signal: AbortSignal;
  #directory: { readonly changes: number; readonly value: Directory } | undefined;
  #checked: CatchUp | undefined;
  #counts = { stamp: "", byViewer: new Map<string, Counts>() };

  constructor({ main, logins }: Databases, signal: AbortSignal) {
    this.database = main;
    this.logins = logins;
    this.#signal = signal;
  }

  /** The registry as it is now, for reads outside a transaction. */
  async scope(catalogue: Catalogue): Promise<Scope> {
    return this.#scopeOn(this.database.db, catalogue);
  }

  async stamps({ types, fingerprint }: Catalogue): Promise<Stamps> {
    const { id, content_changes, access_changes } = await countersIn(this.database.db);
    const openToAll = types.flatMap((type) => (type.unmanaged ? type.name : []));
    return {
      content: [id, today(), content_changes, fingerprint].join("/"),
      access: [id, today(), access_changes, ...openToAll].join("/"),
    };
  }

  /** Counting takes a look at every item, and the front page does it for everyone. */
  async counts(scope: Scope, rights: Rights, count: () => Promise<Counts>): Promise<Counts> {
    const { content } = await this.stamps(scope.catalogue);
    if (this.#counts.stamp !== content) this.#counts = { stamp: content, byViewer: new Map() };
    const { byViewer } = this.#counts;
    // A view's rights date from its scope, which may be older than the stamp.
    const viewer = JSON.stringify([rights.user?.name, rights.day, scope.version]);
    const counts = byViewer.get(viewer) ?? (await count());
    byViewer.set(viewer, counts);
    return new Map(counts);
  }

  /** Gives a function that throws once the caller has given up, or the bundle stops. */
  checkpoint(signal: AbortSignal | undefined, work: string): () => void {
    return () => {
      if (signal?.aborted || this.#signal.aborted)
        throw new BundleError("STORE_INTERRUPTED", `the ${work} was interrupted, and has changed nothing`);
    };
  }

  snapshot<R>(catalogue: Catalogue, work: (scope: Scope) => Promise<R>): Promise<R> {
    return this.database.snapshot(async (db) => work(await this.#scopeOn(db, catalogue)));
  }

  write<R>(catalogue: Catalogue, work: (tx: Transaction) => Promise<R>): Promise<R> {
    return this.database.write(async (db) => {
      const tx: Transaction = { ...(await this.#scopeOn(db, catalogue)), changes: new Set() };
      const result = await work(tx);
      for (const change of tx.changes) {
        const counter = sql.ref(`${change}_changes`);
        await sql`update registry set ${counter} = ${counter} + 1`.execute(db);
      }
      return result;
    });
  }

  /** Indexes again the items whose type has changed, or that a process without their type has written. */
  catchUp(scope: Scope): Promise<void> {
    const { catalogue, version: changes } = scope;
    const last = this.#checked;
    if (last?.catalogue === catalogue && last.changes === changes) return last.done;
    // Another host's recipe is redone just once. Otherwise two versions of a type would undo each other's work for ever.
    const redone = last?.catalogue === catalogue ? last.redone : new Set<string>();
    const isDue = ({ type, recipe }: Tables["recipes"]): boolean => recipe === "" || !redone.has(type);
    const redo = async (): Promise<void> => {
      await last?.done.catch(() => {});
      if (!(await outdatedTypes(scope)).some(isDue)) return;
      await this.write(catalogue, async (tx) => {
        for (const { type } of (await outdatedTypes(tx)).filter(isDue)) {
          await indexType(tx, type, () => this.#signal.throwIfAborted());
          redone.add(type);
        }
      });
    };
    const done = redo().catch((error: unknown) => {
      this.#checked = undefined;
      throw error;
    });
    this.#checked = { catalogue, changes, done, redone };
    return done;
  }

  async #scopeOn(db: Db, catalogue: Catalogue): Promise<Scope> {
    const { directory_changes: changes, content_changes: version } = await countersIn(db);
    const held = this.#directory?.changes === changes ? this.#directory : { changes, value: await Directory.load(db) };
    this.#directory = held;
    return { db, kind: this.database.kind, catalogue, directory: held.value, version };
  }
}
