import { CONCEPT, CONCEPT_FIELDS, declareFields } from "./fields.js";
import type { Field, InstalledType, ItemType } from "./item-type.js";
import { labelFor } from "./text.js";

export interface TypeEntry {
  readonly type: ItemType;
  readonly bundle?: InstalledType["bundle"];
}

export const CONCEPT_TYPE: InstalledType = {
  name: CONCEPT,
  label: "Concept",
  plural: "Concepts",
  description: "Any item that can be registered with an authority.",
  lineage: [CONCEPT],
  unmanaged: false,
  fields: CONCEPT_FIELDS,
  reverse: [],
  hidden: ["superseded_by", "origin_id"],
  fieldsets: {},
  search: { own: ["definition"], linked: {} },
  download: [],
  panels: [],
};

export const UNMANAGED_BASE: InstalledType = {
  ...CONCEPT_TYPE,
  lineage: [],
  unmanaged: true,
  fields: CONCEPT_FIELDS.filter((field) => field.name === "definition"),
  hidden: [],
};

function pluralOf(label: string): string {
  if (/[^aeiou]y$/.test(label)) return `${label.slice(0, -1)}ies`;
  return /(s|x|ch|sh)$/.test(label) ? `${label}es` : `${label}s`;
}

function resolveSearch(type: ItemType, fields: readonly Field[], parent: InstalledType): InstalledType["search"] {
  const isWordy = (field: Field): boolean => field.owner === type.name && /text|choice|table/i.test(field.type);
  const own = new Set(parent.search.own);
  const linked = new Map(Object.entries(parent.search.linked));
  for (const path of type.search ?? fields.filter(isWordy).map((field) => field.name)) {
    const [name = "", remote] = path.split(".");
    if (fields.find((field) => field.name === name)?.type !== "link") own.add(name);
    else linked.set(name, [...new Set([...(linked.get(name) ?? []), ...(remote ? [remote] : ["name", "definition"])])]);
  }
  own.delete("name");
  return { own: [...own], linked: Object.fromEntries(linked) };
}

/** Joins a declaration with its parent. Reverse links and panels come from other types, and are left empty. */
export function resolveType({ type, bundle }: TypeEntry, parent: InstalledType): InstalledType {
  const label = type.label ?? labelFor(type.name);
  const byName = new Map(
    [...parent.fields, ...declareFields(type.fields, type.name)].map((field) => [field.name, field]),
  );
  const fields = [...byName.values()];
  return {
    name: type.name,
    label,
    plural: type.plural ?? pluralOf(label),
    description: type.description ?? "",
    bundle,
    lineage: [type.name, ...parent.lineage],
    unmanaged: parent.unmanaged,
    fields,
    reverse: [],
    hidden: [...parent.hidden, ...(type.hidden ?? [])],
    fieldsets: { ...parent.fieldsets, ...type.fieldsets },
    suggestName: type.suggestName ? { separator: " ", ...type.suggestName } : parent.suggestName,
    search: resolveSearch(type, fields, parent),
    download: [...parent.download, ...(type.download ?? [])],
    template: type.template ? { source: type.template, folder: bundle?.folder } : parent.template,
    panels: [],
  };
}
