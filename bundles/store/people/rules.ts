import type { Services } from "bundlehost";
import { Validation } from "bundlehost.validation";
import type { Actor } from "../actor.js";
import { notFound, stale } from "../contract/errors.js";
import { LIMITS, type StoredRuleSet } from "../contract/values.js";
import type { RuleSets } from "../contract/view.js";
import { Input } from "../input.js";
import type { Rights } from "../permissions.js";
import { putEntry } from "../transaction.js";
import { type Directory, REGISTRY_WIDE } from "./directory.js";

function ruleSetIn(directory: Directory, authority: string | undefined): StoredRuleSet {
  if (authority !== undefined && !directory.get("authority", authority)) throw notFound("authority");
  const entry = directory.entry("ruleSet", authority ?? REGISTRY_WIDE);
  return { authority, text: entry?.value.text ?? "", revision: entry?.revision ?? 0 };
}

function requireEditor(rights: Rights, authority: string | undefined): void {
  const who = authority === undefined ? "a superuser" : "a manager of the authority";
  rights.require(rights.editRules(authority), "change this rule set", who);
}

export class UserRules implements RuleSets {
  readonly #actor: Actor;
  readonly #services: Services;

  constructor(actor: Actor, services: Services) {
    this.#actor = actor;
    this.#services = services;
  }

  async get(authority?: string): Promise<StoredRuleSet> {
    this.#actor.rights.requireUser();
    return ruleSetIn(await this.#actor.directory(), authority);
  }

  async save({ authority, text, revision }: StoredRuleSet): Promise<StoredRuleSet> {
    requireEditor(this.#actor.rights, authority);
    const input = new Input();
    input.text("text", text ?? null, LIMITS.ruleSetSize);
    input.whole("revision", revision, 0);
    input.settle();
    const mistakes = text.trim()
      ? await this.#services.use(Validation, (rules) => rules.check({ authority, text }))
      : [];
    if (mistakes.length > 0)
      input.fail("text", mistakes.length === 1 ? "has a mistake" : `has ${mistakes.length} mistakes`, mistakes);
    return this.#actor.write(async (tx, rights) => {
      requireEditor(rights, authority);
      if (ruleSetIn(tx.directory, authority).revision !== revision) throw stale("rule set");
      return {
        authority,
        text,
        revision: await putEntry(tx, "ruleSet", authority ?? REGISTRY_WIDE, { authority, text }),
      };
    });
  }
}
