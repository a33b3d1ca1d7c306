import { locate } from "../deploy/layout.js";
import { isArchiveName } from "../deploy/names.js";
import { statOf } from "../deploy/paths.js";
import { inArchive } from "../deploy/sources.js";
import { Store } from "../deploy/store/store.js";
import { unpackArchive } from "../deploy/unpack.js";
import { baseOf } from "../files/working-folder.js";
import type { Command } from "../host/command.js";
import { inspectBundle } from "./inspect.js";

export const inspectCommand: Command = {
  description: "Show what a bundle declares, without running it",
  arguments: { "<source>": "a bundle's folder, an archive, or npm:<package>" },
  options: { "--locale <tag>": "translate into this language, such as fr-CA" },
  async run({ args: [source = "."], options: { locale }, json, stdout }): Promise<number> {
    const path = locate(source, [baseOf(source)]);
    const isArchive = statOf(path)?.isFile() && isArchiveName(path);
    const { folder } = isArchive
      ? await unpackArchive(new Store(undefined), path, path, { isOnlyLookedAt: true })
      : { folder: path };
    const archive = isArchive ? path : undefined;
    try {
      stdout.write(inspectBundle(folder, { locale: typeof locale === "string" ? locale : undefined, json, archive }));
    } catch (error) {
      throw inArchive(error, folder, path);
    }
    return 0;
  },
};
