import { posix } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { BundleError } from "bundlehost";
import { decodeXml } from "bundlehost/files";
import { aroundWords } from "bundlehost.items";
import { SaxesParser } from "saxes";
import { builtInFormat, showNumber } from "./number-format.js";
import { checkCount, columnLetter, type Row, type Sheet, tidyCell, type Warn } from "./sheet.js";
import { damaged, Zip } from "./zip.js";

type Attributes = Readonly<Record<string, string | undefined>>;

interface Visitor {
  open?(name: string, attributes: Attributes): void;
  /** `text` is what stands before the end tag. */
  close?(name: string, text: string): void;
}

const MAX_DEPTH = 100;
const CHARACTERS_PER_TURN = 250_000;
/** Excel's own limit. */
const MAX_FORMAT_LENGTH = 255;
const SCRIPTS: Readonly<Record<string, readonly [characters: string, sign: string]>> = {
  superscript: ["⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "^"],
  subscript: ["₀₁₂₃₄₅₆₇₈₉₊₋", "_"],
};

const isOn = (flag = ""): boolean => flag !== "0" && flag !== "false";

/** Joins the runs of a cell's text. A raised 9 must not turn 10⁹ into 109, and readings of kanji are no part of it. */
class Runs {
  #text = "";
  #script: (typeof SCRIPTS)[string] | undefined;
  #isReading = false;
  #isStruck = false;

  open(name: string, { val = "" }: Attributes): void {
    if (name === "vertAlign" && Object.hasOwn(SCRIPTS, val)) this.#script = SCRIPTS[val];
    if (name === "strike") this.#isStruck = isOn(val);
    if (name === "rPh") this.#isReading = true;
  }

  close(name: string, text: string): void {
    if (name === "r") [this.#script, this.#isStruck] = [undefined, false];
    if (name === "rPh") this.#isReading = false;
    if (name !== "t" || this.#isReading) return;
    const [characters, sign] = this.#script ?? [];
    if (this.#isStruck) this.#text += aroundWords(text, (words) => `[struck out: ${words}]`);
    else if (!characters || text.trim() === "") this.#text += text;
    else if (/[^\d\s+-]/.test(text)) this.#text += `${sign}(${text})`;
    else this.#text += text.replace(/\S/g, (character) => characters.charAt("0123456789+-".indexOf(character)));
  }

  take(): string {
    const text = this.#text.replace(/_x([\da-f]{4})_/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    this.#text = "";
    return tidyCell(text);
  }
}

export function readWorkbook(file: string, bytes: Uint8Array, warn: Warn): Promise<Sheet[]> {
  return new Workbook(file, bytes, warn).read();
}

class Workbook {
  readonly #file: string;
  readonly #zip: Zip;
  readonly #warn: Warn;
  readonly #strings: string[] = [];
  /** The number format of each cell style. */
  readonly #formats: string[] = [];
  /** The cell styles whose font is struck out. */
  readonly #struck = new Set<number>();
  #from1904 = false;
  #cellCount = 0;
  #rowCount = 0;

  constructor(file: string, bytes: Uint8Array, warn: Warn) {
    this.#file = file;
    this.#zip = new Zip(file, bytes);
    this.#warn = warn;
  }

  async read(): Promise<Sheet[]> {
    const main = (await this.#partsOf("")).get("kind officeDocument") ?? "xl/workbook.xml";
    const listed = await this.#listSheets(main);
    const parts = await this.#partsOf(main);
    await this.#readStrings(parts.get("kind sharedStrings") ?? "xl/sharedStrings.xml");
    await this.#readFormats(parts.get("kind styles") ?? "xl/styles.xml");
    const sheets: Sheet[] = [];
    for (const { name, id, hidden } of listed) {
      const file = listed.length > 1 ? `${this.#file}[${name}]` : this.#file;
      const rows = await this.#readRows(file, parts.get(id) ?? "");
      sheets.push({ name, file, hidden, from1904: this.#from1904, rows });
    }
    return sheets;
  }

  /** The paths of what a part refers to, by id and by kind. The archive itself is the part "". */
  async #partsOf(part: string): Promise<Map<string | undefined, string>> {
    const parts = new Map<string | undefined, string>();
    const folder = posix.dirname(part);
    await this.#visit(posix.join(folder, "_rels", `${posix.basename(part)}.rels`), {
      open(_, { Id, Type = "", Target }) {
        if (!Target) return;
        const path = posix.resolve("/", folder, Target).slice(1);
        parts.set(Id, path).set(`kind ${posix.basename(Type)}`, path);
      },
    });
    return parts;
  }

  async #listSheets(part: string): Promise<{ name: string; id?: string; hidden: boolean }[]> {
    const sheets: { name: string; id?: string; hidden: boolean }[] = [];
    await this.#visit(part, {
      open: (name, attributes) => {
        if (name === "workbookPr") this.#from1904 ||= /^(1|true)$/.test(attributes.date1904 ?? "");
        if (name !== "sheet") return;
        const id = Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1];
        const hidden = /hidden/i.test(attributes.state ?? "");
        checkCount(this.#file, sheets.push({ name: tidyCell(attributes.name ?? ""), id, hidden }), "sheets");
      },
    });
    if (sheets.length > 0) return sheets;
    throw new BundleError("SHEET_UNREADABLE", "this is an archive, but not an .xlsx workbook", {
      location: { file: this.#file },
      fix: "save it from a spreadsheet as .xlsx or CSV",
    });
  }

  async #readStrings(part: string): Promise<void> {
    const runs = new Runs();
    await this.#visit(part, {
      open: (name, attributes) => runs.open(name, attributes),
      close: (name, text) => {
        if (name === "si") checkCount(this.#file, this.#strings.push(runs.take()), "cells");
        else runs.close(name, text);
      },
    });
  }

  async #readFormats(part: string): Promise<void> {
    const custom = new Map<string | undefined, string | undefined>();
    let inCellStyles = false;
    const struckFonts = new Set<number>();
    let font = -1;
    await this.#visit(part, {
      open: (name, { numFmtId, formatCode, fontId, val }) => {
        if (name === "font") font++;
        if (name === "strike" && isOn(val)) struckFonts.add(font);
        if (name === "xf" && inCellStyles && struckFonts.has(Number(fontId))) this.#struck.add(this.#formats.length);
        if (name === "numFmt") custom.set(numFmtId, formatCode?.slice(0, MAX_FORMAT_LENGTH));
        if (name === "xf" && inCellStyles) this.#formats.push(custom.get(numFmtId) ?? builtInFormat(Number(numFmtId)));
        else if (name.endsWith("Xfs")) inCellStyles = name === "cellXfs";
      },
    });
  }

  async #readRows(file: string, part: string): Promise<Row[]> {
    const rows: Row[] = [];
    const runs = new Runs();
    let [number, column, value, hasFormula] = [0, -1, "", false];
    let cells: string[] = [];
    let cell: Attributes = {};
    const found = await this.#visit(part, {
      open(name, attributes) {
        if (name === "row") [number, column, cells] = [Number(attributes.r) || number + 1, -1, []];
        else if (name !== "c") runs.open(name, attributes);
        else [cell, column, value, hasFormula] = [attributes, columnIndex(attributes.r) ?? column + 1, "", false];
      },
      close: (name, text) => {
        if (name === "v") value = text;
        else if (name === "f") hasFormula = true;
        else if (name === "c") {
          const shown = this.#show(cell, value) || runs.take();
          if (hasFormula && !shown && cell.t !== "str") this.#warnOfFormula(file, number, column);
          if (!shown) return;
          if (this.#struck.has(Number(cell.s))) this.#warnOfStruck(file, number, column);
          checkCount(file, column + 1, "columns");
          while (cells.length < column) cells.push("");
          cells[column] = shown;
        } else if (name === "row" && cells.length > 0) {
          rows.push({ number, cells });
          this.#cellCount += cells.length;
          checkCount(this.#file, this.#rowCount++, "rows");
          checkCount(this.#file, this.#cellCount, "cells");
        } else runs.close(name, text);
      },
    });
    if (!found) throw damaged(this.#file);
    return rows;
  }

  #show({ t: kind = "n", s: style = "0" }: Attributes, value: string): string {
    if (value === "") return "";
    if (kind === "s") return this.#strings[Number(value)] ?? "";
    if (kind === "b") return value === "1" ? "TRUE" : "FALSE";
    if (kind === "n") return showNumber(value, this.#formats[Number(style)] ?? "General", this.#from1904);
    return tidyCell(value);
  }

  #warnOfFormula(file: string, line: number, column: number): void {
    const summary = `the formula in ${columnLetter(column)}${line} has no saved result, so its cell is read as empty`;
    this.#warn(() => ({ file, line }), summary, "open the workbook in a spreadsheet and save it", "formula");
  }

  #warnOfStruck(file: string, line: number, column: number): void {
    const summary = `the cell ${columnLetter(column)}${line} is struck out, and is read as if it were not`;
    this.#warn(() => ({ file, line }), summary, "delete what no longer holds, or give it an end date", "struck");
  }

  /** Gives whether the workbook has that part. Names come without their prefixes. */
  async #visit(part: string, visitor: Visitor): Promise<boolean> {
    const bytes = this.#zip.read(part);
    if (!bytes) return false;
    const parser = new SaxesParser({ position: false });
    const local = (name: string): string => name.slice(name.indexOf(":") + 1);
    let [text, depth] = ["", 0];
    const addText = (piece: string): void => {
      text += piece;
    };
    parser.on("opentag", ({ name, attributes }) => {
      if (++depth > MAX_DEPTH) throw damaged(this.#file);
      text = "";
      visitor.open?.(local(name), attributes as Attributes);
    });
    parser.on("text", addText);
    parser.on("cdata", addText);
    parser.on("closetag", ({ name }) => {
      depth--;
      visitor.close?.(local(name), text);
    });
    parser.on("error", () => {
      throw damaged(this.#file);
    });
    const xml = decodeXml(bytes, this.#file);
    for (let start = 0; start < xml.length; start += CHARACTERS_PER_TURN) {
      if (start > 0) await nextTurn();
      parser.write(xml.slice(start, start + CHARACTERS_PER_TURN));
    }
    parser.close();
    return true;
  }
}

function columnIndex(reference: string | undefined): number | undefined {
  const letters = /^[A-Z]+/.exec(reference ?? "")?.[0];
  return letters ? [...letters].reduce((index, letter) => index * 26 + letter.charCodeAt(0) - 64, 0) - 1 : undefined;
}
