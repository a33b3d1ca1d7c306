import { setImmediate as nextTurn } from "node:timers/promises";
import { BundleError } from "bundlehost";
import { Drafts, extensionOf, stemOf } from "bundlehost.importing";
import { type Catalogue, type Content, suggest } from "bundlehost.items";
import { Assembler } from "./assemble.js";
import { type SheetFile, sheetsOf } from "./files/open.js";
import type { Sheet, Warn } from "./files/sheet.js";
import { findColumn } from "./mapping/columns.js";
import { type Plan, Planner } from "./mapping/plan.js";
import { headerKey } from "./mapping/targets.js";
import { recordsOf } from "./records.js";
import type { Column, SheetPreview } from "./service.js";

const SAMPLE_ROWS = 10;

const mistake = (file: string, summary: string, fix: string): BundleError =>
  new BundleError("SHEET_MAPPING", summary, { location: { file }, fix });

export async function readSheets(file: SheetFile, catalogue: Catalogue): Promise<Content> {
  const { path, choices } = file;
  const drafts = new Drafts(path);
  const warn: Warn = drafts.warn.bind(drafts);
  const plans = planSheets(file, await sheetsOf(file, warn), catalogue);
  const usable = plans.filter(({ problem }) => !problem);
  if (usable.length === 0) {
    const tried = plans.filter(({ problem }) => problem?.fix);
    const fullest = tried.reduce((most, plan) => (plan.body.length > most.body.length ? plan : most));
    throw mistake(fullest.sheet.file, fullest.problem?.summary ?? "", fullest.problem?.fix ?? "");
  }
  for (const { sheet, problem } of choices.sheet === undefined ? plans : []) {
    if (!problem) continue;
    const summary = `the sheet "${sheet.name}" is left out: ${problem.summary.replace("this sheet", "it")}`;
    warn(() => ({ file: path }), summary, `to import it, name it with --sheet "${sheet.name}"`);
  }
  refuseUnknownColumns(file, usable);
  warnOfLostFormatting(usable, warn);
  const listName = listNamer(file, usable);
  const assembler = new Assembler(drafts, catalogue);
  const order = ["items", "table", "statuses", "source"];
  for (const plan of usable.toSorted((a, b) => order.indexOf(a.holds) - order.indexOf(b.holds))) {
    assembler.take(plan, await recordsOf(plan, choices.dateOrder, warn), () => listName(plan));
  }
  await nextTurn();
  assembler.finish();
  await nextTurn();
  const content = await drafts.content(catalogue);
  // Not enumerable: two files that hold the same give equal contents, whichever empty columns they have.
  return Object.defineProperty(content, "columns", { value: tableColumns(usable) });
}

/** By table, the columns that every sheet of its rows has. */
function tableColumns(plans: readonly Plan[]): Map<string, string[]> {
  const shared = new Map<string, string[]>();
  for (const { table, columns } of plans) {
    if (!table) continue;
    const fields = columns.flatMap(({ field }) => field ?? []);
    for (const name of fields.includes("role") ? [table.name, "supplementary_values"] : [table.name])
      shared.set(name, shared.get(name)?.filter((field) => fields.includes(field)) ?? fields);
  }
  return shared;
}

export async function previewSheets(file: SheetFile, catalogue: Catalogue): Promise<SheetPreview[]> {
  const plans = planSheets(file, await sheetsOf(file, () => {}), catalogue);
  return plans.map(({ sheet, holds, type, header, columns, targets, body, problem }) => ({
    name: sheet.name,
    holds,
    as: type,
    headerRow: header?.number ?? 0,
    columns: columns.map(({ letter, header, field, guessed }) => ({ letter, header, field, guessed })),
    fields: targets.map(({ name, label }) => ({ name, label })),
    rowCount: body.length,
    sample: body.slice(0, SAMPLE_ROWS).map(({ cells }) => columns.map(({ index }) => cells[index] ?? "")),
    problem: problem?.summary,
  }));
}

