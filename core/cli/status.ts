import { isMeantAsBundle } from "../deploy/names.js";
import { displayPath } from "../errors/bundle-error.js";
import type { Command } from "../host/command.js";
import { survey } from "../host/survey.js";
import { hostingOf, isBroughtAlong, presentOnly } from "./hosting.js";
import { count, errorJson, errorText, paint } from "./output.js";
import { SOURCES } from "./run.js";

export const statusCommand: Command = {
  description: "Say whether each bundle can run, and why not, without running any",
  arguments: SOURCES,
  options: { "--all": "list the shipped bundles too" },
  async run({ args, options, json, color, stdout }): Promise<number> {
    const hosting = hostingOf(args, options);
    const { bundles, errors } = await survey(presentOnly(hosting));

    const listsAll = options.all || args.length === 0;
    const listed = bundles.filter(({ bundle, problem }) => listsAll || problem || !isBroughtAlong(bundle, hosting));
    const rows = listed.map(({ bundle: { name, version, state, location, descriptor }, problem }) => {
      return { name, version, state, location, activation: descriptor.activation, canRun: !problem, problem };
    });
    const problems = [...rows.flatMap(({ problem }) => problem ?? []), ...errors];
    const { locations, archives } = hosting.plan;
    const skipped = [...locations].filter((path) => !archives.has(path) && !isMeantAsBundle(path));
    if (json) {
      const plain = rows.map((row) => ({ ...row, problem: row.problem && errorJson(row.problem) }));
      stdout.write(`${JSON.stringify({ bundles: plain, errors: errors.map(errorJson), skipped }, undefined, 2)}\n`);
    } else {
      const width = rows.reduce((widest, { name, version }) => Math.max(widest, `${name} ${version}`.length), 0);
      const table = rows.map(({ name, version, canRun, location = "" }) => {
        const verdict = paint(color, canRun ? "green" : "red", (canRun ? "ok" : "cannot run").padEnd(10));
        return `${verdict}  ${`${name} ${version}`.padEnd(width)}  ${paint(color, "dim", displayPath(location))}`;
      });
      const notes = skipped.map(
        (folder) => `${paint(color, "yellow", "skipped   ")}  ${displayPath(folder)} has no bundle.yaml`,
      );
      const total = `${count(rows.length, "bundle")}, ${count(problems.length, "problem")}`;
      stdout.write(
        `${[[...table, ...notes].join("\n"), ...problems.map(errorText), total].filter(Boolean).join("\n\n")}\n`,
      );
    }
    return problems.length > 0 ? 1 : 0;
  },
};
