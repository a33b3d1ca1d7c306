import type { User } from "bundlehost.items";
import { StoreError } from "./contract/errors.js";
import type { Directory } from "./people/directory.js";
import { Rights } from "./permissions.js";
import type { Registry } from "./registry.js";
import type { Scope, Transaction } from "./transaction.js";

export function activeUser(directory: Directory, name: string): User {
  const user = directory.get("user", name);
  if (user && !user.disabled) return user;
  throw new StoreError("LOGIN_REQUIRED", "this account is disabled or gone", { fix: "ask a superuser" });
}

/** A user, or a visitor, at work in the registry. */
export class Actor {
  readonly registry: Registry;
  readonly scope: Scope;
  readonly rights: Rights;

  constructor(registry: Registry, scope: Scope, user: User | undefined) {
    this.registry = registry;
    this.scope = scope;
    this.rights = new Rights(scope, user);
  }

  /** As it is now, with this actor's own changes. */
  async directory(): Promise<Directory> {
    return (await this.registry.scope(this.scope.catalogue)).directory;
  }

  /** Reads as of one moment, with the rights that the user has then. */
  snapshot<R>(work: (scope: Scope, rights: Rights) => Promise<R>): Promise<R> {
    const name = this.rights.user?.name;
    return this.registry.snapshot(this.scope.catalogue, (scope) =>
      work(scope, new Rights(scope, name === undefined ? undefined : activeUser(scope.directory, name))),
    );
  }

  /** Rights are worked out anew under the write lock, so that a role taken away a moment ago no longer counts. */
  async write<R>(work: (tx: Transaction, rights: Rights) => Promise<R>): Promise<R> {
    const { name } = this.rights.requireUser();
    return this.registry.write(this.scope.catalogue, (tx) => work(tx, new Rights(tx, activeUser(tx.directory, name))));
  }
}
