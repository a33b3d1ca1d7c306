import { setFlagsFromString } from "node:v8";
import type { Command, CommandCall } from "bundlehost";
import { CHOICE_FLAGS, choicesIn, printWarnings } from "bundlehost.items";
import type { ImportOptions, ImportReport } from "../contract/imports.js";
import type { Store } from "../contract/store.js";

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

function previewLines({ others, items: listed, added, updated, kept }: ImportReport): string {
  const lines = [
    ...others.map(({ outcome, label }) => `${outcome.padEnd(8)} ${label}`),
    ...listed.map(({ outcome, item, differences }) => {
      const fields = differences.map(({ field, rows }) => (rows ? `${field} (${number(rows.changes.length)})` : field));
      return `${outcome.padEnd(8)} ${item.type} "${item.name}"${fields.length > 0 ? `: ${fields.join(", ")}` : ""}`;
    }),
  ];
  const unlisted = added + updated + kept - listed.length;
  if (unlisted > 0) lines.push(`and ${number(unlisted)} more`);
  return lines.map((line) => `${line.replace(/\p{Cc}+/gu, " ")}\n`).join("");
}

export function importCommand(store: Store): Command {
  return {
    description: "Add the items of a file to the store, all or none",
    arguments: { "<file>": "items in our format, a spreadsheet, or any file that an importer reads" },
    options: {
      "--preview": "list what would be added and changed, and write nothing",
      "--overwrite": "also change what was edited in the registry; with an export, as --replace",
      "--replace": "as --overwrite, and remove from the file's entries all that the file leaves out",
      ...CHOICE_FLAGS,
    },
    async run({ args, options, json, stdout, stderr, signal }) {
      // Where memory is plenty, V8 lets the heap grow to four times what is in use, which here is the whole file.
      setFlagsFromString("--heap-growing-percent=30");
      const settings = {
        overwrite: options.overwrite === true,
        replace: options.replace === true,
        choices: choicesIn(options),
        signal,
      };
      const file = String(args[0]);
      const preview = options.preview ? await store.previewImport(file, settings) : undefined;
      const { warnings, added, updated, unchanged, kept } =
        preview ?? (await store.import(file, { ...settings, progress: progressOn(stderr) }));
      const counts = { added, updated, unchanged, kept };
      printWarnings(warnings, stderr);
      const total = Object.values(counts).reduce((sum, count) => sum + count);
      const parts = Object.entries(counts).flatMap(([outcome, count]) => (count ? `${number(count)} ${outcome}` : []));
      const result = `${items(total)}${total ? `: ${parts.join(", ")}` : ""}.`;
      const text = preview
        ? `${previewLines(preview)}Would import ${result} Nothing was written.`
        : `Imported ${result}`;
      const report = {
        items: total,
        ...counts,
        warnings: warnings.map(({ code, message }) => ({ code, message })),
        ...(preview && { changes: [...preview.others, ...preview.items] }),
      };
      stdout.write(`${json ? JSON.stringify(report, null, 2) : text}\n`);
      return 0;
    },
  };
}

export function exportCommand(store: Store): Command {
  return {
    description: "Write the store to a file of items; unlike a backup, it has no earlier revisions",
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

export function backupCommand(store: Store): Command {
  return {
    description: "Copy the store, with its history, into one SQLite file, even while it is in use",
    options: { "--out <file>": { description: "the file to write", required: true } },
    async run({ options, json, stdout, signal }) {
      const file = String(options.out);
      const count = await store.backup(file, { signal });
      stdout.write(
        `${json ? JSON.stringify({ items: count, file }, null, 2) : `Backed up ${items(count)} to ${file}.`}\n`,
      );
      return 0;
    },
  };
}

export function restoreCommand(store: Store): Command {
  return {
    description: "Fill an empty store from a backup",
    arguments: { "<file>": "a file that backup wrote" },
    async run({ args, json, stdout, signal }) {
      const count = await store.restore(String(args[0]), { signal });
      stdout.write(`${json ? JSON.stringify({ items: count }, null, 2) : `Restored ${items(count)}.`}\n`);
      return 0;
    },
  };
}
