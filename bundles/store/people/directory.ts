import { type Authority, isRecord, type RuleSet, type User, type Workgroup } from "bundlehost.items";
import type { Account, ApiToken } from "../contract/values.js";
import type { Db } from "../db/engine.js";

export interface Kinds {
  user: User;
  workgroup: Workgroup;
  authority: Authority;
  ruleSet: RuleSet;
}

export interface Entry<T> {
  readonly value: T;
  readonly revision: number;
  readonly edited: boolean;
}

export type StoredToken = ApiToken & { readonly hash: string };

/** The id under which the registry-wide rule set is kept. */
export const REGISTRY_WIDE = "";

/** Tokens lie in a user's `extra`, so that an export carries them. */
export function tokensOf(user: User): StoredToken[] {
  const tokens = user.extra?.tokens;
  return (Array.isArray(tokens) ? tokens : []).filter(isRecord).map(({ id, label, created, hash }) => ({
    id: `${id}`,
    label: `${label}`,
    created: `${created}`,
    hash: `${hash}`,
  }));
}

export function accountOf({ name, fullName, email, superuser, disabled, passwordHash }: User): Account {
  return { name, fullName, email, superuser: !!superuser, disabled: !!disabled, hasPassword: !!passwordHash };
}

/** Users, workgroups, authorities and rule sets as of one moment. They are few, so each process holds them all. */
export class Directory {
  readonly #entries = new Map<string, Map<string, Entry<unknown>>>();
  readonly #byToken = new Map<string, User>();

  static async load(db: Db): Promise<Directory> {
    const directory = new Directory();
    for (const row of await db.selectFrom("entries").selectAll().orderBy("position").execute()) {
      const ofKind = directory.#entries.get(row.kind) ?? new Map();
      ofKind.set(row.id, { value: JSON.parse(row.body), revision: row.revision, edited: row.edited === 1 });
      directory.#entries.set(row.kind, ofKind);
    }
    for (const user of directory.all("user")) for (const { hash } of tokensOf(user)) directory.#byToken.set(hash, user);
    return directory;
  }

  entry<K extends keyof Kinds>(kind: K, id: string): Entry<Kinds[K]> | undefined {
    return this.#entries.get(kind)?.get(id) as Entry<Kinds[K]> | undefined;
  }

  get<K extends keyof Kinds>(kind: K, id: string): Kinds[K] | undefined {
    return this.entry(kind, id)?.value;
  }

  /** In the order in which they were added. */
  all<K extends keyof Kinds>(kind: K): Kinds[K][] {
    return [...(this.#entries.get(kind)?.values() ?? [])].map((entry) => entry.value as Kinds[K]);
  }

  /** Those that have not been emptied. */
  ruleSets(): RuleSet[] {
    return this.all("ruleSet").filter(({ text }) => text.trim() !== "");
  }

  /** By a name as somebody typed it, in any letter case. */
  findUser(typed: string): User | undefined {
    const name = typed.trim();
    return this.get("user", name) ?? this.all("user").find((user) => user.name.toLowerCase() === name.toLowerCase());
  }

  userWithToken(hash: string): User | undefined {
    return this.#byToken.get(hash);
  }
}
