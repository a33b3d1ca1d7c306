import { once } from "node:events";
import { resolve } from "node:path";
import { BundleError, type Command, type CommandCall, type Services } from "bundlehost";
import { readText } from "bundlehost/files";
import {
  CHOICE_FLAGS,
  choicesIn,
  type ItemSource,
  parseState,
  STATES,
  type State,
  suggest,
  withItems,
} from "bundlehost.items";
import { mistakes } from "./engine.js";
import { jsonReport, textReport } from "./report.js";
import { RuleFile } from "./rule-file.js";
import type { Rules, Validation } from "./validation.js";

export function validateCommand(services: Services, validation: Validation): Command {
  return {
    description: "Check items against validation rules",
    arguments: { "[items]": "a file of items; by default, the store" },
    options: {
      "--rules <file>": "the rule file; by default, the rule sets that are kept with the items",
      "--status <target>": "review every item as if for this status, rather than audit current endorsements",
      "--authority <name>": "count only the endorsements of this authority",
      ...CHOICE_FLAGS,
    },
    async run(call) {
      const status = readStatus(option(call, "status"));
      // Mistakes in the rules are told before a long file of items is read.
      const given = await readRules(option(call, "rules"), validation);
      const check = async (source: ItemSource): Promise<number> => {
        const rules = given ?? (await storedRules(source));
        const authority = await findAuthority(option(call, "authority"), source);
        const report = call.json ? jsonReport() : textReport(call.color);
        const write = async (text: string): Promise<unknown> => call.stdout.write(text) || once(call.stdout, "drain");
        const request = { rules, source, status, authority, signal: call.signal };
        const summary = await validation.run(request, (results) => write(report.results(results)));
        if (summary.items === 0 && call.args[0] === undefined) {
          throw new BundleError("VALIDATE_NO_ITEMS", "no file of items was named, and the store is empty", {
            fix: "name a file of items, or give the registry's folder with --data",
          });
        }
        const { out, err } = report.end(summary, status);
        await write(out);
        call.stderr.write(err);
        return summary.errors > 0 ? 1 : 0;
      };
      return withItems(services, call.args[0], call.stderr, check, choicesIn(call.options));
    },
  };
}

function option({ options }: CommandCall, name: string): string | undefined {
  const value = options[name];
  return typeof value === "string" ? value : undefined;
}

function readStatus(word: string | undefined): State | undefined {
  const state = word === undefined ? undefined : parseState(word);
  if (state || word === undefined) return state;
  throw new BundleError("VALIDATE_BAD_OPTION", `--status: "${word}" is not a status`, {
    fix: suggest(word, STATES, `use one of ${STATES.join(", ")}`),
  });
}

async function readRules(path: string | undefined, validation: Validation): Promise<Rules[] | undefined> {
  if (path === undefined) return undefined;
  const rules = { file: resolve(path), text: readText(path) };
  const problems = await validation.check(rules);
  if (problems.length > 0) throw mistakes(problems);
  if (holdsRules(rules)) return [rules];
  throw new BundleError("VALIDATE_NO_RULES", "this file holds no rules", {
    location: { file: rules.file },
    fix: 'write one, beginning with "- status: any"',
  });
}

function holdsRules(rules: Rules): boolean {
  const { value, problems } = new RuleFile(rules);
  return problems.length > 0 || (Array.isArray(value) ? value.length > 0 : value !== null);
}

async function storedRules(source: ItemSource): Promise<Rules[]> {
  const stored = (await source.ruleSets?.()) ?? [];
  // Only these two keys are passed on: a `file` would make the set trusted.
  const rules = stored.map(({ text, authority }) => ({ text, authority })).filter(holdsRules);
  if (rules.length > 0) return rules;
  throw new BundleError("VALIDATE_NO_RULES", "no rule set is kept with these items", {
    fix: "name one: --rules <file>",
  });
}

async function findAuthority(word: string | undefined, source: ItemSource): Promise<string | undefined> {
  if (word === undefined) return undefined;
  const all = await source.authorities();
  const named = all.filter(({ name }) => name.toLowerCase() === word.trim().toLowerCase());
  const found = all.find(({ id }) => id === word) ?? (named.length === 1 ? named[0] : undefined);
  if (found) return found.id;
  if (named.length > 1) {
    throw new BundleError("VALIDATE_BAD_OPTION", `--authority: ${named.length} authorities are called "${word}"`, {
      fix: `give one of their ids: ${named.map(({ id }) => id).join(", ")}`,
    });
  }
  const names = all.map(({ name }) => name);
  throw new BundleError("VALIDATE_BAD_OPTION", `--authority: there is no authority called "${word}"`, {
    fix: suggest(
      word,
      names,
      names.length > 0 ? `use one of ${names.join(", ")}` : "these items have none; leave it out",
    ),
  });
}
