import { AUTHORITY_ROLES, type StoredRuleSet, type View, WORKGROUP_ROLES } from "bundlehost.store";
import type { Call, Operation } from "../operation.js";
import { found, PAGING, paged, pageOf } from "../paging.js";
import { about, closed, FLAG, list, type Properties, ref, STATE, TEXT, WHOLE } from "../schemas.js";

interface Kind {
  readonly name: "Workgroup" | "Authority";
  readonly plural: string;
  readonly open: boolean;
  readonly settings: Properties;
  readonly roles: readonly string[];
  all(view: View): Promise<readonly { readonly id: string }[]>;
}

function groupOperations({ name, plural, open, settings, roles, all }: Kind): Operation[] {
  const thing = name.toLowerCase();
  const path = `/${plural.toLowerCase()}`;
  const response = ref(name);
  const optional = { definition: TEXT, ...settings };
  return [
    {
      id: `list${plural}`,
      method: "get",
      path,
      summary: `List the ${plural.toLowerCase()}`,
      open,
      query: PAGING,
      response: paged(response),
      run: async (call) => pageOf(call, await all(call.view)),
    },
    {
      id: `create${name}`,
      method: "post",
      path,
      summary: `Create a new ${thing}`,
      body: closed({ name: TEXT }, optional),
      response,
      creates: true,
      run: ({ view, body }) => view.groups[`create${name}`](body()),
    },
    {
      id: `get${name}`,
      method: "get",
      path: `${path}/{id}`,
      summary: `Get one ${thing}`,
      open,
      response,
      async run({ view, param }) {
        const group = (await all(view)).find(({ id }) => id === param("id"));
        return found(thing, group);
      },
    },
    {
      id: `update${name}`,
      method: "patch",
      path: `${path}/{id}`,
      summary: `Change the ${thing}`,
      body: closed({}, { name: TEXT, ...optional }),
      response,
      run: ({ view, param, body }) => view.groups[`update${name}`](param("id"), body()),
    },
    {
      id: `set${name}Roles`,
      method: "put",
      path: `${path}/{id}/members/{user}`,
      summary: `Set a user's roles in the ${thing}; with none, they leave`,
      body: closed({ roles: list({ enum: roles }) }),
      response,
      run: ({ view, param, body }) =>
        view.groups[`set${name}Roles`](param("id"), param("user"), body<{ roles: [] }>().roles),
    },
  ];
}

function ruleOperations(owner: string, path: string, authorityOf: (call: Call) => string | undefined): Operation[] {
  const thing = `the ${owner.toLowerCase()}'s rule set`;
  return [
    {
      id: `get${owner}Rules`,
      method: "get",
      path,
      summary: `Get ${thing}`,
      response: ref("RuleSet"),
      run: (call) => call.view.rules.get(authorityOf(call)),
    },
    {
      id: `set${owner}Rules`,
      method: "put",
      path,
      summary: `Replace ${thing}`,
      body: closed({
        text: about(TEXT, "A rule file, which is kept as it is."),
        revision: about(WHOLE, "The one that you read."),
      }),
      response: ref("RuleSet"),
      run: (call) => call.view.rules.save({ ...call.body<StoredRuleSet>(), authority: authorityOf(call) }),
    },
  ];
}

export const GROUP_OPERATIONS: readonly Operation[] = [
  ...groupOperations({
    name: "Workgroup",
    plural: "Workgroups",
    open: false,
    settings: { archived: FLAG },
    roles: WORKGROUP_ROLES,
    all: (view) => view.workgroups(),
  }),
  ...groupOperations({
    name: "Authority",
    plural: "Authorities",
    open: true,
    settings: { lockedState: STATE, publicState: STATE },
    roles: AUTHORITY_ROLES,
    all: (view) => view.authorities(),
  }),
  ...ruleOperations("Authority", "/authorities/{id}/rules", (call) => call.param("id")),
  ...ruleOperations("Registry", "/rules", () => undefined),
];
