import { token } from "bundlehost";
import type { ImportOptions, ImportReport, ImportSummary } from "./imports.js";
import type { Account } from "./values.js";
import type { View } from "./view.js";

/** Opaque, and the same on all hosts that share the database. Both move with the date, as statuses begin and expire. */
export interface Stamps {
  /** Moves with any change to an item, a permission, a rule set or a type. */
  readonly content: string;
  /** Moves only when somebody may have lost or gained sight of an existing item. */
  readonly access: string;
}

export interface LogInAttempt {
  readonly name: string;
  readonly password: string;
  /** The client's, for the limit on attempts. */
  readonly address: string;
}

/**
 * @example
 * const page = await context.services.use(Store, async (store) => (await store.viewFor(request)).search({ text }));
 */
export interface Store {
  /**
   * The view of whoever sent this request, by API token or session cookie, or else a visitor's. Throws TOKEN_INVALID
   * for a wrong token, and CROSS_SITE for anything but a GET or HEAD that another site made a browser send.
   */
  viewFor(request: Request): Promise<View>;
  /** By user name; a visitor's for `null`. Throws LOGIN_REQUIRED if that user is gone or disabled. */
  view(user: string | null): Promise<View>;
  /** Gives the value of a `Set-Cookie` header. Throws LOGIN_FAILED, LOGIN_LIMIT or CROSS_SITE. */
  logIn(request: Request, attempt: LogInAttempt): Promise<{ readonly user: Account; readonly cookie: string }>;
  logOut(request: Request): Promise<{ readonly cookie: string }>;
  /** Whether some superuser can log in. If not, tell people to run `bundlehost superuser <name>`. */
  hasSuperuser(): Promise<boolean>;
  /** Makes that user, or makes them a superuser with this password. It checks no permission. */
  makeSuperuser(name: string, password: string): Promise<Account>;
  stamps(): Promise<Stamps>;
  /** All or nothing. Like `export`, it checks no permission. */
  import(file: string, options?: ImportOptions): Promise<ImportSummary>;
  /** What `import` would do. It writes nothing, and holds up no writer. */
  previewImport(file: string, options?: ImportOptions): Promise<ImportReport>;
  /** All but the history as of one moment, as JSON if the name ends in `.json` and else as YAML. Gives the number of items. */
  export(file: string, options?: { readonly signal?: AbortSignal }): Promise<number>;
  /** All but the sessions as of one moment, history included, as one SQLite file. Gives the number of items. */
  backup(file: string, options?: { readonly signal?: AbortSignal }): Promise<number>;
  /** Fills an empty store, of either kind, from a backup. Gives the number of items. */
  restore(file: string, options?: { readonly signal?: AbortSignal }): Promise<number>;
}

export const Store = token<Store>("store");
