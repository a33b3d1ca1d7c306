import { randomUUID } from "node:crypto";
import type { User } from "bundlehost.items";
import type { Actor } from "../actor.js";
import { notFound } from "../contract/errors.js";
import { type Account, type ApiToken, LIMITS, type UserChanges } from "../contract/values.js";
import type { Accounts } from "../contract/view.js";
import { Input } from "../input.js";
import type { Rights } from "../permissions.js";
import { putEntry, type Transaction } from "../transaction.js";
import { attempt } from "./attempts.js";
import { accountOf, type StoredToken, tokensOf } from "./directory.js";
import { checkPassword, digest, hashPassword, newSecret, verifyPassword } from "./secrets.js";
import { endSessions } from "./sessions.js";

const USER_KEYS = ["fullName", "email", "superuser", "disabled", "password"];

export function checkUserName(input: Input, typed: unknown): string {
  const name = input.name("name", typed, LIMITS.id);
  if (!/^[\p{L}\p{N}][\p{L}\p{N}\p{M}_.@+-]*$/u.test(name))
    input.refuse("name", "must start with a letter or digit, and have only those and _ . @ + -");
  return name;
}

/** Hashes the password here, before the write lock is taken. */
async function checkChanges(input: Input, changes: UserChanges): Promise<Partial<User>> {
  input.only(changes, USER_KEYS);
  const values = {
    fullName: input.text("fullName", changes.fullName)?.trim(),
    email: input.text("email", changes.email)?.trim(),
    superuser: input.flag("superuser", changes.superuser),
    disabled: input.flag("disabled", changes.disabled),
  };
  if (values.email && !/^[^\s@]+@[^\s@]+$/.test(values.email)) input.refuse("email", "must be an email address");
  const password = changes.password === undefined ? undefined : checkPassword(input, changes.password);
  input.settle();
  const entries = Object.entries({ ...values, passwordHash: password && (await hashPassword(password)) });
  // An empty or false value takes the key away.
  return Object.fromEntries(
    entries.flatMap(([key, value]) => (value === undefined ? [] : [[key, value || undefined]])),
  );
}

export async function saveUser(tx: Transaction, user: User): Promise<Account> {
  await putEntry(tx, "user", user.name, user);
  return accountOf(user);
}

function requireSuperuser(rights: Rights): void {
  rights.require(rights.administer(), "manage users", "a superuser");
}

export class UserAccounts implements Accounts {
  readonly #actor: Actor;

  constructor(actor: Actor) {
    this.#actor = actor;
  }

  async list(): Promise<Account[]> {
    requireSuperuser(this.#actor.rights);
    const accounts = (await this.#actor.directory()).all("user").map(accountOf);
    return accounts.sort((a, b) => a.name.localeCompare(b.name, "en"));
  }

  async create(typed: string, values: UserChanges): Promise<Account> {
    requireSuperuser(this.#actor.rights);
    const input = new Input();
    const name = checkUserName(input, typed);
    const checked = await checkChanges(input, values);
    return this.#actor.write((tx, rights) => {
      requireSuperuser(rights);
      if (tx.directory.findUser(name)) input.fail("name", "is taken");
      return saveUser(tx, { name, ...checked });
    });
  }

  async update(name: string, changes: UserChanges): Promise<Account> {
    const isSelf = name === this.#actor.rights.requireUser().name;
    const input = new Input();
    input.only(changes, USER_KEYS);
    const isOwnProfile = isSelf && (changes.superuser ?? changes.disabled ?? changes.password) === undefined;
    if (!isOwnProfile) requireSuperuser(this.#actor.rights);
    const checked = await checkChanges(input, changes);
    // So that a registry always keeps a superuser.
    if (isSelf && changes.superuser === false)
      input.fail("superuser", "can be taken from you only by another superuser");
    if (isSelf && changes.disabled) input.fail("disabled", "can be set for you only by another superuser");
    return this.#actor.write(async (tx, rights) => {
      if (!isOwnProfile) requireSuperuser(rights);
      const user = tx.directory.get("user", name);
      if (!user) throw notFound("user");
      if (checked.disabled || user.disabled) await endSessions(this.#actor.registry.logins, name);
      return saveUser(tx, { ...user, ...checked });
    });
  }

  async changePassword(current: string, password: string): Promise<void> {
    const { name, passwordHash } = this.#actor.rights.requireUser();
    const input = new Input();
    input.name("current", current, LIMITS.longestPassword);
    checkPassword(input, password);
    input.settle();
    const isRight = await attempt(this.#actor.registry.logins, { name }, () => verifyPassword(current, passwordHash));
    if (!isRight) input.fail("current", "is not your password");
    const hash = await hashPassword(password);
    await this.#actor.write((tx, rights) => saveUser(tx, { ...rights.requireUser(), passwordHash: hash }));
  }

  async tokens(): Promise<ApiToken[]> {
    const { name } = this.#actor.rights.requireUser();
    const user = (await this.#actor.directory()).get("user", name);
    return user ? tokensOf(user).map(({ hash, ...token }) => token) : [];
  }

  async createToken(label: string): Promise<ApiToken & { secret: string }> {
    const input = new Input();
    const token = { id: randomUUID(), label: input.name("label", label), created: new Date().toISOString() };
    const secret = `bht_${newSecret()}`;
    await this.#changeTokens((tokens) => {
      if (tokens.length >= LIMITS.tokensPerUser) input.refuse("label", "cannot be added: revoke another token first");
      input.settle();
      return [...tokens, { ...token, hash: digest(secret) }];
    });
    return { ...token, secret };
  }

  revokeToken(id: string): Promise<void> {
    return this.#changeTokens((tokens) => {
      if (!tokens.some((token) => token.id === id)) throw notFound("token");
      return tokens.filter((token) => token.id !== id);
    });
  }

  async #changeTokens(change: (tokens: StoredToken[]) => StoredToken[]): Promise<void> {
    await this.#actor.write((tx, rights) => {
      const user = rights.requireUser();
      const tokens = change(tokensOf(user)).map((token) => ({ ...token }));
      return saveUser(tx, { ...user, extra: { ...user.extra, tokens } });
    });
  }
}
