import type { Catalogue } from "../catalogue.js";
import { CONCEPT } from "../fields.js";
import { type Findings, type Path, suggest } from "../findings.js";
import type { Item, Value } from "../item.js";
import type { Field } from "../item-type.js";
import { nameKey } from "../text.js";

/** Turns the names that people write in links into ids. */
export function resolveLinks(items: readonly Item[], list: Path, catalogue: Catalogue, findings: Findings): Item[] {
  const byId = new Map(items.map((item) => [item.id, item]));
  let byName: Map<string, Item[]> | undefined;

  function named(name: string): Item[] {
    if (!byName) {
      byName = new Map();
      for (const item of items) {
        for (const key of [nameKey(item.name), item.uuid]) byName.get(key)?.push(item) ?? byName.set(key, [item]);
      }
    }
    return byName.get(nameKey(name)) ?? [];
  }

  function resolve(written: Value, field: Field, index: number): Value {
    if (typeof written !== "string" || written === "") return written;
    const to = catalogue.target(items[index]?.type ?? CONCEPT, field);
    const fits = (item: Item): boolean => catalogue.isA(item.type, to);
    const exact = byId.get(written);
    if (exact && (fits(exact) || !catalogue.get(exact.type))) return exact.id;
    const path = [...list, index, field.name];
    // A new version often has the name of the item that it supersedes, which is no candidate itself.
    const isOther = (item: Item): boolean => field.name !== "superseded_by" || item !== items[index];
    const [first, ...others] = named(written).filter(fits).filter(isOther);
    if (first && others.length === 0) return first.id;
    if (first) {
      const summary = `${others.length + 1} items are called "${written}"`;
      throw findings.error(path, summary, "give the one that you mean an id, and write that id here");
    }
    const summary = `${field.name} links to "${written}", but this file has no such ${to}`;
    const fix = (): string =>
      suggest(
        written,
        items
          .filter(fits)
          .slice(0, 2000)
          .map(({ name }) => name),
        "add it, unless the file is for a store that has it",
      );
    findings.warnMissing(written, path, summary, fix, `link ${field.name}`);
    return written;
  }

  return items.map((item, index) => {
    let { fields } = item;
    for (const field of catalogue.fields(item.type)) {
      const written = fields[field.name];
      if (field.type !== "link" || written === undefined) continue;
      const value = Array.isArray(written)
        ? written.map((one) => resolve(one, field, index))
        : resolve(written, field, index);
      if (value !== written) fields = { ...fields, [field.name]: value };
    }
    return fields === item.fields ? item : { ...item, fields };
  });
}
