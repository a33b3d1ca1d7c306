import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { generateKeys } from "../deploy/signatures.js";
import { BundleError, displayPath, messageOf } from "../errors/bundle-error.js";
import { fullPath } from "../files/working-folder.js";
import type { Command } from "../host/command.js";

export const keygenCommand: Command = {
  description: "Make a pair of keys, to sign archives and to check them",
  arguments: { "[name]": "writes <name>.key and <name>.pub (default: bundlehost)" },
  run({ args: [name = "bundlehost"], json, stdout }): number {
    const stem = fullPath(name).replace(/\.(key|pub)$/, "");
    const files = { privateKey: `${stem}.key`, publicKey: `${stem}.pub` };
    const taken = Object.values(files).find((file) => existsSync(file));
    if (taken) {
      const details = { location: { file: taken }, fix: "give another name, or move that file away" };
      throw new BundleError("KEY_UNWRITABLE", "a key is never overwritten", details);
    }
    const { privateKey, publicKey } = generateKeys();
    try {
      mkdirSync(dirname(stem), { recursive: true });
      writeFileSync(files.privateKey, privateKey, { mode: 0o600, flag: "wx" });
      writeFileSync(files.publicKey, publicKey, { flag: "wx" });
    } catch (cause) {
      const details = {
        location: { file: files.privateKey },
        reason: messageOf(cause),
        fix: "name another place",
        cause,
      };
      throw new BundleError("KEY_UNWRITABLE", "the keys cannot be written", details);
    }
    const text = [
      `wrote ${displayPath(files.privateKey)}: keep it secret, and give it to pack --sign`,
      `wrote ${displayPath(files.publicKey)}: name it under a host's trustedKeys`,
    ];
    stdout.write(`${json ? JSON.stringify(files, undefined, 2) : text.join("\n")}\n`);
    return 0;
  },
};
