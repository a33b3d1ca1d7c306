import { Buffer } from "node:buffer";
import { closeSync, fstatSync, openSync, readdirSync, readSync } from "node:fs";
import { basename, dirname } from "node:path";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { decodeText } from "./decode.js";
import { nearest } from "./nearest.js";

export interface ReadOptions {
  /** A larger file is refused. Default 64 MiB. */
  readonly maxBytes?: number;
}

const MEBIBYTE = 2 ** 20;
const PIPE_CHUNK = 2 ** 16;

/** Reads a file as `decodeText` does. Every failure is a `BundleError` that names the file. */
export function readText(file: string, options?: ReadOptions): string {
  return decodeText(readBytes(file, options), file);
}

/** Reads a file or a pipe. Every failure is a `BundleError` that names the file. */
export function readBytes(file: string, options: ReadOptions = {}): Buffer {
  const { maxBytes = 64 * MEBIBYTE } = options;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, "r");
    const bytes = readAtMost(descriptor, maxBytes);
    if (bytes) return bytes;
  } catch (error) {
    throw unreadable(file, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  const limit = maxBytes % MEBIBYTE === 0 ? `${maxBytes / MEBIBYTE} MiB` : `${maxBytes} bytes`;
  throw new BundleError("FILE_TOO_LARGE", `the file is larger than the limit of ${limit}`, {
    location: { file },
    fix: "check that it is the right file, or split it",
  });
}

/** Most files are small, and are read whole into this without asking for their size. */
let scratch: Buffer | undefined;

function readAtMost(descriptor: number, maxBytes: number): Buffer | undefined {
  scratch ??= Buffer.allocUnsafeSlow(PIPE_CHUNK);
  let buffer = scratch;
  let length = 0;
  for (;;) {
    const count = readSync(descriptor, buffer, length, buffer.length - length, null);
    length += count;
    if (length > maxBytes) return undefined;
    if (count === 0) return buffer === scratch ? Buffer.from(buffer.subarray(0, length)) : buffer.subarray(0, length);
    if (length < buffer.length) continue;
    const { size } = fstatSync(descriptor);
    if (size > maxBytes) return undefined;
    buffer = Buffer.concat([buffer], size >= length ? size + 1 : length * 2);
  }
}

function unreadable(file: string, cause: unknown): BundleError {
  const { code } = cause as NodeJS.ErrnoException;
  const location = { file };
  if (code === "ENOENT" || code === "ENOTDIR") {
    const meant = nearestFile(file);
    const fix = meant ? `did you mean ${meant}?` : "check the path";
    return new BundleError("FILE_NOT_FOUND", "there is no such file", { location, fix, cause });
  }
  if (code === "EISDIR") {
    return new BundleError("FILE_IS_FOLDER", "this is a folder, not a file", { location, fix: "name a file", cause });
  }
  const denied = code === "EACCES" || code === "EPERM";
  return new BundleError("FILE_UNREADABLE", "the file cannot be read", {
    location,
    reason: denied ? "this user has no permission to read it" : messageOf(cause),
    fix: "check the file and its permissions",
    cause,
  });
}

function nearestFile(file: string): string | undefined {
  try {
    const meant = nearest(basename(file), readdirSync(dirname(file)));
    return meant === basename(file) ? undefined : meant;
  } catch {
    return undefined;
  }
}
