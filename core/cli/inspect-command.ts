import { locate } from "../deploy/layout.js";
import { isArchiveName } from "../deploy/names.js";
import { statOf } from "../deploy/paths.js";
import { unpack } from "../deploy/unpack.js";
import { baseOf } from "../files/working-folder.js";
import type { Command } from "../host/command.js";
import { inspectBundle } from "./inspect.js";

export const inspectCommand: Command = {
  description: "Show what a bundle declares, without running it",
  arguments: { "<source>": "a bundle's folder, an archive, or npm:<package>" },
  options: { "--locale <tag>": "translate into this language, such as fr-CA" },
  run({ args: [source = "."], options: { locale }, json, stdout }): number {
    const path = locate(source, [baseOf(source)]);
    const folder = (statOf(path)?.isFile() && isArchiveName(path) && unpack(path).folder) || path;
    stdout.write(inspectBundle(folder, { locale: typeof locale === "string" ? locale : undefined, json }));
    return 0;
  },
};
