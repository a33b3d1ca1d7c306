import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type * as GetTsconfig from "get-tsconfig";
import { displayPath, messageOf } from "../../errors/bundle-error.js";
import { decodeText } from "../../files/decode.js";
import { hashAt, hashOf } from "../../files/hash.js";
import { lazyLibrary } from "../../files/lazy.js";
import { readBytes } from "../../files/read.js";
import { parser } from "../compiler/syntax-tree.js";
import type { TypeScriptOptions } from "../compiler/types.js";
import { locate } from "../errors.js";

const library = lazyLibrary<typeof GetTsconfig>("get-tsconfig");

const BEFORE_CLASS_FIELDS = /^es(3|5|6|201\d|202[01])$/i;

/** One `tsconfig.json`, with all that it extends. */
export interface Tsconfig {
  readonly folder: string;
  /** By path, the hashes of it and of those that it extends, as they were read. */
  readonly files: ReadonlyMap<string, string>;
  /** Whether it says which files it is for, rather than take all below it. */
  readonly namesItsFiles: boolean;
  readonly options: TypeScriptOptions;
  /** The projects that it refers to, as paths of files. */
  readonly references: readonly string[];
  /** What could not be read of it. The rest applies. */
  readonly warnings: readonly string[];
  includes(file: string): boolean;
  /** The paths that `paths` and `baseUrl` give for a name, best first. */
  candidates(specifier: string): readonly string[];
}

/**
 * Stands in for the library's cache of file contents, so that it reads files in any encoding, and we learn which. A
 * bundle may well extend a package that is installed only where it is developed: `skipsExtends` does without.
 */
class Contents extends Map<string, string> {
  readonly files = new Map<string, string>();
  readonly warnings: string[] = [];
  skipsExtends = false;

  override get(key: string): string | undefined {
    const file = /^readFileSync:(.*):utf8$/s.exec(key)?.[1];
    if (file === undefined) return super.get(key);
    const bytes = readBytes(file);
    const text = decodeText(bytes, file);
    if (file.endsWith("package.json")) return text;
    this.files.set(resolve(file), hashOf(bytes));
    const fault = syntaxFault(text);
    if (fault) this.warnings.push(`${displayPath(file)}:${fault}, so some of its settings may be missed`);
    return this.skipsExtends ? text.replace(/"extends"(?=\s*:)/, '"extended"') : text;
  }
}

export function readTsconfig(path: string): Tsconfig {
  const contents = new Contents();
  let config: GetTsconfig.TsConfigJsonResolved = {};
  for (const skipsExtends of [false, true]) {
    try {
      config = library().parseTsconfig(path, Object.assign(contents, { skipsExtends }));
      break;
    } catch (error) {
      const consequence = skipsExtends
        ? "its settings do not apply"
        : "only its own settings apply; install or correct what it extends";
      contents.warnings.push(`${displayPath(path)}  ${messageOf(error)}; ${consequence}`);
    }
  }
  const attempt = <T>(make: (result: GetTsconfig.TsConfigResult) => T): T | undefined => {
    try {
      return make({ path, config });
    } catch (error) {
      return void contents.warnings.push(`${displayPath(path)}  ${messageOf(error)}; that setting does not apply`);
    }
  };
  const includes = attempt((result) => library().createFilesMatcher(result, true));
  const candidates = attempt(library().createPathsMatcher);
  const references = (Array.isArray(config.references) ? config.references : [])
    .map((reference) => resolve(dirname(path), String(reference?.path)))
    .map((target) => (target.endsWith(".json") ? target : join(target, "tsconfig.json")));
  return {
    folder: dirname(path),
    files: contents.files.has(path) ? contents.files : contents.files.set(path, hashAt(path)),
    namesItsFiles: Boolean(config.include ?? config.files),
    options: optionsOf(config.compilerOptions ?? {}),
    references: references.filter((file) => existsSync(file)),
    warnings: [...new Set(contents.warnings)],
    includes: (file) => includes?.(file) !== undefined,
    candidates: (specifier) => candidates?.(specifier) ?? [],
  };
}

function optionsOf(given: GetTsconfig.TsConfigJson.CompilerOptions): TypeScriptOptions {
  const [jsxFactory, jsxFragmentFactory, jsxImportSource] = [
    given.jsxFactory,
    given.jsxFragmentFactory,
    given.jsxImportSource,
  ].map((value) => (typeof value === "string" ? value : undefined));
  const jsx = String(given.jsx).toLowerCase();
  const isClassic = jsx === "react" || (!jsx.startsWith("react-js") && jsxFactory !== undefined);
  return {
    experimentalDecorators: given.experimentalDecorators === true,
    emitDecoratorMetadata: given.emitDecoratorMetadata === true,
    useDefineForClassFields:
      typeof given.useDefineForClassFields === "boolean"
        ? given.useDefineForClassFields
        : !BEFORE_CLASS_FIELDS.test(String(given.target)),
    verbatimModuleSyntax: given.verbatimModuleSyntax === true,
    strictNullChecks: (given.strictNullChecks ?? given.strict) === true,
    jsx: isClassic ? "classic" : jsx === "react-jsxdev" ? "development" : "automatic",
    jsxFactory,
    jsxFragmentFactory,
    jsxImportSource,
  };
}

/** The library reads past a mistake without a word. With its comments and trailing commas, the file is an expression. */
function syntaxFault(text: string): string | undefined {
  try {
    return void JSON.parse(text.trim() || "{}");
  } catch {
    const [error] = parser().parseSync("tsconfig.js", `(${text}\n)`).errors;
    const place = error && locate(text, Math.max(0, (error.labels[0]?.start ?? 0) - 1));
    return place && `${place.line}:${place.column}  ${error.message}`;
  }
}
