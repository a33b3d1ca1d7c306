import type { BundleDetail, Edit, Field, Outcome } from "../api.js";
import { perform } from "./actions.js";
import { h } from "./dom.js";
import { call } from "./session.js";

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

interface Input {
  readonly element: HTMLElement;
  /** What the operator changed, if anything. Throws if it cannot be read. */
  edit(): Edit | undefined;
}

/** What is typed into it outlives updates of the page, until the bundle's config itself changes. */
export function configForm(bundle: BundleDetail): HTMLElement {
  if (bundle.fields.length === 0) return h("p", { class: "faint" }, "This bundle has no settings.");
  const inputs = bundle.fields.map((field, index) => input(field, `field-${index}`));
  const problem = h("p", { class: "reason failed", role: "alert" });
  const form = h(
    "form",
    { "data-key": JSON.stringify(bundle.fields), "data-keep": true, "aria-label": `Configuration of ${bundle.name}` },
    inputs.map(({ element }) => element),
    problem,
    h(
      "div",
      { class: "controls" },
      h("button", { type: "submit", class: "primary", id: "save" }, "Save and apply"),
      h("button", { type: "reset" }, "Undo changes"),
    ),
  ) as HTMLFormElement;

  const save = async (): Promise<Outcome> => {
    const edits = inputs.flatMap((each) => each.edit() ?? []);
    const outcome = await call<Outcome>(`bundles/${bundle.id}/config`, {
      method: "PATCH",
      body: JSON.stringify(edits),
    });
    form.reset();
    return outcome;
  };
  form.addEventListener("reset", () => problem.replaceChildren());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void perform("Configured", save, (message) => problem.replaceChildren(message));
  });
  return form;
}

function input(field: Field, id: string): Input {
  const control = controlFor(field) as Control;
  control.id = id;
  control.setAttribute("aria-describedby", `${id}-help`);
  const initial = textOf(control);
  const removal = field.kind === "secret" && field.value === true && h("input", { type: "checkbox", id: `${id}-off` });
  const key = field.path.join(".");
  const element = h(
    "div",
    { class: `field ${field.kind}` },
    h("label", { for: id }, field.label, field.required && h("span", { class: "faint" }, " (required)")),
    key !== field.label && h("code", { class: "faint" }, key),
    control,
    h("p", { class: "help", id: `${id}-help` }, helpFor(field)),
    removal && h("label", { class: "check", for: removal.id }, removal, `Remove ${field.label}`),
  );
  return {
    element,
    edit() {
      if (removal && (removal as HTMLInputElement).checked) return { path: field.path };
      const text = textOf(control);
      return text === initial ? undefined : { path: field.path, value: parse(field, text) };
    },
  };
}

function controlFor({ kind, value, required, choices = [], minimum, maximum }: Field): HTMLElement {
  const text = value === undefined || value === null ? "" : display(value);
  switch (kind) {
    case "boolean":
      return h("input", { type: "checkbox", checked: text === "true" });
    case "choice": {
      const options = choices.map((choice, index) =>
        h("option", { value: index, selected: JSON.stringify(choice) === JSON.stringify(value) }, display(choice)),
      );
      return h("select", { required }, h("option", { value: "" }, "(not set)"), options);
    }
    case "secret": {
      const placeholder = value ? "Set. Type here to replace it." : "Not set";
      return h("input", { type: "password", autocomplete: "new-password", placeholder });
    }
    case "json": {
      const json = JSON.stringify(value, null, 2) ?? "";
      return h("textarea", { class: "code", rows: Math.min(12, json.split("\n").length + 1), required }, json);
    }
    case "text":
      return text.includes("\n")
        ? h("textarea", { rows: 4, required }, text)
        : h("input", { type: "text", value: text, required });
    default: {
      const step = kind === "integer" ? 1 : "any";
      return h("input", { type: "number", value: text, step, min: minimum, max: maximum, required });
    }
  }
}

function helpFor(field: Field): string {
  const fallback = field.default === undefined ? undefined : `Default: ${display(field.default)}`;
  return [field.description, field.kind === "json" && "In JSON.", fallback].filter(Boolean).join(" ");
}

function display(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}

function textOf(control: Control): string {
  return control.type === "checkbox" ? String((control as HTMLInputElement).checked) : control.value;
}

/** An emptied input removes its key, which brings the default back. */
function parse({ kind, choices, label }: Field, text: string): unknown {
  if (text === "") return undefined;
  if (kind === "text" || kind === "secret") return text;
  if (kind === "choice") return choices?.[Number(text)];
  if (kind === "number" || kind === "integer") return Number(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${label} is not JSON: ${(error as Error).message}`);
  }
}
