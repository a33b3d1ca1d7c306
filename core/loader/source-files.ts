import { readdirSync, statSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { messageOf } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { decodeText } from "../files/decode.js";
import { nearest } from "../files/nearest.js";
import { readBytes } from "../files/read.js";
import { AMBIENT, type Compiled, compile, isTypeScript } from "./compile.js";
import { compileCollectable } from "./compile-function.js";
import { locate, syntaxError, unsupportedFile } from "./errors.js";
import { jsonFault } from "./json-fault.js";
import { isInModulePackage, packageJsonIn } from "./package-json.js";
import { resolvePackage, type Syntax } from "./packages.js";

export type Factory = (...ambient: unknown[]) => (...parameters: unknown[]) => unknown;

const CODE = /^\.(?:[cm]?[jt]s|[jt]sx)$/i;
const MAX_KEPT_BYTES = 8 * 2 ** 20;
const EXTENSIONS = [".ts", ".js", ".tsx", ".jsx", ".mts", ".mjs", ".cts", ".cjs", ".json", ".node"];
const SOURCE_OF: Readonly<Record<string, readonly string[]>> = {
  ".js": [".ts", ".tsx"],
  ".jsx": [".tsx"],
  ".mjs": [".mts"],
  ".cjs": [".cts"],
};

export const isRelative = (specifier: string): boolean => /^\.\.?(?:[/\\]|$)/.test(specifier);

/** Finds, reads and compiles the files of one source, each once, so that they outlive changes on disk. */
export class SourceFiles {
  readonly #bundle: string;
  readonly #cache: Cache | undefined;
  readonly #paths = new Map<string, string>();
  readonly #modules = new Map<string, Compiled>();
  readonly #factories = new Map<string, Factory>();
  readonly #inModulePackage = new Map<string, boolean>();
  readonly #readAhead = new Set<string>();
  /** The content of files that were copied into memory, and are not compiled yet. */
  readonly #kept = new Map<string, Buffer>();

  constructor(bundle: string, cache?: Cache) {
    this.#bundle = bundle;
    this.#cache = cache;
  }

  /** The file that an absolute path means. As for tsc, `x.js` in a TypeScript file is `x.ts` even if both exist. */
  find(path: string, importer: string): string | undefined {
    const typed = isTypeScript(importer);
    const key = `${typed ? "ts" : "js"}:${path}`;
    let file = this.#paths.get(key);
    if (file === undefined) {
      file = firstFile(path, typed, (file) => this.#kept.has(file) || this.#modules.has(file) || isFile(file));
      if (file !== undefined) this.#paths.set(key, file);
    }
    return file;
  }

  /** As `find`. A specifier is a path, or else a URL, with escapes and a query. */
  findRelative(specifier: string, importer: string): string | undefined {
    const folder = dirname(importer);
    const slash = /(?:^|\/)\.{0,2}$/.test(specifier) ? "/" : "";
    return (
      this.find(resolve(folder, specifier) + slash, importer) ??
      this.find(resolve(folder, unescaped(specifier)), importer)
    );
  }

  /** The URL of an npm package's module. Throws Node's error. */
  findPackage(specifier: string, importer: string, syntax: Syntax): string {
    const key = `${syntax}:${dirname(importer)}:${specifier}`;
    const url = this.#paths.get(key) ?? resolvePackage(specifier, importer, syntax);
    this.#paths.set(key, url);
    return url;
  }

  /** Whether tsc takes this file for CommonJS, and so types a package's default import as its `exports.default`. */
  unwrapsDefaults(file: string): boolean {
    if (!isTypeScript(file) || file.endsWith(".mts")) return false;
    const folder = dirname(file);
    const isModule = this.#inModulePackage.get(folder) ?? isInModulePackage(folder);
    this.#inModulePackage.set(folder, isModule);
    return !isModule || file.endsWith(".cts");
  }

  compiled(file: string): Compiled {
    let compiled = this.#modules.get(file);
    if (!compiled) {
      compiled = this.#read(file);
      this.#modules.set(file, compiled);
      this.#kept.delete(file);
    }
    return compiled;
  }

  /** Copies the modules among these files into memory, uncompiled, as far as `MAX_KEPT_BYTES` goes. */
  keep(files: Iterable<string>): void {
    const all = [...files].filter((file) => !this.#modules.has(file));
    let room = MAX_KEPT_BYTES;
    // Code comes first, as JSON files may be data that nothing imports.
    for (const file of [
      ...all.filter((one) => CODE.test(extname(one))),
      ...all.filter((one) => /\.json$/i.test(one)),
    ]) {
      try {
        const { size } = statSync(file);
        if (size > room) continue;
        room -= size;
        this.#kept.set(file, readBytes(file));
      } catch {}
    }
  }

  /** Reads all that a file may come to import. A fault in one of those is raised when it is imported. */
  readAhead(entry: string): void {
    const files = new Set([entry]);
    for (const file of files) {
      if (this.#readAhead.has(file)) continue;
      this.#readAhead.add(file);
      try {
        const { imports, later } = this.compiled(file);
        for (const specifier of [...imports.map((each) => each.specifier), ...later].filter(isRelative)) {
          const found = this.findRelative(specifier, file);
          if (found !== undefined) files.add(found);
        }
      } catch {}
    }
  }

  factory(file: string): Factory {
    let factory = this.#factories.get(file);
    if (!factory) {
      const { code } = this.compiled(file);
      try {
        factory = compileCollectable(code, AMBIENT, { filename: file, lineOffset: -1 }) as Factory;
      } catch (error) {
        // Syntax that oxc passes on and this version of Node lacks. The stack begins with the place.
        const line = Number(/:(\d+)\n/.exec(String((error as Error).stack))?.[1]) || undefined;
        throw syntaxError(this.#bundle, { file, line }, messageOf(error));
      }
      this.#factories.set(file, factory);
    }
    return factory;
  }

  #read(file: string): Compiled {
    const extension = extname(file).toLowerCase();
    if (extension === ".json") return this.#readJson(file);
    if (!CODE.test(extension)) throw unsupportedFile(this.#bundle, file);

    const bytes = this.#kept.get(file) ?? readBytes(file);
    const kind = `module${extension}`;
    const cached = this.#cache?.get(kind, bytes);
    if (cached !== undefined) return JSON.parse(cached) as Compiled;
    const compiled = compile(file, decodeText(bytes, file), this.#bundle);
    this.#cache?.set(kind, bytes, JSON.stringify(compiled));
    return compiled;
  }

  #readJson(file: string): Compiled {
    const code = decodeText(this.#kept.get(file) ?? readBytes(file), file);
    const fault = jsonFault(code);
    if (fault) throw syntaxError(this.#bundle, { file, ...locate(code, fault.offset) }, fault.message, code);
    return { format: "json", code, imports: [], later: [], ambient: false };
  }
}

/** The specifier that was probably meant, where `specifier` led to the missing `path`. */
export function similarSpecifier(specifier: string, path: string): string | undefined {
  const stem = (name: string): string => basename(name, extname(name));
  try {
    const names = readdirSync(dirname(path)).filter((name) => EXTENSIONS.includes(extname(name)));
    const meant = nearest(stem(path), names.map(stem));
    const name = names.find((each) => stem(each) === meant);
    return name && specifier.replace(/[^/\\]*$/, () => name);
  } catch {
    return undefined;
  }
}

type Exists = (file: string) => boolean;

function firstFile(path: string, typed: boolean, exists: Exists): string | undefined {
  const asFile = path.endsWith("/") ? undefined : namedFile(path, typed, exists);
  if (asFile) return asFile;
  const main = packageJsonIn(path)?.main;
  const entry = typeof main === "string" ? join(path, main) : undefined;
  return (entry && (namedFile(entry, typed, exists) ?? indexFile(entry, exists))) ?? indexFile(path, exists);
}

function indexFile(folder: string, exists: Exists): string | undefined {
  return EXTENSIONS.map((extension) => join(folder, `index${extension}`)).find(exists);
}

function namedFile(path: string, typed: boolean, exists: Exists): string | undefined {
  const extension = extname(path);
  const sources = (SOURCE_OF[extension] ?? []).map((source) => path.slice(0, -extension.length) + source);
  const named = typed ? [...sources, path] : [path, ...sources];
  return named.find(exists) ?? EXTENSIONS.map((added) => path + added).find(exists);
}

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

function unescaped(specifier: string): string {
  try {
    return decodeURIComponent(specifier.replace(/[?#].*/, ""));
  } catch {
    return specifier;
  }
}
