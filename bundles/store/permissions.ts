import {
  type Authority,
  currentStatuses,
  type Item,
  isAtLeast,
  looseKey,
  STATES,
  today,
  type User,
} from "bundlehost.items";
import { type RawBuilder, sql } from "kysely";
import { StoreError } from "./contract/errors.js";
import { type ItemDetail, WORKGROUP_ROLES, type WorkgroupRole } from "./contract/values.js";
import type { Permissions } from "./contract/view.js";
import { facet } from "./items/terms.js";
import type { Scope } from "./transaction.js";

export type Condition = RawBuilder<boolean>;

/** What decides who sees an item. */
export type Access = Pick<Item, "type" | "workgroup" | "submitter" | "statuses">;

const WRITERS = ["submitter", "steward", "manager"] as const;

export function among(column: string, values: readonly (string | number)[]): Condition {
  return values.length > 0 ? sql`${sql.ref(column)} in (${sql.join(values)})` : sql`false`;
}

/** That the item under this alias has a period, `p`, of which the condition holds. */
export function hasPeriod(alias: string, condition: Condition): Condition {
  // Without a limit and an offset, PostgreSQL would gather the periods of all items before it looks at the first.
  return sql`exists (select 1 from periods p where p.item = ${sql.ref(`${alias}.key`)} and ${condition} limit 1 offset 0)`;
}

export function isCurrent(day: string): Condition {
  return sql`p.first_day <= ${day} and ${day} < p.end_day`;
}

/** Who may see and do what. No other file decides it. */
export class Rights implements Permissions {
  readonly day = today();
  readonly #user: User | undefined;
  readonly #scope: Scope;
  readonly #isSuperuser: boolean;

  constructor(scope: Scope, user: User | undefined) {
    this.#scope = scope;
    this.#user = user;
    this.#isSuperuser = !!user?.superuser;
  }

  get user(): User | undefined {
    return this.#user;
  }

