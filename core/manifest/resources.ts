import { realpathSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { innerPath } from "./keys.js";

/** Values to use in place of the host's locale and this machine's systems. */
export interface FindOverrides {
  /** A locale, such as `fr_CA` or `fr-CA`. */
  readonly $nl$?: string;
  /** `linux`, `win32`, `macosx` and so on. */
  readonly $os$?: string;
  /** `gtk`, `win32` or `cocoa`. */
  readonly $ws$?: string;
  /** `x86_64`, `aarch64` and so on. */
  readonly $arch$?: string;
}

const SYSTEMS: Readonly<Record<string, string>> = { darwin: "macosx", sunos: "solaris" };
const WINDOW_SYSTEMS: Readonly<Record<string, string>> = { darwin: "cocoa", win32: "win32" };
const PROCESSORS: Readonly<Record<string, string>> = { x64: "x86_64", ia32: "x86", arm64: "aarch64" };

/** This machine, in Eclipse's words. */
export const PLATFORM = {
  "osgi.os": SYSTEMS[process.platform] ?? process.platform,
  "osgi.ws": WINDOW_SYSTEMS[process.platform] ?? "gtk",
  "osgi.arch": PROCESSORS[process.arch] ?? process.arch,
};

/** `fr-ca` and `fr_CA.UTF-8` both give `[["fr", "CA"], ["fr"]]`: the locale, then what it falls back to. */
export function localeChain(locale = Intl.DateTimeFormat().resolvedOptions().locale): string[][] {
  const [tag = ""] = locale.trim().split(/[.@]|[-_][ux][-_]/, 1);
  if (!/^[a-z]{2,8}([-_][a-z\d]{1,8}){0,4}$/i.test(tag)) return [];
  const parts = tag.split(/[-_]/).map((part, index) => {
    if (index === 0) return part.toLowerCase();
    return part.length === 2 ? part.toUpperCase() : part;
  });
  const prefixes = parts.map((_, index) => parts.slice(0, parts.length - index));
  // Most files are named without the script: zh-Hant-TW also finds zh_TW.
  if (parts.length > 2 && parts[1]?.length === 4) prefixes.splice(-2, 0, [parts[0] as string, ...parts.slice(2)]);
  return prefixes;
}

/** The first place where a path exists: each variant of it in turn, in each of the folders in turn. */
export function findResource(folders: readonly string[], path: string, overrides: FindOverrides): string | undefined {
  for (const variant of variantsOf(path.replaceAll("\\", "/").replace(/^(\.?\/)+/, ""), overrides)) {
    for (const folder of folders) {
      const file = fileInside(folder, variant);
      if (file) return file;
    }
  }
  return undefined;
}

/** The full path, if it exists and neither it nor a link on the way leads out of the folder. */
export function fileInside(folder: string, path: string): string | undefined {
  if (innerPath(path) === undefined) return undefined;
  const file = join(folder, path);
  try {
    return `${realpathSync.native(file)}${sep}`.startsWith(join(realpathSync.native(folder), sep)) ? file : undefined;
  } catch {
    return undefined;
  }
}

/** The full path of a module, if it is in this folder. Its `.js` may stand for `.ts`, or be left out. */
export function moduleInside(folder: string | undefined, path: string): string | undefined {
  if (folder === undefined) return undefined;
  const full = resolve(folder, path);
  const inner = relative(folder, full);
  const spellings = [inner, inner.replace(/js(x?)$/, "ts$1"), `${inner}.ts`, `${inner}.js`];
  return spellings.some((spelling) => fileInside(folder, spelling)) ? full : undefined;
}

function variantsOf(path: string, overrides: FindOverrides): string[] {
  const [, before, variable, after] = /^(|.*?\/)\$(nl|os|ws)\$(?:\/|$)(.*)$/is.exec(path) ?? [];
  if (variable === undefined) return [path];
  const folders = foldersFor(variable.toLowerCase(), overrides).map((parts) => `${parts.join("/")}/`);
  // A variable counts once, which bounds the number of variants.
  const rest = (after as string).replace(new RegExp(`\\$${variable}\\$/`, "gi"), "");
  const tails = variantsOf(rest, overrides);
  return [...folders, ""].flatMap((folder) => tails.map((tail) => `${before}${folder}${tail}`));
}

function foldersFor(
  variable: string,
  { $nl$, $os$ = PLATFORM["osgi.os"], $ws$ = PLATFORM["osgi.ws"], $arch$ = PLATFORM["osgi.arch"] }: FindOverrides,
): string[][] {
  if (variable === "nl") return localeChain($nl$).map((parts) => ["nl", ...parts]);
  if (variable === "ws") return [["ws", $ws$]];
  return [
    ["os", $os$, $arch$],
    ["os", $os$],
  ];
}
