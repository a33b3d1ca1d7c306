import { Buffer, isUtf8 } from "node:buffer";
import { BundleError, type Location } from "../errors/bundle-error.js";
import { decodeText } from "../files/decode.js";

export interface Header {
  readonly name: string;
  readonly value: string;
  readonly location: Location;
  /** The offset in `value` at which each continuation line begins. */
  readonly breaks: readonly number[];
}

/** One of a header's comma-separated entries. */
export interface Clause {
  readonly name: string;
  /** Attributes (`a=b`) and directives (`a:=b`) alike, by lower-case name. A typed one (`a:Long=1`) keeps its type. */
  readonly parameters: ReadonlyMap<string, string>;
  readonly location: Location;
}

export function eclipseError(location: Location, summary: string, fix: string): BundleError {
  return new BundleError("MANIFEST_INVALID", summary, { location, fix });
}

/** Tools wrap lines after 72 bytes, even in the middle of a character. */
export function decodeHeaders(bytes: Buffer, file: string): string {
  if (isUtf8(bytes) || bytes.includes(0)) return decodeText(bytes, file);
  const mended = bytes.toString("latin1").replace(/(\r\n?|\n) ([\x80-\xbf]{1,3})/g, "$2$1 ");
  return decodeText(Buffer.from(mended, "latin1"), file);
}

/** The main section of a `MANIFEST.MF`, by lower-case name. */
export function parseHeaders(text: string, file: string): Map<string, Header> {
  const headers = new Map<string, Header>();
  let last: { name: string; value: string; location: Location; breaks: number[] } | undefined;
  let afterBlank = false;
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const location = { file, line: index + 1 };
    if (line === "") afterBlank = true;
    if (last && /^([ \t]|$)/.test(line)) {
      last.breaks.push(last.value.length);
      last.value += line.slice(1);
      continue;
    }
    if (line.trim() === "") continue;
    const [, name, value = ""] = /^([\w-]+)[ \t]*:(?!=)(.*)$/s.exec(line) ?? [];
    if (!name) {
      const fix = "write Name: value, or begin the line with a space if it continues the one before";
      throw eclipseError(location, "this line is not a header", fix);
    }
    const key = name.toLowerCase();
    if (afterBlank && key === "name") break;
    const first = headers.get(key);
    if (first) throw eclipseError(location, `${name} is already on line ${first.location.line}`, "join the two");
    last = { name, value, location, breaks: [] };
    headers.set(key, last);
  }
  return headers;
}

export function parseClauses(header: Header | undefined): Clause[] {
  if (!header) return [];
  const clauses: Clause[] = [];
  let line = 0;
  for (const { text, offset } of split(header, header.value, ",")) {
    while ((header.breaks[line] ?? Number.POSITIVE_INFINITY) <= offset) line++;
    const location = { file: header.location.file, line: (header.location.line as number) + line };
    const names: string[] = [];
    const parameters = new Map<string, string>();
    for (const { text: part } of split(header, text, ";")) {
      const equals = part.startsWith('"') ? -1 : part.indexOf("=");
      if (equals < 0) names.push(unquote(part));
      else
        parameters.set(
          part.slice(0, equals).replace(/:\s*$/, "").trim().toLowerCase(),
          unquote(part.slice(equals + 1)),
        );
    }
    if (names.length === 0) throw eclipseError(location, `an entry of ${header.name} has no name`, "check its commas");
    for (const name of names) clauses.push({ name, parameters, location });
  }
  return clauses;
}

/** Splits outside quotes, and drops empty parts. */
function* split(header: Header, text: string, separator: string): Generator<{ text: string; offset: number }> {
  let start = 0;
  let quoted = false;
  for (let index = 0; index <= text.length; index++) {
    const character = text[index];
    if (quoted && character === "\\") index++;
    else if (character === '"') quoted = !quoted;
    else if (!quoted && (character === separator || character === undefined)) {
      const part = text.slice(start, index).trimStart();
      if (part) yield { text: part.trimEnd(), offset: index - part.length };
      start = index + 1;
    }
  }
  if (quoted) throw eclipseError(header.location, `a quote in ${header.name} is never closed`, "add the closing quote");
}

function unquote(written: string): string {
  const text = written.trim();
  return /^".*"$/s.test(text) ? text.slice(1, -1).replace(/\\(["\\])/g, "$1") : text;
}