  /** Throws unless somebody is logged in. */
  requireUser(): User {
    if (!this.#user) throw new StoreError("LOGIN_REQUIRED", "you must be logged in to do this");
    return this.#user;
  }

  require(allowed: boolean, action: string, who: string): void {
    this.requireUser();
    if (!allowed) throw new StoreError("FORBIDDEN", `you may not ${action}`, { fix: `ask ${who}` });
  }

  /** That the user may see the row of `items` under this alias. */
  sees(alias: string): Condition {
    if (this.#isSuperuser) return sql`true`;
    const { types, submitters, workgroups, registrarOf, authorities } = this.#grounds();
    const thresholds = [...new Set(authorities.map((authority) => authority.publicState))].map((state) => {
      const ids = authorities.filter((authority) => authority.publicState === state).map(({ id }) => id);
      return sql`${among("p.authority", ids)} and p.state >= ${STATES.indexOf(state)}`;
    });
    const isPublic = sql`${isCurrent(this.day)} and (${sql.join([...thresholds, sql`false`], sql` or `)})`;
    return sql`(${among(`${alias}.type`, types)}
      or ${among(`${alias}.submitter`, submitters)}
      or ${among(`${alias}.workgroup`, workgroups)}
      or ${hasPeriod(alias, sql`(${among("p.authority", registrarOf)} or ${isPublic})`)})`;
  }

  /**
   * Search terms of which every item that the user sees has one; `undefined` for one who sees all. They decide
   * nothing: they let the index skip most of what `sees` would refuse.
   */
  likelyTerms(): string[] | undefined {
    if (this.#isSuperuser) return undefined;
    const { types, submitters, workgroups, registrarOf, authorities } = this.#grounds();
    return [
      ...types.map(facet.type),
      ...submitters.map(facet.submitter),
      ...workgroups.map(facet.workgroup),
      ...registrarOf.map(facet.authority),
      ...authorities.map(({ id, publicState }) => facet.reached(id, publicState)),
    ];
  }

  /** Whether the user's present roles would have let them see an earlier revision, on one of these days. */
  couldSee(item: Access, days: readonly string[]): boolean {
    if (this.#isSuperuser) return true;
    const { types, submitters, workgroups, registrarOf } = this.#grounds();
    return (
      types.includes(looseKey(item.type)) ||
      submitters.some((name) => name === item.submitter) ||
      workgroups.some((id) => id === item.workgroup) ||
      item.statuses.some(({ authority }) => registrarOf.includes(authority)) ||
      days.some((day) => this.#reaches(item, "publicState", day))
    );
  }

  /** The ids of the authorities for which the user endorses, and decides on review requests. */
  endorsesFor(): string[] {
    return this.#scope.directory
      .all("authority")
      .filter((authority) => this.#isSuperuser || this.#isAmong(authority.registrars))
      .map(({ id }) => id);
  }

  /** That the user may see the row of `reviews` under the alias `r`. */
  seesReview(): Condition {
    if (this.#isSuperuser) return sql`true`;
    const { name } = this.requireUser();
    const workgroups = this.#scope.directory.all("workgroup").flatMap(({ id }) => (this.#holds(id, WRITERS) ? id : []));
    const isOwn = sql`coalesce(i.submitter = ${name} or ${among("i.workgroup", workgroups)}, false)`;
    const submitted = sql`select 1 from review_items x join items i on i.id = x.item
      where x.review = r.id and x.is_part = 0`;
    return sql`(r.requester = ${name} or ${among("r.authority", this.endorsesFor())}
      or (exists (${submitted}) and not exists (${submitted} and not ${isOwn})))`;
  }

  /** For an item that the user sees. */
  standing(item: Item): Pick<ItemDetail, "public" | "locked" | "can"> {
    const type = this.#scope.catalogue.get(item.type);
    if (type?.unmanaged) {
      const edit = this.#isSuperuser;
      const can = { edit, move: false, supersede: false, delete: edit, clone: edit, submit: false, endorse: [] };
      return { public: true, locked: false, can };
    }
    const locked = this.#reaches(item, "lockedState");
    const isSteward = this.#isSuperuser || this.#holds(item.workgroup, ["steward", "manager"]);
    const isSubmitter =
      (!!this.#user && item.submitter === this.#user.name) || this.#holds(item.workgroup, ["submitter"]);
    // Without its type, nobody can tell what an edit would mean.
    const edit = !!type && (isSteward || (isSubmitter && !locked));
    const endorse = this.endorsesFor();
    const can = {
      edit,
      move: edit && (isSteward || item.workgroup === undefined),
      supersede: edit || (!!type && item.statuses.some(({ authority }) => endorse.includes(authority))),
      delete: this.#isSuperuser || (edit && item.statuses.length === 0),
      clone: this.create(item.type),
      submit: isSteward || isSubmitter,
      endorse,
    };
    return { public: this.#reaches(item, "publicState"), locked, can };
  }

  create(name: string): boolean {
    const type = this.#scope.catalogue.get(name);
    return !!type && this.#scope.catalogue.types.includes(type) && (type.unmanaged ? this.#isSuperuser : !!this.#user);
  }

  submitTo(id: string): boolean {
    const workgroup = this.#scope.directory.get("workgroup", id);
    if (!workgroup || workgroup.archived) return false;
    return this.#isSuperuser || this.#holds(id, WRITERS);
  }

  seesMembers(workgroup: string): boolean {
    return this.#isSuperuser || this.#holds(workgroup, WORKGROUP_ROLES);
  }

  manageWorkgroup(id: string): boolean {
    return this.#isSuperuser || this.#holds(id, ["manager"]);
  }

  manageAuthority(id: string): boolean {
    return this.#isSuperuser || this.#isAmong(this.#scope.directory.get("authority", id)?.managers);
  }

  editRules(authority?: string): boolean {
    return authority === undefined ? this.#isSuperuser : this.manageAuthority(authority);
  }

  administer(): boolean {
    return this.#isSuperuser;
  }

  /** Each is enough for the user to see an item. */
  #grounds(): Record<"types" | "submitters" | "workgroups" | "registrarOf", string[]> & { authorities: Authority[] } {
    const { catalogue, directory } = this.#scope;
    const authorities = directory.all("authority");
    return {
      types: catalogue.types.filter((type) => type.unmanaged).map((type) => looseKey(type.name)),
      submitters: this.#user ? [this.#user.name] : [],
      workgroups: directory.all("workgroup").flatMap(({ id }) => (this.#holds(id, WORKGROUP_ROLES) ? id : [])),
      registrarOf: authorities.filter(({ registrars }) => this.#isAmong(registrars)).map(({ id }) => id),
      authorities,
    };
  }

  #reaches(item: Access, threshold: "lockedState" | "publicState", day = this.day): boolean {
    return currentStatuses(item.statuses, day).some((status) => {
      const authority = this.#scope.directory.get("authority", status.authority);
      return !!authority && isAtLeast(status.state, authority[threshold]);
    });
  }

  #holds(id: string | undefined, roles: readonly WorkgroupRole[]): boolean {
    const workgroup = id === undefined ? undefined : this.#scope.directory.get("workgroup", id);
    return roles.some((role) => this.#isAmong(workgroup?.[`${role}s`]));
  }

  #isAmong(names: readonly string[] | undefined): boolean {
    return !!this.#user && !!names?.includes(this.#user.name);
  }
}
