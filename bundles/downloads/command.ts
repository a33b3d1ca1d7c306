import { once } from "node:events";
import { createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { BundleError, type Command, type CommandCall, messageOf, type Services } from "bundlehost";
import { nearest, replaceFile } from "bundlehost/files";
import { CHOICE_FLAGS, choicesIn, type ItemSource, withItems } from "bundlehost.items";
import type { OptionValues } from "./downloader.js";
import type { DownloadPlan, Downloads, ItemSelection } from "./downloads.js";

const MAX_CANDIDATES = 20;
const MAX_NAMES_COMPARED = 5000;

export function downloadCommand(services: Services, downloads: Downloads): Command {
  return {
    description: "Write items as CSV, text, Markdown, JSON, XLSX, PDF or a format of your own",
    arguments: {
      "<format>": "csv, txt, md, json, xlsx, pdf, or the type of another downloader",
      "[items]": "a file of items; without it, the store",
    },
    options: {
      "--item <id or name>": { description: "the item; give it several times for a bulk download", repeatable: true },
      "--type <item type>": "every item of this type",
      "--all": "every item",
      "--option <name=value>": { description: "an option of the format", repeatable: true },
      "--out <file>": "the file to write, or a folder to put it in; without it, standard output",
      ...CHOICE_FLAGS,
    },
    async run(call): Promise<undefined> {
      const [format = "", path] = call.args;
      checkChoice(call);
      const options = parseOptions(list(call.options.option));
      let file: string | undefined;
      const save = async (content: AsyncIterable<Uint8Array>, plan: DownloadPlan): Promise<void> => {
        const { out } = call.options;
        if (typeof out === "string") file = await writeWhole(out, plan, content);
        else await print(call.stdout, plan, content);
      };
      const write = async (source: ItemSource) => {
        const selection = await select(call, source);
        return downloads.write({ format, selection, options }, source, { signal: call.signal, save });
      };
      const { warnings } = await withItems(services, path, call.stderr, write, choicesIn(call.options));
      for (const warning of warnings) call.stderr.write(`warning: ${warning}\n`);
      if (file && call.json) call.stdout.write(`${JSON.stringify({ file, warnings })}\n`);
      else if (file) call.stderr.write(`Wrote ${file}\n`);
    },
  };
}

function list(value: CommandCall["options"][string]): string[] {
  return [value ?? []].flat().map(String);
}

function checkChoice({ options }: CommandCall): void {
  const given = [list(options.item).length > 0, options.type !== undefined, options.all === true].filter(Boolean);
  if (given.length === 1) return;
  throw new BundleError("DOWNLOAD_REQUEST_INVALID", "say which items to download, in one way", {
    fix: "give --item <id or name>, --type <item type> or --all",
  });
}

function parseOptions(pairs: readonly string[]): OptionValues {
  return Object.fromEntries(
    pairs.map((pair) => {
      const at = pair.indexOf("=");
      return at < 0 ? [pair, true] : [pair.slice(0, at).trim(), pair.slice(at + 1)];
    }),
  );
}

async function select({ options }: CommandCall, source: ItemSource): Promise<ItemSelection> {
  const ids: string[] = [];
  for (const name of list(options.item)) ids.push(await findOne(name, source));
  const [item] = ids;
  if (item !== undefined) return ids.length === 1 ? { item } : { items: ids };
  return { all: true, itemType: list(options.type)[0] };
}

async function findOne(idOrName: string, source: ItemSource): Promise<string> {
  const found = await source.find(idOrName);
  if (found[0] && found.length === 1) return found[0].id;
  if (found.length > 1) {
    const lines = found.slice(0, MAX_CANDIDATES).map(({ id, type, name }) => `${id}  ${type}  ${name}`);
    throw new BundleError("DOWNLOAD_ITEM_AMBIGUOUS", `${found.length} items go by "${idOrName}"`, {
      reason: [...lines, ...(found.length > lines.length ? ["…"] : [])].join("\n"),
      fix: "give --item one of these ids",
    });
  }
  const names: string[] = [];
  for await (const batch of source.batches()) {
    if (names.push(...batch.map(({ name }) => name)) >= MAX_NAMES_COMPARED) break;
  }
  const near = nearest(idOrName, names);
  throw new BundleError("DOWNLOAD_ITEM_UNKNOWN", `there is no item "${idOrName}"`, {
    fix: near ? `did you mean "${near}"?` : "give an item's id, UUID or whole name",
  });
}

async function print(out: NodeJS.WriteStream, plan: DownloadPlan, content: AsyncIterable<Uint8Array>): Promise<void> {
  if (out.isTTY && !/^text\/|[/+](json|xml|yaml)\b|octet-stream/.test(plan.mediaType)) {
    throw new BundleError("DOWNLOAD_NOT_WRITTEN", `a terminal cannot show ${plan.label}`, {
      fix: `add: --out "${plan.fileName}"`,
    });
  }
  for await (const chunk of content) if (!out.write(chunk)) await once(out, "drain");
}

/** A download that fails leaves no half file, and an older file of that name as it was. Gives the path. */
async function writeWhole(out: string, plan: DownloadPlan, content: AsyncIterable<Uint8Array>): Promise<string> {
  const existing = await stat(out).catch(() => undefined);
  const file = existing?.isDirectory() ? join(out, plan.fileName) : out;
  // A pipe or a device is written to, never replaced.
  const inPlace = existing !== undefined && !existing.isFile() && !existing.isDirectory();
  try {
    await (inPlace ? pipeline(content, createWriteStream(file)) : replaceFile(file, content));
    return file;
  } catch (cause) {
    const { code, syscall } = cause as NodeJS.ErrnoException;
    if (!syscall) throw cause;
    throw new BundleError("DOWNLOAD_NOT_WRITTEN", `${file} cannot be written`, {
      reason: code === "ENOENT" ? "its folder does not exist" : messageOf(cause),
      fix: "give --out a file in a folder that you can write to",
      cause,
    });
  }
}
