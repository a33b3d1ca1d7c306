import type { Field, InstalledType } from "bundlehost.items";
import { type ItemDetail, StoreError } from "bundlehost.store";
import { findTyped, NOT_PICKED, typedName } from "../parts/picker.js";
import type { Visit } from "../visit.js";
import type { FormState } from "./form.js";
import { withPasted } from "./pasting.js";
import { digest, editedFields, type FormValue, postedValues, type Row, storedValues } from "./values.js";

export function freshForm(type: InstalledType, detail?: ItemDetail): FormState {
  const fields = editedFields(type, detail?.can.move ?? true);
  const values = storedValues(fields, detail?.item);
  const base = new URLSearchParams([...values].map(([name, value]): [string, string] => [name, digest(value)]));
  return { type, fields, detail, values, base, revision: detail?.revision };
}

/** A form as it came back. */
export interface Posting extends FormState {
  /** The fields that its author changed. Only these are saved, so that no other can be harmed. */
  readonly changed: readonly Field[];
  readonly typed: ReadonlyMap<string, string>;
  /** What its author must look at before anything is saved. */
  readonly problems: Readonly<Record<string, string>>;
}

export async function readPosting(visit: Visit, fresh: FormState): Promise<Posting> {
  const base = new URLSearchParams(visit.posted("_base"));
  // The type may have gained fields since the form was made.
  const known = new Set([...base.keys(), ...visit.form.keys()].map((key) => key.split(".")[0]));
  const sent = fresh.fields.filter(({ name }) => known.has(name));
  const posted = postedValues(sent, visit.form);
  const typed = new Map<string, string>();
  const problems: Record<string, string> = {};
  for (const field of sent.filter(({ type }) => type === "table")) {
    const [rows = [], stored = []] = [posted, fresh.values].map(
      (values) => values.get(field.name) as Row[] | undefined,
    );
    const table = await withPasted(visit, fresh.type.name, field, rows, stored);
    posted.set(field.name, table.rows);
    if (table.unread) typed.set(field.name, table.unread);
    if (table.problem) problems[field.name] = table.problem;
  }
  for (const { name, to, many } of sent.filter(({ type }) => type === "link")) {
    const text = visit.posted(typedName(name)).trim();
    const found = text && (await findTyped(visit.view, text, to));
    if (found) posted.set(name, [...new Set([...(many ? (posted.get(name) as string[]) : []), found.id])]);
    else if (text) {
      typed.set(name, text);
      problems[name] = NOT_PICKED;
    }
  }
  const changed = sent.filter(({ name }) => digest(posted.get(name)) !== base.get(name));
  const values = new Map<string, FormValue>([...fresh.values, ...posted]);
  return { ...fresh, values, base, revision: Number(visit.posted("_revision")), changed, typed, problems };
}

export function refuseProblems({ problems }: Posting): void {
  if (Object.keys(problems).length > 0)
    throw new StoreError("INPUT_INVALID", "the form needs another look", { problems });
}

/** After a stale edit: the item as it is now, with this author's changes on top, and the fields that both touched. */
export function rebase(posting: Posting, fresh: FormState): FormState {
  const mine = posting.changed.map(({ name }): [string, FormValue] => [name, posting.values.get(name) ?? ""]);
  const conflicts = mine
    .filter(([name, value]) => ![posting.base.get(name), digest(value)].includes(fresh.base.get(name)))
    .map(([name]) => name);
  return { ...fresh, values: new Map([...fresh.values, ...mine]), typed: posting.typed, conflicts };
}
