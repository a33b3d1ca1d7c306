import { setFlagsFromString } from "node:v8";
import { BundleError, type Command, type CommandCall } from "bundlehost";
import { type ImportChoices, printWarnings } from "bundlehost.items";
import type { ImportOptions, Store } from "../contract/store.js";

const number = (count: number): string => count.toLocaleString("en");
const items = (count: number): string => `${number(count)} ${count === 1 ? "item" : "items"}`;

/** One line that counts up on a terminal; in a log, a line for each tenth. */
function progressOn(out: CommandCall["stderr"]): ImportOptions["progress"] {
  let printed = "";
  return (step, done, total) => {
    const line = `${step} ${number(done)} of ${items(total)}`;
    const tenth = `${step} ${Math.floor((done * 10) / total)}`;
    if (out.isTTY) out.write(`\r${line}${done === total ? "\n" : ""}`);
    else if (tenth !== printed) out.write(`${line}\n`);
    printed = tenth;
  };
}

const CHOICES = {
  "--as <type>": "the type of a sheet's items; ValueDomain for a list of codes",
  "--name <name>": "the name of a list of codes; by default, the file's",
  "--sheet <name>": "the one sheet of a workbook to read",
  "--map <column=field>": { description: "the field of a column; with none, it is left out", repeatable: true },
  "--header-row <number>": "the row that has the headers; 0 if there is none",
  "--encoding <name>": "the code page of a sheet that is not in Unicode, such as windows-1250",
  "--date-order <order>": "dmy or mdy, for dates such as 01/02/2024",
};

function choicesIn(options: CommandCall["options"]): ImportChoices {
  const text = (key: string): string | undefined => options[key]?.toString();
  const pairs = (Array.isArray(options.map) ? options.map : []).map((pair: string) => {
    const at = pair.lastIndexOf("=");
    if (at > 0) return [pair.slice(0, at), pair.slice(at + 1)];
    throw new BundleError("ITEMS_INVALID", `--map "${pair}" does not name a column and a field`, {
      fix: 'write it as --map "Country=meaning"',
    });
  });
  return {
    as: text("as"),
    name: text("name"),
    sheet: text("sheet"),
    map: pairs.length > 0 ? Object.fromEntries(pairs) : undefined,
    headerRow: options.headerRow === undefined ? undefined : Number(options.headerRow),
    encoding: text("encoding"),
    dateOrder: text("dateOrder"),
  };
}

export function importCommand(store: Store): Command {
  return {
    description: "Add the items of a file to the store, all or none",
    arguments: { "<file>": "items in our format, a spreadsheet, or any file that an importer reads" },
    options: { "--overwrite": "also replace what was edited in the registry since the file was written", ...CHOICES },
    async run({ args, options, json, stdout, stderr, signal }) {
      // Where memory is plenty, V8 lets the heap grow to four times what is in use, which here is the whole file.
      setFlagsFromString("--heap-growing-percent=30");
      const settings = {
        overwrite: options.overwrite === true,
        choices: choicesIn(options),
        signal,
        progress: progressOn(stderr),
      };
      const { warnings, ...counts } = await store.import(String(args[0]), settings);
      printWarnings(warnings, stderr);
      const total = Object.values(counts).reduce((sum, count) => sum + count);
      const parts = Object.entries(counts).flatMap(([outcome, count]) => (count ? `${number(count)} ${outcome}` : []));
      const text = `Imported ${items(total)}${total ? `: ${parts.join(", ")}` : ""}.`;
      const report = { items: total, ...counts, warnings: warnings.map(({ code, message }) => ({ code, message })) };
      stdout.write(`${json ? JSON.stringify(report, null, 2) : text}\n`);
      return 0;
    },
  };
}

export function exportCommand(store: Store): Command {
  return {
    description: "Write all that the store holds to a file",
    options: { "--out <file>": { description: "JSON if the name ends in .json, and else YAML", required: true } },
    async run({ options, json, stdout, stderr, signal }) {
      const file = String(options.out);
      const count = await store.export(file, { signal });
      const report = json ? JSON.stringify({ items: count, file }, null, 2) : `Exported ${items(count)} to ${file}.`;
      (file === "/dev/stdout" ? stderr : stdout).write(`${report}\n`);
      return 0;
    },
  };
}
