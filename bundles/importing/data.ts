import { type Fields, type ImportFile, isRecord, type Value } from "bundlehost.items";

type Bytes = Pick<ImportFile, "bytes">;

/** The ASCII of a file's beginning, whatever its encoding: enough to tell its kind without parsing it. */
export function headOf({ bytes }: Bytes): string {
  return Buffer.from(bytes.subarray(0, 16_384))
    .toString("latin1")
    .replace(/[^\t\n\r -~]/g, "");
}

export function isXml(file: Bytes): boolean {
  return /^\s*<([?!]|[\w.-]+(:[\w.-]+\s|[\s>]))/.test(headOf(file));
}

export function extensionOf(path: string): string {
  return /\.(\w+)$/.exec(path)?.[1]?.toLowerCase() ?? "";
}

/** A file's name without its folder, its extension, and the " (2)" that a browser gives a second download. */
export function stemOf(path: string): string {
  return (path.split(/[\\/]/).at(-1) ?? "").replace(/( \(\d+\))?\.\w+$/, "").normalize();
}

/** A YAML or JSON file with every entry of its lists, which the outline of a large one lacks. */
export function wholeData(file: ImportFile): Value {
  const outline = file.outline();
  if (Array.isArray(outline)) return [...file.entries()] as Value;
  const whole = ([key, value]: [string, Value]) => [key, Array.isArray(value) ? [...file.entries(key)] : value];
  return Object.fromEntries(Object.entries(recordOf(outline)).map(whole));
}

export function recordOf(value: unknown): Fields {
  return isRecord(value) ? value : {};
}

/** XML does not tell one value from a list of one. */
export function listOf(value: Value | undefined): readonly Value[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : [value];
}

export function recordsOf(value: Value | undefined): Fields[] {
  return listOf(value).filter(isRecord);
}

/** A single value as text; nothing if it is blank, a list or a mapping. */
export function textOf(value: Value | undefined): string | undefined {
  if (value === undefined || typeof value === "object") return undefined;
  return String(value).normalize().trim() || undefined;
}
