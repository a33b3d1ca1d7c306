import {
  type Authority,
  DEFAULT_LOCKED_STATE,
  DEFAULT_PUBLIC_STATE,
  parseState,
  STATES,
  type Workgroup,
} from "bundlehost.items";
import { AUTHORITY_ROLES, type View, WORKGROUP_ROLES } from "bundlehost.store";
import { type Content, html } from "../html.js";
import { checkbox, sameAsLabels, select } from "../parts/controls.js";
import { badge, button } from "../parts/layout.js";
import { pathTo } from "../paths.js";
import type { Visit } from "../visit.js";

export interface Group {
  readonly id: string;
  readonly name: string;
  readonly definition?: string;
}

/** What sets workgroups and authorities apart. Their pages are otherwise the same. */
export interface GroupKind<G extends Group, Role extends string> {
  /** Also the name of its search filter. */
  readonly noun: string;
  readonly section: string;
  readonly title: string;
  readonly purpose: string;
  readonly isPublic: boolean;
  readonly roles: readonly Role[];
  readonly rolesHelp: string;
  list(view: View): Promise<readonly G[]>;
  mayManage(view: View, id: string): boolean;
  members(group: G, role: Role): readonly string[];
  /** Creates it if there is no id. */
  save(visit: Visit, id: string | undefined): Promise<G>;
  setRoles(view: View, id: string, user: string, roles: readonly Role[]): Promise<unknown>;
  /** Its inputs beside name and definition. */
  inputs(group: G | undefined): Content;
  notes(group: G): Content;
  actions?(view: View, group: G): Content;
}

const described = (visit: Visit): { name: string; definition: string } => ({
  name: visit.posted("name"),
  definition: visit.posted("definition"),
});

export const workgroupKind: GroupKind<Workgroup, (typeof WORKGROUP_ROLES)[number]> = {
  noun: "workgroup",
  section: "workgroups",
  title: "Workgroups",
  purpose: "A workgroup is a team that drafts items together.",
  isPublic: false,
  roles: WORKGROUP_ROLES,
  rolesHelp:
    "Viewers see its items. Submitters also edit them until they are locked, and stewards after that too. " +
    "Managers also choose the members.",
  list: (view) => view.workgroups(),
  mayManage: (view, id) => view.may.manageWorkgroup(id),
  members: (group, role) => group[`${role}s`],
  save(visit, id) {
    const values = { ...described(visit), archived: visit.form.has("archived") };
    return id === undefined ? visit.view.groups.createWorkgroup(values) : visit.view.groups.updateWorkgroup(id, values);
  },
  setRoles: (view, id, user, roles) => view.groups.setWorkgroupRoles(id, user, roles),
  inputs: (group) => group && checkbox("archived", "Archived: takes no further items", group.archived),
  notes: ({ archived }) => archived && badge("Archived", "warn"),
};

export const authorityKind: GroupKind<Authority, (typeof AUTHORITY_ROLES)[number]> = {
  noun: "authority",
  section: "authorities",
  title: "Authorities",
  purpose: "An authority endorses items, by giving them a status.",
  isPublic: true,
  roles: AUTHORITY_ROLES,
  rolesHelp:
    "Registrars endorse the items that they see: for drafts, make them viewers of the workgroup. Managers look after the authority and choose its members.",
  list: (view) => view.authorities(),
  mayManage: (view, id) => view.may.manageAuthority(id),
  members: (group, role) => group[`${role}s`],
  save(visit, id) {
    const values = {
      ...described(visit),
      lockedState: parseState(visit.posted("lockedState")),
      publicState: parseState(visit.posted("publicState")),
    };
    return id === undefined ? visit.view.groups.createAuthority(values) : visit.view.groups.updateAuthority(id, values);
  },
  setRoles: (view, id, user, roles) => view.groups.setAuthorityRoles(id, user, roles),
  inputs: (group) => [
    select(
      { name: "lockedState", label: "Items are locked from", value: group?.lockedState ?? DEFAULT_LOCKED_STATE },
      sameAsLabels(STATES),
    ),
    select(
      { name: "publicState", label: "Items are public from", value: group?.publicState ?? DEFAULT_PUBLIC_STATE },
      sameAsLabels(STATES),
    ),
  ],
  notes: ({ lockedState, publicState }) =>
    html`${badge(`Locked from ${lockedState}`)} ${badge(`Public from ${publicState}`)}`,
  actions: (view, { id }) => view.may.editRules(id) && button(pathTo("authorities", id, "rules"), "Edit its rules"),
};
