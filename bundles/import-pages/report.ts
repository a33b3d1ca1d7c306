import { fieldText, type Item, tableRows, valueText } from "bundlehost.items";
import { type Html, html, itemPath, type Page, ui } from "bundlehost.site";
import type { ImportReport, View } from "bundlehost.store";
import { isChoice } from "./choices.js";
import { explain } from "./messages.js";
import type { Posting } from "./upload.js";

const ITEMS_SHOWN = 100;
const ROWS_SHOWN = { new: 5, changed: 50 };
const OUTCOMES = {
  added: ["New", "good"],
  updated: ["Changed", "calm"],
  kept: ["Kept as it is", "warn"],
  unchanged: ["Unchanged", "plain"],
} as const;

const outcomeBadge = (outcome: keyof typeof OUTCOMES): Html => ui.badge(OUTCOMES[outcome][0], OUTCOMES[outcome][1]);

export async function previewPage(view: View, { upload, form, carried }: Posting, report: ImportReport): Promise<Page> {
  const writes = report.added + report.updated > 0 || report.others.some(({ outcome }) => outcome !== "kept");
  const keepsEdits = report.warnings.some(({ code }) => code === "IMPORT_KEPT");
  const overwrites = form.has("overwrite");
  const body = html`${ui.heading("Preview", { above: html`${ui.link("/import", "Import")} ${upload.name}`, below: "Nothing is stored yet." })}
    <form class="card" method="post" action="/import" enctype="multipart/form-data">
      ${carried}${[...form].filter(([name]) => isChoice(name)).map(([name, value]) => ui.hidden(name, value))}
      <p><strong>${tally(report)}</strong> ${!writes && "There is nothing to import."}</p>
      ${overwrites && [ui.hidden("overwrite", "true"), ui.muted("The file replaces what was edited in the registry.")]}
      <div class="actions">
        ${writes && html`<button class="primary" name="step" value="import">Import</button>`}
        ${keepsEdits && html`<button name="overwrite" value="true">Preview with the edits replaced</button>`}
        ${form.has("basis") && html`<button name="step" value="map">Back to the columns</button>`}
        ${ui.button("/import", "Cancel")}
      </div>
    </form>
    ${await details(view, report, false)}`;
  return { title: `Preview of ${upload.name}`, body };
}

export async function resultPage(view: View, { upload }: Posting, report: ImportReport): Promise<Page> {
  const body = html`${ui.heading("Imported", { above: html`${ui.link("/import", "Import")} ${upload.name}` })}
    ${ui.notice("good", tally(report))}${await details(view, report, true)}`;
  return { title: `Imported ${upload.name}`, body };
}

function tally({ added, updated, unchanged, kept }: ImportReport): string {
  const others = Object.entries({ changed: updated, unchanged, kept }).filter(([, number]) => number > 0);
  return `${[ui.count(added, "new item"), ...others.map(([word, number]) => `${number.toLocaleString("en")} ${word}`)].join(", ")}.`;
}

async function details(view: View, report: ImportReport, isStored: boolean): Promise<Html> {
  const { warnings, others } = report;
  // What happens to existing items matters most, so it is not crowded out by new ones.
  const shown = report.items
    .toSorted((a, b) => Number(a.outcome === "added") - Number(b.outcome === "added"))
    .slice(0, ITEMS_SHOWN);
  const more = report.added + report.updated + report.kept - shown.length;
  const row = async ({ outcome, item, differences }: ImportReport["items"][number]): Promise<Html> => html`<li><div>
    <p class="summary">${isStored || outcome !== "added" ? ui.link(itemPath(item), item.name) : html`<strong>${item.name}</strong>`}
      <span class="muted">${view.catalogue.get(item.type)?.label ?? item.type}</span> ${outcomeBadge(outcome)}</p>
    ${outcome === "kept" && ui.muted("These differences in the file are not taken:")}
    ${outcome === "added" ? sample(view, item) : await ui.changeList(view, item.type, differences, { limit: ROWS_SHOWN.changed })}
  </div></li>`;
  return html`${warnings.length > 0 && ui.card("Warnings", html`<ul class="rows">${warnings.map((warning) => html`<li>${explain(warning)}</li>`)}</ul>`)}
    ${others.length > 0 && ui.card("People, groups and rules", html`<ul class="rows">${others.map(({ outcome, label }) => html`<li>${label} ${outcomeBadge(outcome)}</li>`)}</ul>`)}
    ${shown.length > 0 && ui.card("Items", html`<ul class="rows">${await Promise.all(shown.map(row))}</ul>${more > 0 && ui.muted(`And ${more.toLocaleString("en")} more.`)}`)}`;
}

/** Enough of a new item to show whether its columns were mapped rightly. */
function sample({ catalogue }: View, item: Item): Html {
  const tables = catalogue.fields(item.type).map(({ name, label, columns }) => {
    const rows = columns ? tableRows(item, name) : [];
    const first = rows.slice(0, ROWS_SHOWN.new);
    const used = (columns ?? []).filter((column) => first.some((row) => valueText(row[column.name])));
    const cells = first.map((row) => used.map((column) => valueText(row[column.name])));
    const note = `${label}: ${ui.count(rows.length, "row")}${rows.length > first.length ? ", of which these come first" : ""}.`;
    return (
      rows.length > 0 && [
        ui.muted(note),
        ui.table(
          used.map((column) => column.label),
          cells,
        ),
      ]
    );
  });
  const definition = fieldText(item, { name: "definition", type: "richText" });
  return html`${definition && ui.muted(definition.length > 300 ? `${definition.slice(0, 300)}…` : definition)}${tables}`;
}
