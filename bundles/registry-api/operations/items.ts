import {
  currentStatuses,
  differences,
  fieldValue,
  type Item,
  isSuperseded,
  linkIds,
  type State,
  sanitize,
} from "bundlehost.items";
import type { Endorsement, ItemChanges, ItemDetail, ItemDraft, ItemQuery, View } from "bundlehost.store";
import { BASE, type Call, type Operation } from "../operation.js";
import { found, invalid, PAGING, paged, pageOf, rangeOf, withNext } from "../paging.js";
import { about, closed, DATE, FLAG, list, object, ref, STATE, TEXT, WHOLE } from "../schemas.js";

const DETAIL = ref("ItemDetail");
export const REVISION = about(WHOLE, "The one that you read. If the item has changed since, the answer is 409.");

export function itemJson({ catalogue }: View, item: Item): Item & { currentStatuses: unknown; superseded: boolean } {
  const fields = Object.entries(item.fields).map(([name, value]) => [
    name,
    typeof value === "string" && catalogue.field(item.type, name)?.type === "richText" ? sanitize(value) : value,
  ]);
  const standing = { currentStatuses: currentStatuses(item.statuses), superseded: isSuperseded(item) };
  return { ...item, fields: Object.fromEntries(fields), ...standing };
}

export function detailJson(view: View, { item, ...standing }: ItemDetail): object {
  return { ...itemJson(view, item), ...standing };
}

async function search(call: Call, query: ItemQuery): Promise<object> {
  const { view } = call;
  const { count } = call.query;
  if (count !== undefined && count !== "exact") throw invalid("count", "can only be exact");
  const page = await view.search({ ...query, ...rangeOf(call) });
  const total = count && !page.exact ? { total: await view.count(query), exact: true } : {};
  return withNext(call, { ...page, ...total, items: page.items.map((item) => itemJson(view, item)) });
}

const CHANGES = {
  name: TEXT,
  workgroup: { type: ["string", "null"] },
  fields: about({ type: "object" }, "Any of its type's fields. One that is left out stays; null clears it."),
};

const SEARCH_PAGING = {
  ...PAGING,
  count: about({ ...TEXT, enum: ["exact"] }, "Count all matches, which takes longer."),
};

