import { type Difference, sanitize, type Value } from "bundlehost.items";
import type { Revision, View } from "bundlehost.store";
import type { Operation } from "../operation.js";
import { PAGING, paged, rangeOf, withNext } from "../paging.js";
import { about, closed, list, object, ref, TEXT, WHOLE } from "../schemas.js";
import { detailJson, itemJson, REVISION } from "./items.js";

function revisionJson({ catalogue }: View, type: string, revision: Revision): Revision {
  const clean = (side: Value | undefined): Value | undefined => (typeof side === "string" ? sanitize(side) : side);
  const safe = (difference: Difference): Difference =>
    catalogue.field(type, difference.field)?.type === "richText"
      ? { ...difference, left: clean(difference.left), right: clean(difference.right) }
      : difference;
  return { ...revision, differences: revision.differences?.map(safe) };
}

export const HISTORY_OPERATIONS: readonly Operation[] = [
  {
    id: "listRevisions",
    method: "get",
    path: "/items/{id}/history",
    summary: "List an item's revisions, the newest first, each with who, when and what changed",
    open: true,
    query: PAGING,
    response: paged(ref("Revision")),
    async run(call) {
      const { view } = call;
      const { item } = await view.detail(call.param("id"));
      const page = await view.history.list(item.id, rangeOf(call));
      return withNext(call, { ...page, items: page.items.map((revision) => revisionJson(view, item.type, revision)) });
    },
  },
  {
    id: "getRevision",
    method: "get",
    path: "/items/{id}/history/{revision}",
    summary: "Get an item as it was at a revision",
    open: true,
    response: { allOf: [ref("Revision"), object({ item: ref("Item") })] },
    async run({ view, param }) {
      const { item, ...revision } = await view.history.get(param("id"), Number(param("revision")));
      return { ...revisionJson(view, item.type, revision), item: itemJson(view, item) };
    },
  },
  {
    id: "restoreRevision",
    method: "post",
    path: "/items/{id}/restore",
    summary: "Bring back the name and fields of an earlier revision, as a new one",
    body: closed({ revision: REVISION, to: about(WHOLE, "The revision to bring back.") }),
    response: {
      allOf: [
        ref("ItemDetail"),
        object({ unrestored: about(list(TEXT), "Fields that link to what is hidden or gone.") }),
      ],
    },
    async run({ view, param, body }) {
      const { revision, to } = body<{ revision: number; to: number }>();
      return detailJson(view, await view.history.restore(param("id"), revision, to));
    },
  },
];