/** A plan for each sheet that has cells. Those that are not to be read have a `problem`. */
function planSheets({ path, choices }: SheetFile, all: readonly Sheet[], catalogue: Catalogue): Plan[] {
  const sheets = all.filter(({ rows }) => rows.length > 0);
  if (sheets.length === 0) {
    const details = { location: { file: path }, fix: "save or export it again" };
    throw new BundleError("ITEMS_UNKNOWN_FORMAT", "this file is empty", details);
  }
  const planner = new Planner(path, choices, catalogue);
  const setAside = (plan: Plan, summary: string): Plan => ({
    ...plan,
    problem: plan.problem ?? { summary, fix: "name the sheet to read with --sheet" },
  });
  if (choices.sheet !== undefined) {
    const chosen = sheetCalled(path, sheets, choices.sheet);
    const others = new Planner(path, { as: choices.as }, catalogue);
    return sheets.map((sheet) => {
      if (sheet === chosen) return planner.plan(sheet);
      return { ...others.plan(sheet), problem: { summary: "another sheet is chosen", fix: "" } };
    });
  }
  const plans = sheets
    .map((sheet) => planner.plan(sheet))
    .map((plan) => (plan.sheet.hidden ? setAside(plan, "it is hidden") : plan));
  // Notes can pass for a list of codes without a header. So a guess holds only where no sheet has known headers.
  const readable = plans.filter(({ problem }) => !problem);
  const known = readable.filter(({ columns }) => !columns.some(({ guessed, field }) => guessed && field === "value"));
  const read = known.length > 0 ? known : readable.toSorted((a, b) => b.body.length - a.body.length).slice(0, 1);
  return plans.map((plan) => (read.includes(plan) ? plan : setAside(plan, "its headers are not known")));
}

function sheetCalled(path: string, sheets: readonly Sheet[], name: string): Sheet {
  const sheet =
    sheets.find((one) => one.name === name) ?? sheets.find((one) => headerKey(one.name) === headerKey(name));
  if (sheet) return sheet;
  const names = sheets.map((one) => one.name);
  const fix = names[0]
    ? suggest(name, names, `use one of ${names.join(", ")}`)
    : "leave --sheet out: this is no workbook";
  throw mistake(path, `no sheet with data is called "${name}"`, fix);
}

function refuseUnknownColumns({ path, choices }: SheetFile, plans: readonly Plan[]): void {
  const columns = plans.flatMap((plan) => plan.columns);
  const unknown = Object.keys(choices.map ?? {}).find((name) => !findColumn(columns, name));
  if (unknown === undefined) return;
  const names = [...new Set(columns.map(({ header, letter }) => header || letter))];
  throw mistake(path, `no column is called "${unknown}"`, suggest(unknown, names, `use one of ${names.join(", ")}`));
}

/** A downloaded workbook has the formatting of its texts in the sheet Source alone. */
function warnOfLostFormatting(plans: readonly Plan[], warn: Warn): void {
  if (plans.some(({ holds }) => holds === "source")) return;
  for (const { sheet, columns, targets } of plans.filter((plan) => plan.sheet.name !== "")) {
    const isRich = ({ field }: Column): boolean =>
      targets.some(({ name, type }) => name === field && type === "richText");
    if (!columns.some(({ field }) => field === "id") || !columns.some(isRich)) continue;
    const summary = "without the sheet Source, texts are read as plain, and replace any formatted ones in the store";
    warn(() => ({ file: sheet.file }), summary, "to keep their formatting, import the whole of a new download");
  }
}

/** Names the item that a sheet of codes makes, where no column does. */
function listNamer({ path, choices }: SheetFile, plans: readonly Plan[]): (plan: Plan) => string {
  const hasOwners = ({ columns }: Plan): boolean =>
    columns.some(({ field }) => field === "item" || field === "item_id");
  const lists = plans.filter((plan) => plan.holds === "table" && !hasOwners(plan));
  const isOneItem = new Set(lists.map(({ table }) => table)).size === lists.length;
  if (choices.name !== undefined && (lists.length === 0 || !isOneItem)) {
    const fix = isOneItem ? "leave it out: the rows name their items" : "choose one sheet with --sheet";
    throw mistake(path, "--name is for a file that makes one item", fix);
  }
  return ({ sheet }) => {
    const name = choices.name?.trim() ?? (isOneItem ? extensionOf(path) && stemOf(path) : sheet.name);
    if (name) return name;
    throw mistake(path, "this list has no name", "give it one with --name");
  };
}
