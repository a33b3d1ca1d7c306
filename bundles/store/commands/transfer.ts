import { setFlagsFromString } from "node:v8";
import type { Command, CommandCall } from "bundlehost";
import { printWarnings } from "bundlehost.items";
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

export function importCommand(store: Store): Command {
  return {
    description: "Add the items of a file to the store, all or none",
    arguments: { "<file>": "items in our format, an Aristotle dump, or any file that an importer reads" },
    options: { "--overwrite": "also replace what was edited in the registry since the file was written" },
    async run({ args, options, json, stdout, stderr, signal }) {
      // Where memory is plenty, V8 lets the heap grow to four times what is in use, which here is the whole file.
      setFlagsFromString("--heap-growing-percent=30");
      const settings = { overwrite: options.overwrite === true, signal, progress: progressOn(stderr) };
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
