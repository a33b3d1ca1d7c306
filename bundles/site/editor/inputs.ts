import { type Field, valueProblem } from "bundlehost.items";
import { type Content, type Html, html } from "../html.js";
import {
  type Choices,
  type Control,
  hidden,
  input,
  notesOf,
  options,
  sameAsLabels,
  select,
  textarea,
} from "../parts/controls.js";
import { KEPT, type Row } from "./values.js";

const INPUT_TYPES: Readonly<Record<string, string>> = { date: "date", url: "url" };
const INPUT_MODES: Readonly<Record<string, string>> = { integer: "numeric", number: "decimal" };

/** A value that does not suit its field gets a plain input: a browser would blank it, or refuse the whole form. */
function inputType(field: Field, value = ""): string {
  return (!(value && valueProblem(field, value)) && INPUT_TYPES[field.type]) || "text";
}

/** The field's choices, and the present value even if it is no longer among them. */
function choicesFor(field: Field, value = ""): Choices | undefined {
  const choices = declaredChoices(field);
  return !choices || choices.some(([choice]) => choice === value) ? choices : [...choices, [value, value]];
}

function declaredChoices({ type, choices }: Field): Choices | undefined {
  if (type === "boolean")
    return [
      ["", ""],
      ["true", "Yes"],
      ["false", "No"],
    ];
  return choices && sameAsLabels(["", ...choices]);
}

/** For any field but a link or a table. A one-line input would drop the line breaks of an imported text. */
export function scalarInput(field: Field, control: Control): Html {
  const choices = choicesFor(field, control.value);
  if (choices) return select(control, choices);
  if (field.type === "richText") return textarea(control, "data-rich");
  if (field.type === "longText" || control.value?.includes("\n")) return textarea(control);
  const mode = INPUT_MODES[field.type];
  return input(control, inputType(field, control.value), mode && html`inputmode="${mode}"`);
}

function cell(table: string, column: Field, value = ""): Content {
  const named = html`name="${table}.${column.name}" aria-label="${column.label}"`;
  const choices = choicesFor(column, value);
  if (choices) return html`<select ${named}>${options(choices, value)}</select>`;
  if (column.type === "longText" || value.includes("\n"))
    return html`<textarea ${named} rows="1">\n${value}</textarea>`;
  return html`<input type="${inputType(column, value)}" ${named} value="${value}">`;
}

/** It ends in an empty row, which the page's script copies to add more. */
export function tableInput({ name, columns = [] }: Field, control: Control, rows: readonly Row[]): Html {
  const row = (cells: Row): Html => html`<tr>
    ${columns.map((column) => html`<td>${cell(name, column, cells[column.name])}</td>`)}
    <td class="nowrap">
      ${hidden(`${name}.${KEPT}`, cells[KEPT])}
      <button type="button" class="quiet" data-row="up" aria-label="Move this row up">↑</button>
      <button type="button" class="quiet" data-row="remove" aria-label="Remove this row">×</button>
    </td>
  </tr>`;
  return html`<fieldset class="field grid">
    <legend>${control.label}</legend>
    <div class="scroll"><table>
      <thead><tr>
        ${columns.map(({ label }) => html`<th scope="col">${label}</th>`)}
        <th scope="col"><span class="unseen">Actions</span></th>
      </tr></thead>
      <tbody>${[...rows, {}].map(row)}</tbody>
    </table></div>
    <button type="button" data-row="add">Add a row</button>
    ${notesOf(control)}
  </fieldset>`;
}
