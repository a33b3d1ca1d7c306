import { BundleError } from "bundlehost";
import { type Catalogue, CONCEPT, type Field, type ImportChoices, type InstalledType, suggest } from "bundlehost.items";
import type { Sheet } from "../files/sheet.js";
import type { SheetPreview } from "../service.js";
import { columnsOf, guessCodes, type MappedColumn, mapColumns, NAMES_A_CODE } from "./columns.js";
import { type Layout, layoutOf } from "./header.js";
import { headerKey, itemTargets, SOURCE_TARGETS, STATUS_TARGETS, type Target, tableTargets } from "./targets.js";

/** How one sheet is to be read. */
export interface Plan extends Layout {
  readonly sheet: Sheet;
  readonly holds: SheetPreview["holds"];
  readonly type?: string;
  readonly table?: Field;
  readonly targets: readonly Target[];
  readonly columns: readonly MappedColumn[];
  readonly problem?: { readonly summary: string; readonly fix: string };
}

type Shape = Pick<Plan, "holds" | "type" | "table" | "targets">;

const CODE_LIST = "ValueDomain";
const tablesOf = (type: InstalledType | undefined): Field[] => type?.fields.filter(({ columns }) => columns) ?? [];

export class Planner {
  readonly #catalogue: Catalogue;
  readonly #choices: ImportChoices;
  readonly #chosenType: InstalledType | undefined;
  readonly #usual: ReadonlySet<string>;

  constructor(file: string, choices: ImportChoices, catalogue: Catalogue) {
    this.#catalogue = catalogue;
    this.#choices = choices;
    this.#chosenType = choices.as === undefined ? undefined : typeCalled(file, choices.as, catalogue);
    const targets = [
      ...itemTargets(undefined, catalogue),
      ...itemTargets(this.#chosenType?.name, catalogue),
      ...catalogue.types.flatMap(tablesOf).flatMap(tableTargets),
      ...STATUS_TARGETS,
      ...SOURCE_TARGETS,
    ];
    const mapped = Object.keys(choices.map ?? {}).filter((name) => !/^[A-Z]{1,2}$/.test(name));
    this.#usual = new Set([...targets.flatMap(({ headers }) => headers), ...mapped.map(headerKey)]);
  }

  plan(sheet: Sheet): Plan {
    const layout = layoutOf(sheet, this.#usual, this.#choices.headerRow);
    const blank = columnsOf(layout);
    const shape = this.#shapeOf(sheet, layout, blank);
    const mapped = mapColumns(sheet.file, blank, shape.targets, this.#choices.map);
    const isCodes = shape.table?.columns?.[0]?.name === "value";
    const plan = { sheet, ...layout, ...shape, columns: isCodes ? guessCodes(mapped, layout.body) : mapped };
    return { ...plan, problem: problemOf(plan) };
  }

  #shapeOf(sheet: Sheet, { body }: Layout, columns: readonly MappedColumn[]): Shape {
    const catalogue = this.#catalogue;
    const { name, map = {} } = this.#choices;
    const headers = columns.map(({ header }) => headerKey(header));
    const has = (...keys: string[]): boolean => keys.every((key) => headers.includes(key));
    const isCalled = (label: string): boolean =>
      sheet.name !== "" && headerKey(label.slice(0, 31)) === headerKey(sheet.name);
    const items = (type?: string): Shape => ({ holds: "items", type, targets: itemTargets(type, catalogue) });
    const rows = (type: string, table: Field): Shape => ({ holds: "table", type, table, targets: tableTargets(table) });

    // The sheets of a downloaded workbook say what they hold, whatever type is chosen.
    if (has("itemidentifier", "field", "storedas")) return { holds: "source", targets: SOURCE_TARGETS };
    if (has("itemidentifier", "authority", "status")) return { holds: "statuses", targets: STATUS_TARGETS };
    const byTitle = catalogue.types.find(({ plural }) => isCalled(plural));
    if (byTitle && has("name") && (has("identifier") || !(this.#chosenType || has("code")))) return items(byTitle.name);
    const titled = catalogue.types.flatMap(tablesOf).find(({ label }) => isCalled(label));
    if (titled && (has("itemidentifier") || !this.#chosenType)) return rows(titled.owner, titled);

    const wanted = Object.values(map).map(headerKey);
    const typeColumn = columns.find(({ header }) => /^(item)?type$/.test(headerKey(header)));
    const namesTypes =
      typeColumn && body.slice(0, 20).some(({ cells }) => catalogue.get(cells[typeColumn.index] ?? ""));
    if (!this.#chosenType && (namesTypes || wanted.includes("type"))) return items();

    const type = this.#chosenType ?? catalogue.get(CODE_LIST);
    const table = tablesOf(type).find((field) => field === titled) ?? tablesOf(type)[0];
    if (!type || !table) return items(this.#chosenType?.name);
    if (name !== undefined) return rows(type.name, table);
    if (!catalogue.isA(type.name, CODE_LIST) || wanted.includes("name")) return items(this.#chosenType?.name);
    const usual = tableTargets(table)[0]?.headers ?? [];
    const isCodes = [...headers, ...wanted].some(
      (key) => NAMES_A_CODE.test(key) || key === "meaning" || usual.includes(key),
    );
    return isCodes || (this.#chosenType && !has("name")) ? rows(type.name, table) : items(this.#chosenType?.name);
  }
}

function typeCalled(file: string, name: string, catalogue: Catalogue): InstalledType {
  const type = catalogue.get(name) ?? catalogue.types.find(({ plural }) => headerKey(plural) === headerKey(name));
  if (type && type.name !== CONCEPT) return type;
  const names = catalogue.types.map((one) => one.name);
  throw new BundleError("SHEET_MAPPING", `no item type is called "${name}"`, {
    location: { file },
    fix: suggest(name, names, `use one of ${names.join(", ")}`),
  });
}

function problemOf({ holds, type, table, body, columns }: Plan): Plan["problem"] {
  const lacks = (field: string): boolean => !columns.some((column) => column.field === field);
  if (body.length === 0) return { summary: "this sheet has no rows of data", fix: "add rows below its header" };
  if (holds === "items" && type === undefined && lacks("type")) {
    const fix = "add --as ValueDomain for a list of codes, or --as and another type for a list of items";
    return { summary: "this sheet does not say what its rows are", fix };
  }
  const needed = holds === "items" ? "name" : table?.columns?.[0]?.name;
  if (needed === undefined || !lacks(needed)) return undefined;
  const example = columns.find(({ field }) => !field) ?? columns[0];
  return {
    summary: `no column of this sheet is known to have the ${needed === "value" ? "codes" : `${needed}s`}`,
    fix: `say which, as in --map "${example?.header.slice(0, 80) || example?.letter}=${needed}"`,
  };
}
