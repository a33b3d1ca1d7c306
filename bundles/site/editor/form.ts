import { CONCEPT, type Field, type InstalledType, tableRows } from "bundlehost.items";
import type { ItemDetail, View } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";
import { byName, type Control, hidden, select } from "../parts/controls.js";
import { count, link, muted } from "../parts/layout.js";
import { picker } from "../parts/picker.js";
import { showField } from "../parts/values.js";
import { itemPath } from "../paths.js";
import { boundsText, ENTER_GUARD, scalarInput, tableInput } from "./inputs.js";
import { type FormValues, NAME, type Row, WORKGROUP } from "./values.js";

/** An item's form at one moment. */
export interface FormState {
  readonly type: InstalledType;
  readonly fields: readonly Field[];
  /** Absent for a new item. */
  readonly detail?: ItemDetail;
  readonly values: FormValues;
  /** The digest of each field as it was stored when the form was made. */
  readonly base: URLSearchParams;
  readonly revision?: number;
  /** What was typed into a link but not picked, or pasted for a table but not understood. */
  readonly typed?: ReadonlyMap<string, string>;
  readonly problems?: Readonly<Record<string, string>>;
  /** The fields that somebody else has changed too. */
  readonly conflicts?: readonly string[];
}

/** The name, workgroup and definition; the type's fieldsets; its other fields; and last the common ones. */
function fieldsets({ type, fields }: FormState): [string, Field[]][] {
  const placed = new Set<Field>();
  function place(chosen: readonly (Field | undefined)[]): Field[] {
    const fresh = [...new Set(chosen)].filter((field): field is Field => field !== undefined && !placed.has(field));
    for (const field of fresh) placed.add(field);
    return fresh;
  }
  const named = (names: readonly string[]): Field[] =>
    place(names.map((name) => fields.find((field) => field.name === name)));
  const declared = Object.entries(type.fieldsets).map(([title, names]): [string, Field[]] => [title, named(names)]);
  const all: [string, Field[]][] = [
    ["Name and meaning", named(["name", "definition", "workgroup"])],
    ...declared,
    ["Details", place(fields.filter(({ owner }) => owner !== CONCEPT))],
    ["Sources and notes", place(fields)],
  ];
  return all.filter(([, members]) => members.length > 0);
}

export async function formFields(view: View, state: FormState): Promise<Html> {
  const { type, fields, detail, values, typed, problems, conflicts } = state;
  const idsIn = (name: string): readonly string[] => values.get(name) as readonly string[];
  const links = fields.filter((field) => field.type === "link").map(({ name }) => name);
  const storedIds = links.flatMap((name) => detail?.item.fields[name] ?? []).map(String);
  const targets = await view.get([...links.flatMap(idsIn), ...storedIds]);
  const workgroups = (await view.workgroups()).filter(
    ({ id }) => view.may.submitTo(id) || id === detail?.item.workgroup,
  );

  function theirs(field: Field): Content {
    if (!detail) return undefined;
    if (field === WORKGROUP) return workgroups.find(({ id }) => id === detail.item.workgroup)?.name;
    return field === NAME ? detail.item.name : showField(detail.item, field, targets);
  }

  function remarks(field: Field): Content {
    const suggestion = field === NAME && type.suggestName;
    return [
      suggestion &&
        html`<button type="button" data-suggest="${suggestion.fields.join(" ")}"
          data-separator="${suggestion.separator}">Suggest a name</button>`,
      detail?.withheld.includes(field.name) && html`<p class="help">It holds more than you can see here.</p>`,
      conflicts?.includes(field.name) &&
        html`<div class="conflict"><strong>Meanwhile saved as:</strong> ${theirs(field) || "(empty)"}</div>`,
    ];
  }

  function control(field: Field): Content {
    const { name, label } = field;
    const help = [field.help, boundsText(field)].filter(Boolean).join(" ");
    const value = values.get(name);
    const required = field.required && !detail?.withheld.includes(name);
    const problem = problems && Object.hasOwn(problems, name) ? problems[name] : undefined;
    const common: Control = { name, label, help, required, problem, after: remarks(field) };
    if (field.type === "table" && detail && value === undefined) {
      const rows = count(tableRows(detail.item, name).length, "row");
      const edit = link(itemPath(detail.item, `rows/${name}/edit`), `Edit its ${rows}`);
      return html`<fieldset class="field"><legend>${label}</legend>
        ${muted(html`${edit}, a page at a time. Save this form first if you have changed it.`)}
      </fieldset>`;
    }
    if (field.type === "table") return tableInput(type.name, field, common, value as readonly Row[], typed?.get(name));
    if (field.type === "link") {
      return picker(
        { ...common, value: typed?.get(name) },
        idsIn(name).flatMap((id) => targets.get(id) ?? []),
        field,
      );
    }
    if (field !== WORKGROUP) return scalarInput(field, { ...common, value: String(value) });
    const explained = { ...common, value: String(value), help: "Its members can see the item before it is public." };
    return select(explained, [["", "None"], ...byName(workgroups)]);
  }

  const group = ([title, members]: [string, Field[]]): Html =>
    html`<fieldset class="card"><legend>${title}</legend>${members.map(control)}</fieldset>`;
  return html`${fields.some((field) => field.type === "table") && ENTER_GUARD}
    <script type="module" src="/assets/rich-text.js"></script>
    ${hidden("_revision", state.revision)}${hidden("_base", state.base.toString())}
    ${fieldsets(state).map(group)}`;
}
