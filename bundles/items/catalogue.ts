import { createHash } from "node:crypto";
import { byReference, token } from "bundlehost";
import { CONCEPT, CONCEPT_FIELDS, fieldWords } from "./fields.js";
import type { Item } from "./item.js";
import type { Field, InstalledType, Panel, ReverseLink } from "./item-type.js";
import { CONCEPT_TYPE, resolveType, type TypeEntry, UNMANAGED_BASE } from "./resolve-type.js";
import { labelFor, looseKey } from "./text.js";

/** The types that were installed at one moment. It never changes; names are matched whatever their case and spacing. */
export class Catalogue {
  /** By label. `Concept` is not among them, though `get` knows it. */
  readonly types: readonly InstalledType[];
  /** Differs whenever anything about a type does, and is the same in every process. */
  readonly fingerprint: string;
  readonly #byName = new Map<string, InstalledType>();

  /** Of two entries with one name the first counts. One whose parent is missing is left out. */
  constructor(entries: readonly TypeEntry[]) {
    const resolved = resolveAll(entries);
    const reverse = resolved.flatMap((type) => ownReverseLinks(type));
    const panels = entries
      .filter(({ type, bundle }) => resolved.some((other) => other.name === type.name && other.bundle === bundle))
      .flatMap(({ type, bundle }): Panel[] =>
        (type.panels ?? []).map((panel) => ({ ...panel, folder: bundle?.folder })),
      );
    const [concept, ...types] = resolved.map((type) => {
      const isTarget = (name: string): boolean => type.lineage.some((own) => looseKey(own) === looseKey(name));
      return {
        ...type,
        reverse: reverse.filter(({ to }) => isTarget(to)).map(({ link }) => link),
        panels: panels.filter(({ on }) => isTarget(on)),
      };
    });
    this.types = types.sort((a, b) => a.label.localeCompare(b.label, "en"));
    for (const type of [concept ?? CONCEPT_TYPE, ...types])
      this.#byName.set(type.name, type).set(looseKey(type.name), type);
    const portable = JSON.stringify(types, (key, value) => (key === "folder" ? undefined : value));
    this.fingerprint = createHash("sha256").update(portable).digest("hex").slice(0, 16);
    byReference<Catalogue>(this, [
      "types",
      "fingerprint",
      "get",
      "isA",
      "family",
      "fields",
      "field",
      "target",
      "reverse",
      "text",
    ]);
  }

  get(name: string): InstalledType | undefined {
    return this.#byName.get(name) ?? this.#byName.get(looseKey(name));
  }

  /** Whether a type is that one or extends it. A type that is not installed counts as a plain concept. */
  isA(type: string, ancestor: string): boolean {
    const wanted = this.get(ancestor)?.name;
    if (!wanted) return looseKey(type) === looseKey(ancestor);
    return (this.get(type) ?? CONCEPT_TYPE).lineage.includes(wanted);
  }

  /** The names of a type and of all that extend it. */
  family(name: string): string[] {
    const names = this.types.filter((type) => this.isA(type.name, name)).map((type) => type.name);
    return names.length > 0 ? names : [name];
  }

  /** The common fields, for a type that is not installed. */
  fields(type: string): readonly Field[] {
    return this.get(type)?.fields ?? CONCEPT_FIELDS;
  }

  field(type: string, name: string): Field | undefined {
    return this.fields(type).find((field) => field.name === name);
  }

  /** The type that a link must lead to. A successor is of the item's own family: its topmost type below `Concept`. */
  target(type: string, { name, to = CONCEPT }: Field): string {
    return name === "superseded_by" ? (this.get(type)?.lineage.at(-2) ?? to) : to;
  }

  reverse(type: string): readonly ReverseLink[] {
    return (this.get(type) ?? this.get(CONCEPT))?.reverse ?? [];
  }

  /** The text of these fields (`name` too), without markup. By default, all but the name that its type indexes. */
  text(item: Item, names: readonly string[] = (this.get(item.type) ?? CONCEPT_TYPE).search.own): string {
    return names
      .map((name) => fieldWords(item, this.field(item.type, name) ?? { name, type: "text" }))
      .filter(Boolean)
      .join("\n");
  }
}

/** `Concept` first, and every parent before its children. */
function resolveAll(entries: readonly TypeEntry[]): InstalledType[] {
  const winners = new Map(entries.toReversed().map((entry) => [looseKey(entry.type.name), entry]));
  const resolved = new Map([[looseKey(CONCEPT), CONCEPT_TYPE]]);
  const pending = [...winners].sort(([a], [b]) => (a < b ? -1 : 1));
  for (let before = 0; resolved.size > before; ) {
    before = resolved.size;
    for (const [key, entry] of pending) {
      const { extends: parentName, unmanaged } = entry.type;
      const parent = unmanaged && !parentName ? UNMANAGED_BASE : resolved.get(looseKey(parentName ?? CONCEPT));
      if (parent && !resolved.has(key)) resolved.set(key, resolveType(entry, parent));
    }
  }
  return [...resolved.values()];
}

function ownReverseLinks(type: InstalledType): { to: string; link: ReverseLink }[] {
  return type.fields.flatMap(({ name, to, reverse, owner }) =>
    to && reverse && owner === type.name
      ? [{ to, link: { name: reverse, label: labelFor(reverse), from: type.name, field: name } }]
      : [],
  );
}

export interface Catalogues {
  /** The types installed now, those of sleeping bundles included. The same object until one changes. */
  current(): Promise<Catalogue>;
}

export const Catalogues = token<Catalogues>("items.catalogue");
