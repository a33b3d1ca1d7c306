import { BundleError } from "../errors/bundle-error.js";
import { decodeText } from "./decode.js";
import { type ReadOptions, readBytes } from "./read.js";

const ESCAPES: Readonly<Record<string, string>> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** Reads a `.properties` file. As in Java, one that is not UTF-8 is Latin-1, and the last of two equal keys wins. */
export function readProperties(file: string, options?: ReadOptions): Map<string, string> {
  const lines = decodeText(readBytes(file, options), file, "latin1").split(/\r\n?|\n/);
  const properties = new Map<string, string>();
  for (let index = 0; index < lines.length; index++) {
    const number = index + 1;
    let line = unindent(lines[index]);
    if (line === "" || line.startsWith("#") || line.startsWith("!")) continue;
    let entry = "";
    while (continues(line)) {
      entry += line.slice(0, -1);
      line = unindent(lines[++index]);
    }
    entry += line;
    if (entry === "") continue;
    const end = keyEnd(entry);
    const value = entry.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, "");
    properties.set(unescapeText(entry.slice(0, end), file, number), unescapeText(value, file, number));
  }
  return properties;
}

function unindent(line = ""): string {
  return line.replace(/^[ \t\f]+/, "");
}

function continues(line: string): boolean {
  let backslashes = 0;
  while (line[line.length - 1 - backslashes] === "\\") backslashes++;
  return backslashes % 2 === 1;
}

function keyEnd(entry: string): number {
  let end = 0;
  while (end < entry.length && !" \t\f=:".includes(entry[end] as string)) end += entry[end] === "\\" ? 2 : 1;
  return end;
}

function unescapeText(text: string, file: string, line: number): string {
  return text.replace(/\\(?:u([0-9a-fA-F]{4})|(.))/gs, (_, hex: string | undefined, character: string) => {
    if (hex) return String.fromCharCode(Number.parseInt(hex, 16));
    if (character !== "u") return ESCAPES[character] ?? character;
    throw new BundleError("PROPERTIES_INVALID", "\\u is not followed by four hexadecimal digits", {
      location: { file, line },
      fix: "write the character as \\u00e9, or a backslash as \\\\",
    });
  });
}
