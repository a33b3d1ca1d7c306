import { type Catalogue, CONCEPT, type FieldKind, ITEM_KEYS, labelFor, looseKey, suggest } from "bundlehost.items";
import type { Check } from "bundlehost.validation";

/** A field, a reverse link or one of an item's own keys. */
export interface Member {
  readonly name: string;
  readonly label: string;
  readonly type: FieldKind;
}

function membersOf(catalogue: Catalogue, type: string): Member[] {
  return [
    ...ITEM_KEYS.map((name): Member => ({ name, label: labelFor(name), type: "text" })),
    ...catalogue.fields(type),
    ...catalogue.reverse(type).map(({ name, label }): Member => ({ name, label, type: "link" })),
  ];
}

/** The types that a check's rule reaches. */
export function typesOf({ catalogue, type }: Check): string[] {
  return catalogue.family(type?.name ?? CONCEPT);
}

/**
 * Reads a check's `field`, which at least one of the rule's types must have. Gives the function that finds it in a
 * type. Aristotle's APIs spell one field `data_type` and `dataType`, so both are taken.
 */
export function fieldOption(check: Check, wanted: "text" | "link"): (type: string) => Member | undefined {
  const { catalogue } = check;
  const word = check.text("field", wanted === "link" ? "valueDomain" : "name");
  const suits = ({ type }: Member): boolean =>
    wanted === "link" ? type === "link" : type !== "link" && type !== "table";
  const pick = (members: readonly Member[]): Member | undefined =>
    members.find(({ name }) => name === word) ?? members.find(({ name }) => looseKey(name) === looseKey(word));
  const all = typesOf(check).flatMap((type) => membersOf(catalogue, type));
  if (!pick(all.filter(suits))) {
    const names = [...new Set(all.filter(suits).map(({ name }) => name))];
    const list = `use one of ${names.join(", ")}`;
    if (pick(all))
      throw check.problem(
        "field",
        `"${word}" is not ${wanted === "link" ? "a link to another item" : "a text field"}`,
        list,
      );
    const summary = check.type ? `${check.type.name} has no field "${word}"` : `no item type has a field "${word}"`;
    throw check.problem("field", summary, suggest(word, names, list));
  }
  const byType = new Map<string, Member | undefined>();
  return (type) => {
    if (!byType.has(type)) byType.set(type, pick(membersOf(catalogue, type).filter(suits)));
    return byType.get(type);
  };
}
