import type { InstalledType } from "bundlehost.items";
import type { Operation } from "../operation.js";
import { found, PAGING, paged, pageOf } from "../paging.js";
import { ref } from "../schemas.js";

/** Not its templates or its bundle's folder, which are the server's own business. */
function typeJson({ name, label, plural, description, lineage, unmanaged, fields, reverse }: InstalledType): object {
  return { name, label, plural, description, lineage, unmanaged, fields, reverse };
}

export const TYPE_OPERATIONS: readonly Operation[] = [
  {
    id: "listTypes",
    method: "get",
    path: "/types",
    summary: "List the installed item types",
    open: true,
    query: PAGING,
    response: paged(ref("Type")),
    run: (call) => pageOf(call, call.view.catalogue.types, typeJson),
  },
  {
    id: "getType",
    method: "get",
    path: "/types/{name}",
    summary: "Get a type, with its fields and their help",
    open: true,
    response: ref("Type"),
    run: ({ view, param }) => typeJson(found("type", view.catalogue.get(param("name")))),
  },
];
