import type { Authority, RuleSet, User, Workgroup } from "../content.js";
import type { Entry } from "../entry.js";
import { type Fields, idFromName } from "../item.js";
import { DEFAULT_LOCKED_STATE, DEFAULT_PUBLIC_STATE } from "../status.js";
import { defined } from "./record.js";

function furtherKeys(entry: Entry): Fields | undefined {
  entry.warnOfBareWords();
  return entry.rest();
}

export function readUser(entry: Entry): User {
  return defined({
    name: entry.word("name") ?? entry.missing("name", "ann"),
    fullName: entry.text("fullName"),
    email: entry.text("email"),
    superuser: entry.flag("superuser"),
    disabled: entry.flag("disabled"),
    passwordHash: entry.text("passwordHash"),
    extra: furtherKeys(entry),
  });
}

function readGroup(entry: Entry, kind: string): { id: string; name: string; definition?: string } {
  const name = entry.word("name") ?? entry.missing("name", "Health");
  return { id: entry.word("id") ?? idFromName(kind, name), name, definition: entry.text("definition") };
}

export function readAuthority(entry: Entry): Authority {
  return defined({
    ...readGroup(entry, "authority"),
    lockedState: entry.state("lockedState") ?? DEFAULT_LOCKED_STATE,
    publicState: entry.state("publicState") ?? DEFAULT_PUBLIC_STATE,
    registrars: entry.words("registrars"),
    managers: entry.words("managers"),
    extra: furtherKeys(entry),
  });
}

export function readWorkgroup(entry: Entry): Workgroup {
  return defined({
    ...readGroup(entry, "workgroup"),
    archived: entry.flag("archived"),
    viewers: entry.words("viewers"),
    submitters: entry.words("submitters"),
    stewards: entry.words("stewards"),
    managers: entry.words("managers"),
    extra: furtherKeys(entry),
  });
}

export function readRuleSet(entry: Entry, authorityOf: (entry: Entry) => string | undefined): RuleSet {
  return defined({ authority: authorityOf(entry), text: entry.text("text") ?? entry.missing("text", "|") });
}
