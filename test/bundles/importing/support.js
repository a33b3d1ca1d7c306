import { strToU8, zipSync } from "fflate";
import { metadataHost } from "../../support/metadata.js";

/** A host with the importers. `read` takes a file's name, and its text, bytes or JSON. */
export function importingHost() {
  const shared = metadataHost();
  const use = (work) => shared.host.services.use("sheets", work);
  const bytesOf = (content) =>
    content instanceof Uint8Array
      ? content
      : Buffer.from(typeof content === "string" ? content : JSON.stringify(content, null, 1));
  const read = (name, content, choices) => use((sheets) => sheets.read({ name, bytes: bytesOf(content) }, choices));
  const inspect = (name, content, choices) =>
    use((sheets) => sheets.inspect({ name, bytes: bytesOf(content) }, choices));
  return { use, read, inspect, shared };
}

export const ofType = ({ items }, type) => items.filter((item) => item.type === type);
export const pairsOf = (item) => (item.fields.permissible_values ?? []).map(({ value, meaning }) => [value, meaning]);
export const codesOf = (content) => ofType(content, "ValueDomain").flatMap(pairsOf);
export const warningsOf = ({ warnings }) => warnings.map(({ message }) => message).join("\n");

/** A workbook as its XML. A cell is text, or `{ xml }`, or `{ number, format }`. A name in brackets is a hidden sheet. */
export function workbook(sheets, { properties = "", parts } = {}) {
  const formats = ["General"];
  const cell = (value) => {
    if (typeof value === "string") return `<c t="inlineStr"><is><t>${value}</t></is></c>`;
    return value.xml ?? `<c s="${formats.push(value.format ?? "General") - 1}"><v>${value.number}</v></c>`;
  };
  const names = Object.keys(sheets);
  const each = (list, write) => list.map(write).join("");
  const rowsOf = (name) => each(sheets[name], (row) => `<row>${each(row, cell)}</row>`);
  const listed = (name, at) => `<sheet name="${name}" r:id="r${at}"${name.startsWith("(") ? ' state="hidden"' : ""}/>`;
  const files = {
    ...Object.fromEntries(
      names.map((name, at) => [`xl/${at}.xml`, `<worksheet><sheetData>${rowsOf(name)}</sheetData></worksheet>`]),
    ),
    "xl/workbook.xml": `<workbook>${properties}<sheets>${each(names, listed)}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${each(names, (_, at) => `<Relationship Id="r${at}" Target="${at}.xml"/>`)}</Relationships>`,
    "xl/styles.xml": `<styleSheet><numFmts>${each(formats, (code, at) => `<numFmt numFmtId="${200 + at}" formatCode='${code}'/>`)}</numFmts>
      <cellXfs>${each(formats, (_, at) => `<xf numFmtId="${200 + at}"/>`)}</cellXfs></styleSheet>`,
  };
  return zipSync(
    { ...Object.fromEntries(Object.entries(files).map(([path, xml]) => [path, strToU8(xml)])), ...parts },
    { level: 1 },
  );
}
