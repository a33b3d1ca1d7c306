import { BundleError } from "bundlehost";
import { type Code, type Drafts, type Place, richText } from "bundlehost.importing";
import { type Catalogue, type Field, type Fields, suggest, type Value } from "bundlehost.items";
import type { Plan } from "./mapping/plan.js";
import { headerKey } from "./mapping/targets.js";
import type { SheetRecord } from "./records.js";
import { restoredLinks, restoredText, storedPiece } from "./source-sheet.js";

/** An item, while the sheets that speak of it are read. */
interface Pending {
  readonly type: string;
  readonly name: string;
  readonly id?: string;
  readonly place: Place;
  readonly cells: Readonly<Record<string, string>>;
  /** Its tables and its statuses. */
  readonly lists: Map<string, Fields[]>;
  /** Its permissible values, with their definitions. */
  readonly codes: Code[];
  /** By field, what the sheet Source has. */
  readonly stored: Map<string, string[]>;
}

const ROLES = ["permissible", "supplementary"];
const ownerKey = (type: string, name: string): string => `${type} ${name.toLowerCase()}`;

const invalid = (place: Place, summary: string, fix: string): BundleError =>
  new BundleError("ITEMS_INVALID", summary, { location: place(), fix });

function append<T>(lists: Map<string, T[]>, key: string, value: T): void {
  lists.get(key)?.push(value) ?? lists.set(key, [value]);
}

/** Makes items of the rows of a file's sheets. Sheets of items come first, as the others refer to them. */
export class Assembler {
  readonly #drafts: Drafts;
  readonly #catalogue: Catalogue;
  readonly #items: Pending[] = [];
  readonly #byId = new Map<string, Pending>();
  readonly #byName = new Map<string, Pending>();

  constructor(drafts: Drafts, catalogue: Catalogue) {
    this.#drafts = drafts;
    this.#catalogue = catalogue;
  }

  take(plan: Plan, records: readonly SheetRecord[], listName: () => string): void {
    if (plan.type && plan.table) this.#takeTable(plan, plan.type, plan.table, records, listName);
    else for (const record of records) this.#takeRow(plan, record);
  }

  finish(): void {
    for (const item of this.#items) {
      const { type, name, id, place, codes } = item;
      const fields = Object.entries(item.cells).map(([key, cell]) => [key, this.#valueOf(item, key, cell)]);
      const conceptual_domain = this.#drafts.meanings(id ?? name.toLowerCase(), name, codes, place);
      this.#drafts.add({ conceptual_domain, ...Object.fromEntries([...fields, ...item.lists]), type, name, id }, place);
    }
  }

  #takeRow({ holds, type: sheetType }: Plan, { cells, place }: SheetRecord): void {
    if (holds === "items") {
      const { type = sheetType, name, id, ...rest } = cells;
      if (name === undefined) throw invalid(place, "this row has no name", "give it one, or delete the row");
      if (type === undefined) throw invalid(place, "this row has no type", "give it one, such as DataElement");
      this.#add(this.#catalogue.get(type)?.name ?? type, name, id, rest, place);
      return;
    }
    const { item: _, item_id: id = "", ...rest } = cells;
    const owner = this.#byId.get(id);
    if (!owner) this.#warnOfNoOwner(place);
    else if (holds === "statuses") append(owner.lists, "statuses", rest);
    else append(owner.stored, rest.field ?? "", storedPiece(rest.stored, place));
  }

  #takeTable(plan: Plan, type: string, table: Field, records: readonly SheetRecord[], listName: () => string): void {
    const has = (field: string): boolean => plan.columns.some((column) => column.field === field);
    const seen = new Map<Pending, Set<string>>();
    let owner: Pending | undefined;
    for (const { cells, place } of records) {
      const { item, item_id: id, role, ...row } = cells;
      // People name the item in its first row alone, or merge those cells.
      if (item !== undefined || id !== undefined || !owner)
        owner = this.#ownerOf(type, id, item ?? (id === undefined ? listName() : undefined), place);
      if (!owner || Object.keys(row).length === 0) continue;
      const field = role === undefined ? table.name : `${roleOf(role, place)}_values`;
      if (table.name === "permissible_values") {
        const { definition, ...code } = row;
        append(owner.lists, field, code);
        if (has("definition")) owner.codes.push(row);
        if (!seen.has(owner)) seen.set(owner, new Set());
        // With roles, the sheet speaks for both tables: a code that has changed its role must leave the other.
        for (const name of has("role") ? ROLES : [])
          if (!owner.lists.has(`${name}_values`)) owner.lists.set(`${name}_values`, []);
        this.#checkCode(code, seen.get(owner) ?? new Set(), has("meaning"), place);
      } else append(owner.lists, field, row);
    }
  }

