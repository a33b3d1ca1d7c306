import type { ImportChoices } from "bundlehost.items";
import type { SheetPreview } from "bundlehost.sheets";
import { type Html, html, type Page, ui } from "bundlehost.site";
import type { View } from "bundlehost.store";
import { basisOf, columnName, proposedChoices, sheetToMap } from "./choices.js";
import { CONTROLS } from "./messages.js";
import type { Posting } from "./upload.js";

const SAMPLE_ROWS = 5;
const ENCODINGS = [
  ["", "Found by itself"],
  ["windows-1252", "Western European"],
  ["windows-1250", "Central European"],
  ["windows-1257", "Baltic"],
  ["windows-1251", "Cyrillic"],
  ["windows-1253", "Greek"],
  ["windows-1254", "Turkish"],
  ["windows-1255", "Hebrew"],
  ["windows-1256", "Arabic"],
  ["windows-874", "Thai"],
  ["windows-1258", "Vietnamese"],
  ["shift_jis", "Japanese"],
  ["euc-kr", "Korean"],
  ["gb18030", "Simplified Chinese"],
  ["big5", "Traditional Chinese"],
  ["macintosh", "Mac Roman"],
] as const;
const DATE_ORDERS = [
  ["", "Found by itself"],
  ["dmy", "Day first"],
  ["mdy", "Month first"],
] as const;

/** How a spreadsheet is to be read. Without `sheets`, it could not be read with these choices at all. */
export function mappingPage(
  view: View,
  { upload, carried }: Posting,
  sheets: readonly SheetPreview[],
  made: ImportChoices,
  message?: Html,
): Page {
  const sheet = sheetToMap(sheets, made);
  const choices = proposedChoices(upload.name, sheet, made);
  const types = view.catalogue.types.filter(({ name }) => view.may.create(name) || name === choices.as);
  const ofSheet = sheet && [
    ui.select({ name: "as", label: CONTROLS.as, value: choices.as, help: "A list of codes is a value domain." }, [
      ["", "As a column says"],
      ...types.map(({ name, label }) => [name, label] as const),
    ]),
    ui.input({
      name: "name",
      label: CONTROLS.name,
      value: choices.name,
      help: "Only if the sheet is one list of codes.",
    }),
    ui.input(
      { name: "headerRow", label: CONTROLS["header-row"], value: String(choices.headerRow), help: "0 if it has none." },
      "number",
      html`min="0"`,
    ),
  ];
  const sheetChoices = [["", "All that can be read"] as const, ...sheets.map(({ name }) => [name, name] as const)];
  const basis = basisOf(sheet ? choices : { sheet: choices.sheet, encoding: choices.encoding });
  const body = html`${ui.heading("Map the columns", { above: html`${ui.link("/import", "Import")} ${upload.name}` })}
    ${message ?? (sheet?.problem && ui.notice("warn", ui.sentence(sheet.problem)))}
    <form method="post" action="/import" enctype="multipart/form-data">
      ${carried}${ui.hidden("basis", basis)}
      <div class="card">
        <div class="pair">
          ${sheets.length > 1 && ui.select({ name: "sheet", label: CONTROLS.sheet, value: choices.sheet }, sheetChoices)}
          ${ofSheet}
          ${!sheets[0]?.name && ui.select({ name: "encoding", label: CONTROLS.encoding, value: choices.encoding }, ENCODINGS)}
          ${ui.select({ name: "dateOrder", label: CONTROLS["date-order"], value: choices.dateOrder }, DATE_ORDERS)}
        </div>
        <button name="step" value="map">Read it again</button>
      </div>
      ${sheet ? columnsCard(sheet, made) : sheets.length > 0 && sheetsCard(view, sheets)}
      <div class="actions"><button class="primary" name="step" value="preview">Preview</button>${ui.button("/import", "Cancel")}</div>
    </form>`;
  return { title: `Import ${upload.name}`, body };
}

function columnsCard({ columns, fields, sample, rowCount }: SheetPreview, { map }: ImportChoices): Html {
  const choices = [["", "Leave it out"] as const, ...fields.map(({ name, label }) => [name, label] as const)];
  const rows = columns.map(({ letter, header, field = "", guessed }, index) => {
    const name = columnName(letter);
    const cells = sample.map((row) => row[index]?.slice(0, 80)).filter(Boolean);
    return html`<li>
      <div><label for="${name}">${header || `Column ${letter}`}</label>${ui.muted(cells.slice(0, SAMPLE_ROWS).join(" · "))}</div>
      ${guessed && ui.badge("Guessed", "warn")}
      <select id="${name}" name="${name}">${ui.options(choices, map?.[letter] ?? field)}</select>
    </li>`;
  });
  return ui.card(
    CONTROLS.map,
    html`${ui.muted(`${ui.count(rowCount, "row")}. Each column is shown with its first cells.`)}<ul class="rows mapping">${rows}</ul>`,
  );
}

function sheetsCard({ catalogue }: View, sheets: readonly SheetPreview[]): Html {
  function use({ problem, holds, as = "" }: SheetPreview): string {
    if (problem) return `Left out: ${problem}`;
    if (holds === "statuses" || holds === "source") return holds === "source" ? "Formatting and links" : "Statuses";
    const plural = catalogue.get(as)?.plural ?? "Items";
    return holds === "table" ? `Rows of ${plural.toLowerCase()}` : plural;
  }
  const rows = sheets.map((sheet) => [sheet.name, sheet.rowCount.toLocaleString("en"), use(sheet)]);
  return ui.card("Sheets", [
    ui.muted("To map the columns of one, choose it above and read it again."),
    ui.table(["Sheet", "Rows", "Read as"], rows),
  ]);
}
