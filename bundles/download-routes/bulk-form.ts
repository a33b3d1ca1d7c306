import type { DownloadOption, Format } from "bundlehost.downloads";
import type { Catalogue, Item } from "bundlehost.items";
import { type Html, html, type Page } from "bundlehost.site";
import { icon } from "./menu.js";

export interface BulkChoice {
  readonly catalogue: Catalogue;
  readonly formats: readonly Format[];
  /** The items that were ticked in a list. With none, the form offers whole types. */
  readonly items: readonly Item[];
  readonly counts: ReadonlyMap<string, number>;
  readonly itemType: string | undefined;
}

export function bulkForm(choice: BulkChoice): Page {
  const { formats, items } = choice;
  const preferred = formats.find(({ type }) => type === "pdf") ?? formats[0];
  const body = html`<h1>Download several items</h1>
    <form method="post" action="/download">
      <fieldset class="card"><legend>Items</legend>${items.length > 0 ? tickedItems(choice) : typeChooser(choice)}</fieldset>
      <fieldset class="card"><legend>Format</legend>
        ${formats.map((format) => formatChoice(format, format === preferred))}
        ${!preferred && html`<p class="notice warn">No format takes several of these items.</p>`}
      </fieldset>
      ${preferred && html`<div class="actions"><button class="button primary">Download</button></div>`}
    </form>`;
  return { title: "Download several items", body };
}

function tickedItems({ items, catalogue }: BulkChoice): Html {
  const rows = items.map(
    ({ id, name, type }) => html`<li><label class="check"><input type="checkbox" name="item" value="${id}" checked>
      ${name} <span class="muted">${catalogue.get(type)?.label ?? type}</span></label></li>`,
  );
  return html`<ul class="plain">${rows}</ul>`;
}

function typeChooser({ catalogue, counts, itemType }: BulkChoice): Html {
  const options = catalogue.types
    .filter(({ name }) => counts.get(name))
    .map(
      ({ name, plural }) =>
        html`<option value="${name}"${name === itemType && " selected"}>${plural} (${counts.get(name)})</option>`,
    );
  return html`<div class="field"><label for="type">Every item that you may see, of</label>
    <input type="hidden" name="all">
    <select id="type" name="type"><option value="">All types</option>${options}</select>
    <p class="help">To pick single items, tick them in a list or among search results.</p></div>`;
}

function formatChoice(format: Format, checked: boolean): Html {
  const options = Object.entries(format.options).map(([name, option]) => optionField(`${format.type}:${name}`, option));
  return html`<div class="choice"><label class="check">
      <input type="radio" name="format" value="${format.type}"${checked && " checked"}>
      ${icon(format)} <strong>${format.label}</strong> <span class="muted">${format.description}</span></label>
    ${options.length > 0 && html`<div class="when-chosen">${options}</div>`}</div>`;
}

function optionField(name: string, { label, choices, default: value }: DownloadOption): Html {
  if (typeof value === "boolean") {
    // A box that is not ticked sends nothing, which would mean the default.
    return html`<input type="hidden" name="${name}" value="false">
      <label class="check"><input type="checkbox" name="${name}" value="true"${value && " checked"}> ${label}</label>`;
  }
  const options = choices?.map((choice) => html`<option${choice === value && " selected"}>${choice}</option>`);
  const input = options
    ? html`<select id="${name}" name="${name}">${options}</select>`
    : html`<input id="${name}" name="${name}" value="${value}" type="text" maxlength="500">`;
  return html`<div class="field"><label for="${name}">${label}</label>${input}</div>`;
}