  #ownerOf(type: string, id: string | undefined, name: string | undefined, place: Place): Pending | undefined {
    const known = id === undefined ? this.#byName.get(ownerKey(type, name ?? "")) : this.#byId.get(id);
    if (known) return known;
    if (name !== undefined) return this.#add(type, name, id, {}, place);
    this.#warnOfNoOwner(place);
    return undefined;
  }

  #checkCode({ value, meaning }: Code, seen: Set<string>, hasMeanings: boolean, place: Place): void {
    const warn = (summary: string, fix: string, kind: string) => this.#drafts.warn(place, summary, fix, kind);
    const code = `the code "${value?.slice(0, 80)}"`;
    if (value === undefined) warn("this row has no code", "give it one, or delete the row", "no code");
    else if (seen.has(value)) warn(`${code} is in the list already`, "delete one, unless both are meant", "repeated");
    else if (hasMeanings && !meaning) warn(`${code} has no meaning`, "if the row is a note, delete it", "no meaning");
    seen.add(value ?? "");
  }

  #warnOfNoOwner(place: Place): void {
    this.#drafts.warn(place, "no item has this row's identifier, so it is left out", "add the item, or delete the row");
  }

  #add(type: string, name: string, id: string | undefined, cells: Pending["cells"], place: Place): Pending {
    const item: Pending = { type, name, id, place, cells, lists: new Map(), codes: [], stored: new Map() };
    this.#items.push(item);
    if (id !== undefined) this.#byId.set(id, item);
    this.#byName.set(ownerKey(type, name), item);
    return item;
  }

  #valueOf({ type, stored, place }: Pending, key: string, cell: string): Value | undefined {
    const field = this.#catalogue.field(type, key);
    if (field?.type !== "link") {
      const isRich = field?.type === "richText";
      const loses = (): void => {
        const summary = `this row's ${key} was edited, so it is read as plain text, and loses its formatting and links`;
        this.#drafts.warn(place, summary, "to keep them, edit the text in the registry", "formatting");
      };
      return restoredText(cell, stored.get(key), isRich, place, loses) ?? (isRich ? richText(cell) : cell);
    }
    const names = field.many ? this.#namesIn(cell, field, stored.has(key)) : [cell];
    const links = restoredLinks(
      names,
      stored.get(key),
      (id) => this.#byId.get(id)?.name,
      (name) => {
        const summary = `"${name}" is not in this workbook, so the link to it is taken from the sheet Source`;
        this.#drafts.warn(place, summary, "if you changed that cell, delete its row in Source", "link from Source");
      },
    );
    return field.many ? links : links[0];
  }

  /** One to a line. Names have commas, so the only other separator is a semicolon that is no part of a name. */
  #namesIn(cell: string, { to = "" }: Field, isDownload: boolean): string[] {
    const isName = (text: string): boolean =>
      this.#catalogue.family(to).some((type) => this.#byName.has(ownerKey(type, text)));
    const names = cell.split("\n").flatMap((line) => (isDownload || isName(line) ? line : line.split(";")));
    return names.map((name) => name.trim()).filter(Boolean);
  }
}

function roleOf(written: string, place: Place): string {
  const role = ROLES.find((name) => headerKey(written).startsWith(name));
  if (role) return role;
  const fix = `write ${ROLES.join(" or ")}; if the column means something else, leave it out with --map "role="`;
  throw invalid(place, `"${written}" is not the role of a code`, suggest(written, ROLES, fix));
}