export const ITEM_OPERATIONS: readonly Operation[] = [
  {
    id: "searchItems",
    method: "get",
    path: "/items",
    summary: "Browse or search the items that you may see",
    open: true,
    query: {
      q: about(TEXT, "Words, all of which must occur. In a name, the start of a word is enough."),
      type: about(TEXT, "This type, or one that extends it."),
      state: about(STATE, "A current status."),
      authority: about(TEXT, "The id of an authority with which the item has a current status."),
      workgroup: about(TEXT, "A workgroup's id."),
      submitter: about(TEXT, "A user's name."),
      ...SEARCH_PAGING,
    },
    response: paged(ref("Item")),
    run(call) {
      const { q: text, type, state, authority, workgroup, submitter } = call.query;
      return search(call, { text, type, state: state as State | undefined, authority, workgroup, submitter });
    },
  },
  {
    id: "countItems",
    method: "get",
    path: "/counts",
    summary: "Count the items that you may see, by type",
    open: true,
    response: { type: "object", additionalProperties: WHOLE },
    run: async ({ view }) => Object.fromEntries(await view.countByType()),
  },
  {
    id: "createItem",
    method: "post",
    path: "/items",
    summary: "Create an item",
    body: ref("Draft"),
    response: DETAIL,
    creates: true,
    async run({ view, body, headers }) {
      const detail = await view.create(body<ItemDraft>());
      headers.set("location", `${BASE}/items/${detail.item.id}`);
      return detailJson(view, detail);
    },
  },
  {
    id: "getItem",
    method: "get",
    path: "/items/{id}",
    summary: "Get an item by its id or UUID",
    open: true,
    response: DETAIL,
    run: async ({ view, param }) => detailJson(view, await view.detail(param("id"))),
  },
  {
    id: "updateItem",
    method: "patch",
    path: "/items/{id}",
    summary: "Edit an item",
    body: closed({ revision: REVISION }, CHANGES),
    response: DETAIL,
    async run({ view, param, body }) {
      const { revision, ...changes } = body<ItemChanges & { revision: number }>();
      return detailJson(view, await view.update(param("id"), revision, changes));
    },
  },
  {
    id: "deleteItem",
    method: "delete",
    path: "/items/{id}",
    summary: "Delete an item to which nothing links",
    query: { revision: about(REVISION, `Required. ${REVISION.description}`) },
    run: ({ view, param, query }) => view.delete(param("id"), Number(query.revision)),
  },
  {
    id: "getLinkedItems",
    method: "get",
    path: "/items/{id}/links/{name}",
    summary: "List the items at the other end of a link or a reverse link",
    open: true,
    query: SEARCH_PAGING,
    response: paged(ref("Item")),
    async run(call) {
      const { view } = call;
      const name = call.param("name");
      const { item } = await view.detail(call.param("id"));
      if (view.catalogue.field(item.type, name)?.type === "link") {
        const targets = await view.get(linkIds(item, name));
        const items = linkIds(item, name).flatMap((id) => targets.get(id) ?? []);
        return pageOf(call, items, (target) => itemJson(view, target));
      }
      const reverse = view.catalogue.reverse(item.type).find((link) => link.name === name);
      const { from, field } = found("link", reverse);
      return search(call, { type: from, linksTo: { id: item.id, field } });
    },
  },
  {
    id: "getRows",
    method: "get",
    path: "/items/{id}/rows/{name}",
    summary: "List the rows of a table, such as permissible_values",
    open: true,
    query: { q: about(TEXT, "Words, each of which must occur in some cell."), ...PAGING },
    response: paged(object({ index: about(WHOLE, "Its place in the table, from 0."), cells: { type: "object" } })),
    run: async (call) =>
      withNext(
        call,
        await call.view.rows(call.param("id"), call.param("name"), { text: call.query.q, ...rangeOf(call) }),
      ),
  },
  {
    id: "getParts",
    method: "get",
    path: "/items/{id}/parts",
    summary: "List the items that this one is made of",
    open: true,
    query: { state: about(STATE, "With authority: only the parts that lack this status."), authority: TEXT, ...PAGING },
    response: { allOf: [paged(ref("Item")), object({ withheld: about(FLAG, "Whether you may not see some.") })] },
    async run(call) {
      const { view, param, query } = call;
      const { items, withheld } = await view.parts(param("id"), query as { state: State; authority: string });
      return { ...pageOf(call, items, (item) => itemJson(view, item)), withheld };
    },
  },
  {
    id: "cloneItem",
    method: "post",
    path: "/items/{id}/clones",
    summary: "Make a draft of an item's next version",
    body: closed({}, CHANGES),
    response: DETAIL,
    creates: true,
    async run({ view, param, body, headers }) {
      const detail = await view.clone(param("id"), body<ItemChanges>());
      headers.set("location", `${BASE}/items/${detail.item.id}`);
      return detailJson(view, detail);
    },
  },
  {
    id: "compareItems",
    method: "get",
    path: "/items/{id}/comparison/{other}",
    summary: "Compare two items, field by field",
    open: true,
    response: object({
      left: ref("Item"),
      right: ref("Item"),
      differences: list(ref("Difference")),
    }),
    async run({ view, param }) {
      const left = itemJson(view, (await view.detail(param("id"))).item);
      const right = itemJson(view, (await view.detail(param("other"))).item);
      const sides = (field: string): object => ({
        left: fieldValue(left, field) ?? null,
        right: fieldValue(right, field) ?? null,
      });
      const all = differences(view.catalogue, left, right);
      return { left, right, differences: all.map((difference) => ({ ...difference, ...sides(difference.field) })) };
    },
  },
  {
    id: "validateItem",
    method: "get",
    path: "/items/{id}/checks",
    summary: "Run the registry's rule sets on an item",
    query: {
      state: about(STATE, "The state that it is to get. Without one, its current statuses are checked."),
      authority: about(TEXT, "The id of the authority whose rules count, beside the registry's. Without one, all do."),
    },
    response: object({ checks: list(ref("Check")) }),
    async run({ view, param, query }) {
      const results = await view.validate(param("id"), query as { state?: State });
      return { checks: results.map(({ item, ...result }) => result) };
    },
  },
  {
    id: "endorseItem",
    method: "post",
    path: "/items/{id}/statuses",
    summary: "Endorse an item",
    body: closed(
      { authority: TEXT, state: STATE },
      {
        date: about(DATE, "The first day; by default today."),
        until: about(DATE, "The last day."),
        comment: TEXT,
        parts: about(FLAG, "Also endorse the parts that lack the state."),
      },
    ),
    response: DETAIL,
    creates: true,
    run: async ({ view, param, body }) => detailJson(view, await view.endorse(param("id"), body<Endorsement>())),
  },
  {
    id: "supersedeItem",
    method: "put",
    path: "/items/{id}/superseded-by",
    summary: "Say which item replaces this one",
    body: closed({ id: about({ type: ["string", "null"] }, "null for none.") }),
    response: DETAIL,
    run: async ({ view, param, body }) =>
      detailJson(view, await view.supersede(param("id"), body<{ id: string }>().id)),
  },
];
