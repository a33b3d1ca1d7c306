import { type Field, sanitize, valueProblem } from "bundlehost.items";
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
import { hasBlocks } from "../parts/values.js";
import { KEPT, PLACE, pastedName, type Row } from "./values.js";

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

/** What the page's editor begins with. Text with pictures or the like gets none, as the editor would drop them. */
export function editorMarkup(text = ""): string | undefined {
  if (/<(img|svg|math|video|audio|iframe|object)\b/i.test(text)) return undefined;
  const safe = sanitize(text);
  return hasBlocks(safe) ? safe : safe.replaceAll("\n", "<br>");
}

/** For any field but a link or a table. A one-line input would drop the line breaks of an imported text. */
export function scalarInput(field: Field, control: Control): Html {
  const choices = choicesFor(field, control.value);
  if (choices) return select(control, choices);
  if (field.type === "richText") {
    const markup = editorMarkup(control.value);
    return textarea(control, [html`data-rich`, markup !== undefined && html` data-markup="${markup}"`]);
  }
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

/** Such as "At least 0.", or nothing for a field without bounds. */
export function boundsText({ min, max, minLength, maxLength }: Field): string {
  const [least, most] = [min ?? minLength, max ?? maxLength];
  const unit = (min ?? max) !== undefined ? "" : (most ?? least) === 1 ? " character" : " characters";
  if (least !== undefined) return most === undefined ? `At least ${least}${unit}.` : `From ${least} to ${most}${unit}.`;
  return most === undefined ? "" : `At most ${most}${unit}.`;
}

export function rowInputs({ name, columns = [] }: Field, cells: Row): Html {
  return html`<tr>
    ${columns.map((column) => html`<td>${cell(name, column, cells[column.name])}</td>`)}
    <td class="nowrap">
      ${hidden(`${name}.${KEPT}`, cells[KEPT])}${hidden(`${name}.${PLACE}`, cells[PLACE])}
      <button type="button" class="quiet" data-row="up" aria-label="Move this row up">↑</button>
      <button type="button" class="quiet" data-row="remove" aria-label="Remove this row">×</button>
    </td>
  </tr>`;
}

/** It ends in an empty row. `pasted` is text in its box for pasting that has not become rows. */
export function tableInput(type: string, field: Field, control: Control, rows: readonly Row[], pasted?: string): Html {
  const { name, columns = [] } = field;
  const header = (column: Field): Html =>
    html`<th scope="col">${column.label}${boundsText(column) && html`<p class="help">${boundsText(column)}</p>`}</th>`;
  const box = {
    name: pastedName(name),
    label: "Pasted rows",
    value: pasted,
    help: "Copy them with their header, or with the columns in the order above. They are added when you save.",
  };
  return html`<fieldset class="field grid" data-type="${type}" data-name="${name}">
    <legend>${control.label}</legend>
    <div class="scroll"><table>
      <thead><tr>${columns.map(header)}<th scope="col"><span class="unseen">Actions</span></th></tr></thead>
      <tbody>${[...rows, {}].map((row) => rowInputs(field, row))}</tbody>
    </table></div>
    <button type="button" data-row="add">Add a row</button>
    <p class="help lines" role="status"></p>
    <details${Boolean(pasted) && " open"}><summary>Paste rows from a spreadsheet</summary>${textarea(box)}</details>
    ${notesOf(control)}
  </fieldset>`;
}

/** Enter presses a form's first button. This one keeps it from saving in mid-row, until the page's script takes over. */
export const ENTER_GUARD = html`<button disabled hidden data-enter-guard>Save</button>`;
