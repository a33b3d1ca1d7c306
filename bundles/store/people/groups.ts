import { randomUUID } from "node:crypto";
import { type Authority, DEFAULT_LOCKED_STATE, DEFAULT_PUBLIC_STATE, defined, type Workgroup } from "bundlehost.items";
import type { Actor } from "../actor.js";
import { notFound } from "../contract/errors.js";
import {
  AUTHORITY_ROLES,
  type AuthorityChanges,
  type AuthorityRole,
  LIMITS,
  WORKGROUP_ROLES,
  type WorkgroupChanges,
  type WorkgroupRole,
} from "../contract/values.js";
import type { Groups } from "../contract/view.js";
import { Input } from "../input.js";
import type { Rights } from "../permissions.js";
import { putEntry, type Transaction } from "../transaction.js";
import type { Kinds } from "./directory.js";

type Kind = "workgroup" | "authority";
type Members<Role extends string> = { readonly [List in `${Role}s`]: readonly string[] };

const NO_MEMBERS = { viewers: [], submitters: [], stewards: [], managers: [] };
const NO_OFFICERS = { registrars: [], managers: [] };

export function showWorkgroup(rights: Rights, { extra, ...workgroup }: Workgroup): Workgroup {
  return rights.seesMembers(workgroup.id) ? workgroup : { ...workgroup, ...NO_MEMBERS };
}

export function showAuthority(rights: Rights, { extra, ...authority }: Authority): Authority {
  return rights.user ? authority : { ...authority, ...NO_OFFICERS };
}

function changed<K extends Kind>(
  tx: Transaction,
  kind: K,
  group: Kinds[K],
  changes: WorkgroupChanges & AuthorityChanges,
): Kinds[K] {
  const input = new Input();
  input.only(changes, [
    "name",
    "definition",
    ...(kind === "workgroup" ? ["archived"] : ["lockedState", "publicState"]),
  ]);
  const name = input.name("name", changes.name ?? group.name);
  const isTaken = tx.directory
    .all(kind)
    .some((other) => other.name.toLowerCase() === name.toLowerCase() && other.id !== group.id);
  if (isTaken && name !== group.name) input.refuse("name", "is taken");
  const values = {
    name,
    definition: input.text("definition", changes.definition, LIMITS.description),
    archived: input.flag("archived", changes.archived),
    lockedState: input.state("lockedState", changes.lockedState),
    publicState: input.state("publicState", changes.publicState),
  };
  input.settle();
  const entries = Object.entries({ ...group, ...defined(values) });
  return Object.fromEntries(entries.filter(([, value]) => value !== "" && value !== false)) as unknown as Kinds[K];
}

function withRoles<Role extends string, Group extends Members<Role>>(
  tx: Transaction,
  group: Group,
  known: readonly Role[],
  typed: string,
  roles: readonly Role[],
): Group {
  const input = new Input();
  if (!Array.isArray(roles) || !roles.every((role) => known.includes(role)))
    input.fail("roles", `must be a list of any of ${known.join(", ")}`);
  // An import may have named a member who has no account. They can be taken off, but not put on.
  const user = tx.directory.findUser(input.name("user", typed))?.name ?? (roles.length === 0 ? typed : undefined);
  if (user === undefined) return input.fail("user", "is not the name of a user");
  const lists = known.map((role) => {
    const others = group[`${role}s`].filter((name) => name !== user);
    return [`${role}s`, roles.includes(role) ? [...others, user] : others];
  });
  return { ...group, ...Object.fromEntries(lists) };
}

export class UserGroups implements Groups {
  readonly #actor: Actor;

  constructor(actor: Actor) {
    this.#actor = actor;
  }

  createWorkgroup(values: WorkgroupChanges): Promise<Workgroup> {
    return this.#create("workgroup", { id: randomUUID(), name: "", ...NO_MEMBERS }, values);
  }

  updateWorkgroup(id: string, changes: WorkgroupChanges): Promise<Workgroup> {
    return this.#update("workgroup", id, (tx, workgroup) => changed(tx, "workgroup", workgroup, changes));
  }

  setWorkgroupRoles(id: string, user: string, roles: readonly WorkgroupRole[]): Promise<Workgroup> {
    return this.#update("workgroup", id, (tx, workgroup) => withRoles(tx, workgroup, WORKGROUP_ROLES, user, roles));
  }

  createAuthority(values: AuthorityChanges): Promise<Authority> {
    const states = { lockedState: DEFAULT_LOCKED_STATE, publicState: DEFAULT_PUBLIC_STATE };
    return this.#create("authority", { id: randomUUID(), name: "", ...states, ...NO_OFFICERS }, values);
  }

  updateAuthority(id: string, changes: AuthorityChanges): Promise<Authority> {
    return this.#update("authority", id, (tx, authority) => changed(tx, "authority", authority, changes));
  }

  setAuthorityRoles(id: string, user: string, roles: readonly AuthorityRole[]): Promise<Authority> {
    return this.#update("authority", id, (tx, authority) => withRoles(tx, authority, AUTHORITY_ROLES, user, roles));
  }

  #create<K extends Kind>(kind: K, blank: Kinds[K], values: WorkgroupChanges & AuthorityChanges): Promise<Kinds[K]> {
    return this.#actor.write(async (tx, rights) => {
      rights.require(rights.administer(), `make a new ${kind}`, "a superuser");
      const group = changed(tx, kind, blank, values);
      await putEntry(tx, kind, group.id, group);
      return group;
    });
  }

  #update<K extends Kind>(
    kind: K,
    id: string,
    change: (tx: Transaction, group: Kinds[K]) => Kinds[K],
  ): Promise<Kinds[K]> {
    return this.#actor.write(async (tx, rights) => {
      const before = tx.directory.get(kind, id);
      if (!before) throw notFound(kind);
      const isManager = kind === "workgroup" ? rights.manageWorkgroup(id) : rights.manageAuthority(id);
      rights.require(isManager, `change this ${kind}`, "one of its managers");
      const after = change(tx, before);
      await putEntry(tx, kind, id, after);
      const { extra, ...shown } = after;
      return shown as Kinds[K];
    });
  }
}
