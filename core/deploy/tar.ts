export interface TarEntry {
  readonly path: string;
  readonly type: "file" | "folder" | "symlink" | "hardlink";
  readonly content: Buffer;
  /** Where a link leads. */
  readonly target: string;
  readonly executable: boolean;
}

export interface Tar {
  readonly entries: readonly TarEntry[];
  /** The comment of the pax global header. */
  readonly comment: string | undefined;
}

/** Its message completes the sentence "The archive cannot be used: …". */
export class TarError extends Error {
  readonly kind: "truncated" | "invalid" | "unsafe";

  constructor(kind: TarError["kind"], message: string) {
    super(message);
    this.kind = kind;
  }
}

const BLOCK = 512;
const TYPES: Readonly<Record<string, TarEntry["type"]>> = { 0: "file", 1: "hardlink", 2: "symlink", 5: "folder" };
const FLAGS = { file: "0", hardlink: "1", symlink: "2", folder: "5" } as const;
const ZEROS = Buffer.alloc(BLOCK);

/** Reads the ustar, pax and GNU forms. */
export function readTar(bytes: Buffer): Tar {
  const entries: TarEntry[] = [];
  let comment: string | undefined;
  let extended = new Map<string, string>();
  for (let offset = 0; ; ) {
    const header = bytes.subarray(offset, offset + BLOCK);
    if (header.length < BLOCK) throw new TarError("truncated", "it ends before its last entry");
    if (header.equals(ZEROS)) return { entries, comment };
    if (readNumber(header, 148, 8) !== checksumOf(header)) {
      throw new TarError("invalid", offset === 0 ? "it is not a tar archive" : "an entry's header is damaged");
    }
    const size = readNumber(header, 124, 12);
    if (Number.isNaN(size)) throw new TarError("invalid", "an entry's size is not a number");
    const content = bytes.subarray(offset + BLOCK, offset + BLOCK + size);
    if (content.length < size) throw new TarError("truncated", `it ends in the middle of ${quote(pathOf(header))}`);
    offset += BLOCK + size + paddingOf(size);

    const flag = readString(header, 156, 1) || "0";
    if (flag === "g") comment = readRecords(content).get("comment");
    else if (flag === "x") extended = readRecords(content);
    else if (flag === "L") extended.set("path", readString(content, 0, size));
    else if (flag === "K") extended.set("linkpath", readString(content, 0, size));
    else {
      const path = extended.get("path") ?? pathOf(header);
      const type = flag === "0" && path.endsWith("/") ? "folder" : TYPES[flag];
      if (!type) throw new TarError("unsafe", `${quote(path)} is neither a file, a folder nor a link`);
      const target = extended.get("linkpath") ?? readString(header, 157, 100);
      entries.push({ path, type, content, target, executable: (readNumber(header, 100, 8) & 0o100) !== 0 });
      extended = new Map();
    }
  }
}

/** Writes the pax form, without owners or real dates, so that the same entries give the same bytes. */
export function writeTar({ entries, comment }: Tar): Buffer {
  const blocks = comment ? writeEntry("pax_global_header", "g", writeRecords({ comment })) : [];
  for (const { path, type, content, target, executable } of entries) {
    if (!fitsHeader(path) || !fitsHeader(target)) {
      blocks.push(...writeEntry("pax_header", "x", writeRecords(target ? { path, linkpath: target } : { path })));
    }
    blocks.push(...writeEntry(path, FLAGS[type], content, target, executable || type === "folder"));
  }
  return Buffer.concat([...blocks, ZEROS, ZEROS]);
}

/** A path from an archive, safe to print. */
export function quote(path: string): string {
  return JSON.stringify(path.length > 200 ? `${path.slice(0, 200)}…` : path);
}

function pathOf(header: Buffer): string {
  const prefix = readString(header, 257, 6) === "ustar" ? readString(header, 345, 155) : "";
  return (prefix && `${prefix}/`) + readString(header, 0, 100);
}

function readString(bytes: Buffer, start: number, length: number): string {
  const field = bytes.subarray(start, start + length);
  const end = field.indexOf(0);
  return field.toString("utf8", 0, end < 0 ? field.length : end);
}

function readNumber(header: Buffer, start: number, length: number): number {
  const digits = readString(header, start, length).trim();
  return /^[0-7]*$/.test(digits) ? Number.parseInt(digits || "0", 8) : Number.NaN;
}

/** Each record is "<its length> <key>=<value>\n". */
function readRecords(content: Buffer): Map<string, string> {
  const records = new Map<string, string>();
  for (let offset = 0; offset < content.length; ) {
    const head = /^(\d{1,9}) /.exec(content.toString("latin1", offset, offset + 10));
    const end = offset + Number(head?.[1]);
    const record = head && end <= content.length ? content.toString("utf8", offset + head[0].length, end - 1) : "";
    const equals = record.indexOf("=");
    if (equals < 1) throw new TarError("invalid", "an entry's extended header is damaged");
    const key = record.slice(0, equals);
    if (key === "path" || key === "linkpath" || key === "comment") records.set(key, record.slice(equals + 1));
    offset = end;
  }
  return records;
}

function writeRecords(records: Readonly<Record<string, string>>): Buffer {
  const lines = Object.entries(records).map(([key, value]) => {
    const rest = ` ${key}=${value}\n`;
    const bare = Buffer.byteLength(rest);
    // The length counts its own digits.
    return `${bare + String(bare + String(bare).length).length}${rest}`;
  });
  return Buffer.from(lines.join(""));
}

function writeEntry(path: string, flag: string, content: Buffer, target = "", executable = false): Buffer[] {
  const header = Buffer.alloc(BLOCK);
  const writeNumber = (value: number, start: number, length: number): void => {
    header.write(value.toString(8).padStart(length - 1, "0"), start);
  };
  header.write(path, 0, 100);
  writeNumber(executable ? 0o755 : 0o644, 100, 8);
  writeNumber(0, 108, 8);
  writeNumber(0, 116, 8);
  writeNumber(content.length, 124, 12);
  // Some tools warn about a date of zero.
  writeNumber(Date.UTC(2000, 0) / 1000, 136, 12);
  header.write(flag, 156);
  header.write(target, 157, 100);
  header.write("ustar\u000000", 257);
  writeNumber(checksumOf(header), 148, 8);
  return [header, content, ZEROS.subarray(0, paddingOf(content.length))];
}

function fitsHeader(text: string): boolean {
  return /^[ -~]{0,100}$/.test(text);
}

function paddingOf(size: number): number {
  return (BLOCK - (size % BLOCK)) % BLOCK;
}

/** The checksum's own field counts as spaces. */
function checksumOf(header: Buffer): number {
  return header.reduce((sum, byte, index) => sum + (index >= 148 && index < 156 ? 32 : byte), 0);
}
