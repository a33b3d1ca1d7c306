import { pack } from "../deploy/pack.js";
import { displayPath } from "../errors/bundle-error.js";
import type { Command } from "../host/command.js";
import { count, printable } from "./output.js";

export const packCommand: Command = {
  description: "Make one archive of a bundle, to drop in or install",
  arguments: { "<folder>": "the bundle's folder" },
  options: {
    "-o, --out <path>": "the archive, or the folder to put it in (default: ./<name>-<version>.tgz)",
    "--sign <key>": "sign it with this private key, from keygen",
  },
  async run({ args: [folder = "."], options, json, stdout, stderr }): Promise<number> {
    const packed = await pack(folder, String(options.out ?? "."), options.sign as string | undefined);
    for (const name of json ? [] : packed.missing)
      stderr.write(`warning: the dependency ${printable(name)} is not installed, and so is not in the archive\n`);
    const size = `${count(packed.files.length, "file")}, ${Math.ceil(packed.bytes / 1000)} kB${packed.signed ? ", signed" : ""}`;
    const text = `packed ${packed.name} ${packed.version} into ${displayPath(packed.file)} (${size})`;
    stdout.write(`${json ? JSON.stringify(packed, undefined, 2) : text}\n`);
    return 0;
  },
};
