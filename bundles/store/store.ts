import type { BundleContext } from "bundlehost";
import { type Catalogue, Catalogues, ItemFiles, type User } from "bundlehost.items";
import { Actor, activeUser } from "./actor.js";
import type { ImportOptions, ImportReport, ImportSummary } from "./contract/imports.js";
import type { LogInAttempt, Stamps, Store } from "./contract/store.js";
import type { Account } from "./contract/values.js";
import type { View } from "./contract/view.js";
import type { Timeouts } from "./db/engine.js";
import { closeAll, type Databases, openDatabases } from "./db/open.js";
import { Input } from "./input.js";
import { StoredSource } from "./items/source.js";
import { checkUserName, saveUser } from "./people/accounts.js";
import { accountOf } from "./people/directory.js";
import { checkPassword, hashPassword } from "./people/secrets.js";
import { logIn, logOut, userOf } from "./people/sessions.js";
import { Registry } from "./registry.js";
import type { Scope } from "./transaction.js";
import { backUp, restore } from "./transfer/backup.js";
import { exportTo } from "./transfer/export.js";
import { hasHeldItems, type ImportRequest, importContent, NOTHING_IMPORTED } from "./transfer/import.js";
import { UserView } from "./view.js";

export interface StoreConfig extends Timeouts {
  readonly url?: string;
}

/** How long a request waits for a changed type's items to be indexed, before it makes do with the old index. */
const CATCH_UP_WAIT = 2000;

export class DatabaseStore implements Store {
  readonly #context: BundleContext<StoreConfig>;
  readonly #registry: Registry;

  constructor(context: BundleContext<StoreConfig>, databases: Databases) {
    this.#context = context;
    this.#registry = new Registry(databases, context.signal);
  }

  static async open(context: BundleContext<StoreConfig>): Promise<DatabaseStore> {
    return new DatabaseStore(
      context,
      await openDatabases(context.config.url, () => context.dataFolder, context.config),
    );
  }

  close(): Promise<void> {
    return closeAll({ main: this.#registry.database, logins: this.#registry.logins });
  }

  async viewFor(request: Request): Promise<View> {
    const scope = await this.#scope();
    return this.#view(scope, await userOf(this.#registry.logins, scope.directory, request));
  }

  async view(user: string | null): Promise<View> {
    const scope = await this.#scope();
    return this.#view(scope, user === null ? undefined : activeUser(scope.directory, user));
  }

  /** With no permission checks. */
  async everything(): Promise<StoredSource> {
    const scope = await this.#scope();
    await this.#registry.catchUp(scope);
    return new StoredSource(scope);
  }

  async logIn(request: Request, attempt: LogInAttempt): Promise<{ user: Account; cookie: string }> {
    const { user, cookie } = await logIn(this.#registry.logins, (await this.#scope()).directory, request, attempt);
    return { user: accountOf(user), cookie };
  }

  logOut(request: Request): Promise<{ cookie: string }> {
    return logOut(this.#registry.logins, request);
  }

  async hasSuperuser(): Promise<boolean> {
    const { directory } = await this.#scope();
    return directory.all("user").some((user) => user.superuser && user.passwordHash && !user.disabled);
  }

  async makeSuperuser(typed: string, password: string): Promise<Account> {
    const input = new Input();
    const name = (await this.#scope()).directory.findUser(typed)?.name ?? checkUserName(input, typed);
    checkPassword(input, password);
    input.settle();
    const passwordHash = await hashPassword(password);
    return this.#registry.write(await this.#catalogue(), (tx) =>
      saveUser(tx, { name, ...tx.directory.findUser(name), superuser: true, disabled: undefined, passwordHash }),
    );
  }

  async stamps(): Promise<Stamps> {
    return this.#registry.stamps(await this.#catalogue());
  }

  async import(file: string, options: ImportOptions = {}): Promise<ImportSummary> {
    if (options.onlyIfNew && (await hasHeldItems(this.#registry.database.db))) return NOTHING_IMPORTED;
    const request = await this.#importRequest(file, options);
    return this.#registry.write(await this.#catalogue(), async (tx) => {
      if (options.onlyIfNew && (await hasHeldItems(tx.db))) return NOTHING_IMPORTED;
      const { items, others, ...summary } = await importContent(tx, request);
      return summary;
    });
  }

  async previewImport(file: string, options: ImportOptions = {}): Promise<ImportReport> {
    const request = await this.#importRequest(file, options);
    return this.#registry.snapshot(await this.#catalogue(), (scope) => importContent(scope, request));
  }

  async export(file: string, options: { signal?: AbortSignal } = {}): Promise<number> {
    const catalogue = await this.#catalogue();
    return this.#context.services.use(ItemFiles, (files) =>
      this.#registry.snapshot(catalogue, (scope) =>
        exportTo(scope, files, file, this.#registry.checkpoint(options.signal, "export")),
      ),
    );
  }

  async backup(file: string, options: { signal?: AbortSignal } = {}): Promise<number> {
    const own = this.#context.config.url ? undefined : this.#context.dataFolder;
    return backUp(
      this.#registry,
      await this.#catalogue(),
      file,
      own,
      this.#registry.checkpoint(options.signal, "backup"),
    );
  }

  async restore(file: string, options: { signal?: AbortSignal } = {}): Promise<number> {
    return restore(this.#registry, await this.#catalogue(), file, this.#registry.checkpoint(options.signal, "restore"));
  }

  async #importRequest(file: string, options: ImportOptions): Promise<ImportRequest> {
    const content = await this.#context.services.use(ItemFiles, (files) => files.read(file, options.choices));
    return { file, content, options, checkpoint: this.#registry.checkpoint(options.signal, "import") };
  }

  #catalogue(): Promise<Catalogue> {
    return this.#context.services.use(Catalogues, (catalogues) => catalogues.current());
  }

  async #scope(): Promise<Scope> {
    return this.#registry.scope(await this.#catalogue());
  }

  async #view(scope: Scope, user: User | undefined): Promise<View> {
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, CATCH_UP_WAIT);
      this.#registry
        .catchUp(scope)
        .catch((error: unknown) =>
          this.#context.log.warn({ err: error }, "The search index lags behind a changed type"),
        )
        .finally(() => {
          clearTimeout(timer);
          resolve();
        });
    });
    return new UserView(new Actor(this.#registry, scope, user), this.#context.services);
  }
}
