import { type Content, type Html, html } from "../html.js";

/** A form control with its label. */
export interface Control {
  readonly name: string;
  readonly label: string;
  /** By default its name; for two forms on a page that share a name. */
  readonly id?: string;
  readonly value?: string;
  readonly help?: string;
  /** Words that follow the label, such as "is required". */
  readonly problem?: string;
  readonly required?: boolean;
  /** Shown below it. */
  readonly after?: Content;
}

export type Choices = readonly (readonly [value: string, label: string])[];

export const idOf = ({ id, name }: Control): string => `field-${id ?? name}`;

/** The attributes that tie a control to its label, help and problem. */
export function wiring(control: Control): Html {
  const id = idOf(control);
  const notes = [control.help && `${id}-help`, control.problem && `${id}-problem`].filter(Boolean).join(" ");
  return html`id="${id}"${notes && html` aria-describedby="${notes}"`}${Boolean(control.problem) && html` aria-invalid="true"`}`;
}

export function notesOf(control: Control): Html {
  const { label, help, problem, after } = control;
  const id = idOf(control);
  return html`${problem && html`<p class="problem" id="${id}-problem">${label} ${problem}.</p>`}
    ${help && html`<p class="help" id="${id}-help">${help}</p>`}${after}`;
}

export function labelled(control: Control, input: Html): Html {
  return html`<div class="field${control.required && " required"}">
    <label for="${idOf(control)}">${control.label}</label>${input}${notesOf(control)}
  </div>`;
}

const named = (control: Control): Html =>
  html`${wiring(control)} name="${control.name}"${control.required && " required"}`;

export function input(control: Control, type = "text", attributes?: Content): Html {
  return labelled(control, html`<input type="${type}" ${named(control)} value="${control.value}" ${attributes}>`);
}

export function password(control: Control, autocomplete: "current-password" | "new-password"): Html {
  return input({ ...control, value: "" }, "password", html`autocomplete="${autocomplete}"`);
}

/** Browsers drop a line break that follows the opening tag, so there is one to spare. */
export function textarea(control: Control, attributes?: Content): Html {
  return labelled(control, html`<textarea ${named(control)} rows="3" ${attributes}>\n${control.value}</textarea>`);
}

export function options(choices: Choices, chosen: string | undefined): Content {
  return choices.map(
    ([value, label]) => html`<option value="${value}"${value === chosen && " selected"}>${label}</option>`,
  );
}

export function select(control: Control, choices: Choices): Html {
  return labelled(control, html`<select ${named(control)}>${options(choices, control.value)}</select>`);
}

export function checkbox(name: string, label: string, isChecked: boolean | undefined, value = "true"): Html {
  return html`<label class="check">
    <input type="checkbox" name="${name}" value="${value}"${isChecked && " checked"}> ${label}
  </label>`;
}

export function hidden(name: string, value: string | number | undefined): Html {
  return html`<input type="hidden" name="${name}" value="${value}">`;
}

export const sameAsLabels = (values: readonly string[]): Choices => values.map((value) => [value, value]);

export const byName = (groups: readonly { id: string; name: string }[]): Choices =>
  groups.map(({ id, name }) => [id, name]);
