import type { Command } from "../host/command.js";
import { inspectBundle } from "./inspect.js";

export const inspectCommand: Command = {
  description: "Show what a bundle declares, without running it",
  arguments: { "<folder>": "the bundle's folder" },
  options: { "--locale <tag>": "translate into this language, such as fr-CA" },
  run({ args: [folder = "."], options: { locale }, json, stdout }): number {
    stdout.write(inspectBundle(folder, { locale: typeof locale === "string" ? locale : undefined, json }));
    return 0;
  },
};
