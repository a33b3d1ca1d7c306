import { extname } from "node:path";
import type * as Oxc from "oxc-transform";
import { lazyLibrary } from "../files/lazy.js";
import { compileCollectable } from "./compile-function.js";
import { locate, syntaxError } from "./errors.js";
import { layOut } from "./layout.js";
import { type ModuleHeader, readHeader, unquote } from "./module-header.js";
import { checkNesting } from "./nesting.js";
import { decodeMappings, type Origins, type Position } from "./source-map.js";
import { LINE_BREAK, type Token, tokenize } from "./tokens.js";

export interface StaticImport {
  readonly specifier: string;
  /** The exports that must exist. */
  readonly names: readonly string[];
  /** `export * from`. */
  readonly star: boolean;
  readonly line?: number;
  readonly column?: number;
}

/** One file, ready to run. Plain data, so that it can be cached and sent to a worker. */
export interface Compiled {
  /** `async` is an ES module with top-level await. */
  readonly format: "module" | "async" | "commonjs" | "json";
  /**
   * JSON text, or statements that return the module's function. Their first line is ours; the rest are the source's.
   * An ES module is a generator: its first step declares its exports and imports, and its second runs it.
   */
  readonly code: string;
  readonly imports: readonly StaticImport[];
  /** The literal specifiers of `import()` and `require()`. */
  readonly later: readonly string[];
  /** Whether it may use `import.meta` or one of `AMBIENT`. Most modules do not, and are made faster without. */
  readonly ambient: boolean;
}

/** What every module sees besides the globals. */
export const AMBIENT = ["require", "__filename", "__dirname", "setTimeout", "setInterval", "setImmediate"];

const oxc = lazyLibrary<typeof Oxc>("oxc-transform");

const OPTIONS: Oxc.TransformOptions = {
  sourcemap: true,
  target: "node20.19",
  decorator: { legacy: true, emitDecoratorMetadata: true },
};
const GENERATED_NAME = /^__vite_ssr_(?:import_(\d+|meta)|export_(default)|dynamic_(import))__$/;
const DECORATION = /^(\t*)(?:[\w$]+ = )*_decorate\d*\(/;

export const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/.test(file);

/** Compiles a source file. The result depends on the text and the file's extension alone. */
export function compile(file: string, text: string, bundle: string): Compiled {
  const extension = extname(file).toLowerCase();
  checkNesting(file, text, bundle);
  const plain = toJavaScript(file, extension, text, bundle);
  const linked = oxc().moduleRunnerTransformSync(plain.script ? "m.cjs" : "m.mjs", plain.code, { sourcemap: true });
  // What is wrong with the source was found in the first pass. Sloppy code, which no ES module may hold, ends up here.
  const isSloppy = linked.errors.length > 0;
  const output = linked.code || !isSloppy ? linked : undefined;
  const header = readHeader(output?.code ?? "");

  let prefix = "$$";
  while (text.includes(prefix)) prefix += "_";
  const rename = (word: string): string => {
    const found = word.startsWith("__vite") ? GENERATED_NAME.exec(word) : null;
    return found ? prefix + (found[1] ?? found[2] ?? found[3]) : word;
  };
  const tokens = tokenize(output?.code ?? plain.code, header.end).map((token) =>
    token.text.startsWith("__vite") ? { ...token, text: rename(token.text) } : token,
  );
  const body = layOut(tokens, originFinder(plain, output));
  const names = namesIn(tokens);
  const common = {
    later: laterSpecifiers(tokens, `${prefix}import`),
    ambient: [...AMBIENT, "eval", "module", `${prefix}meta`].some((name) => names.has(name)),
  };

  const mayBeScript = header.end === 0 && !names.has(`${prefix}meta`) && !extension.startsWith(".m");
  const isScript = mayBeScript && (plain.script || isSloppy || names.has("module") || names.has("exports"));
  const format = !isScript && names.has("await") && awaitsAtTopLevel(body) ? "async" : "module";
  if (isScript || (mayBeScript && format === "module" && names.has("require") && !isTypeScript(extension))) {
    const strict = isTypeScript(extension) ? '"use strict";' : "";
    const code = `return(function(exports,module,${prefix}import){${strict}return(function(){\n${body}\n}).call(this)})`;
    return { format: "commonjs", code, imports: [], ...common };
  }

  const variables = header.imports.map(({ variable }) => rename(variable));
  const getters = header.exports.map(
    ({ literal, expression }) => `[${literal},()=>${expression.replace(/^\w+/, rename)}]`,
  );
  const setters = variables.map((variable) => `${prefix}=>{${variable}=${prefix}}`);
  const code =
    `"use strict";return(${format === "async" ? "async " : ""}function*(${prefix}link,${prefix}import,${prefix}meta){` +
    `${variables.length > 0 ? `let ${variables};` : ""}${prefix}link([${getters}],[${setters}]);yield;\n${body}\n})`;
  const imports = describeImports(header, text, isTypeScript(extension) ? output?.code.slice(header.end) : undefined);
  return { format, code, imports, ...common };
}

interface Plain extends Oxc.TransformResult {
  /** It is CommonJS for certain. */
  readonly script: boolean;
}

function toJavaScript(file: string, extension: string, text: string, bundle: string): Plain {
  const attempt = (sourceType: Oxc.TransformOptions["sourceType"]): Plain => {
    const result = oxc().transformSync(`m${extension}`, text, { ...OPTIONS, sourceType });
    const errors = result.errors.filter((error) => (error.severity as string) === "Error");
    return { ...result, errors, script: sourceType === "commonjs" };
  };
  const first = attempt(extension.startsWith(".m") ? "module" : extension === ".cjs" ? "commonjs" : "unambiguous");
  const [error] = first.errors;
  if (!error) return first;

  // Only CommonJS may return from its top level.
  if (!extension.startsWith(".m") && error.message.includes("'return'")) {
    const second = attempt("commonjs");
    if (second.errors.length === 0) return second;
  }
  // oxc counts in UTF-8 bytes.
  const start = Math.max(0, ...error.labels.map((label) => label.start));
  const offset = Buffer.from(text).toString("utf8", 0, start).length;
  const fix = endingThatParses(extension, text) ?? error.helpMessage ?? undefined;
  throw syntaxError(bundle, { file, ...locate(text, offset) }, error.message, text, fix);
}

/** The fix for TypeScript or JSX in a file whose ending does not allow it. */
function endingThatParses(extension: string, text: string): string | undefined {
  // These endings also say what kind of module it is, which another would lose.
  if (/^\.[cm]/.test(extension)) return undefined;
  const others = isTypeScript(extension) ? [".tsx"] : [".jsx", ".ts", ".tsx"];
  const ending = others.find((other) => oxc().transformSync(`m${other}`, text, OPTIONS).errors.length === 0);
  return ending && `it reads well as a ${ending} file: give it that ending`;
}

/** The tokens that may be variables or keywords, as they are not a property's name. */
function namesIn(tokens: readonly Token[]): Set<string> {
  const names = new Set<string>();
  for (const [index, { text }] of tokens.entries()) {
    if (tokens[index - 1]?.text !== "." && /^[\w$]/.test(text)) names.add(text);
  }
  return names;
}

/** Follows a token back through both passes. */
function originFinder(
  plain: Oxc.TransformResult,
  linked: Oxc.ModuleRunnerTransformResult | undefined,
): (token: Token) => Position | undefined {
  const first = decodeMappings(plain.map?.mappings ?? "");
  if ("decorate" in plain.helpersUsed) forgetDecorations(plain.code, first);
  const second = linked && decodeMappings(linked.map?.mappings ?? "");
  return (token) => {
    const middle = second ? second[token.line]?.get(token.column) : token;
    return middle && first[middle.line]?.get(middle.column);
  };
}

/** Decorators run after their class but stand before it. Only one of them can keep its lines, and the class does. */
function forgetDecorations(code: string, origins: Origins): void {
  let indent: string | undefined;
  for (const [index, line] of code.split(LINE_BREAK).entries()) {
    indent ??= DECORATION.exec(line)?.[1];
    if (indent === undefined) continue;
    origins[index] = undefined;
    if (line.endsWith(";") && line[indent.length] !== "\t") indent = undefined;
  }
}

/** A static block refuses `await` outside an async function, even where it could be read as a name. */
function awaitsAtTopLevel(body: string): boolean {
  try {
    compileCollectable(`(class{static{${body}\n}})`);
    return false;
  } catch {
    return true;
  }
}

function laterSpecifiers(tokens: readonly Token[], dynamicImport: string): string[] {
  const specifiers = new Set<string>();
  for (const [index, { text }] of tokens.entries()) {
    if ((text !== dynamicImport && text !== "require") || tokens[index + 1]?.text !== "(") continue;
    const argument = tokens[index + 2]?.text ?? "";
    if (/^(["'`]).*\1$/.test(argument)) specifiers.add(unquote(argument));
  }
  return [...specifiers];
}

/** `typedBody` is the compiled body of a TypeScript file, whose imports may name types. */
function describeImports(header: ModuleHeader, text: string, typedBody: string | undefined): StaticImport[] {
  return header.imports.map(({ variable, specifier, names, star }) => {
    // A type survives compilation where it is only exported again, or named in decorator metadata.
    const mayBeType = (name: string): boolean =>
      typedBody !== undefined &&
      (!typedBody.includes(`${variable}.${name}`) || typedBody.includes(`typeof ${variable}.${name} === "undefined"`));
    const offset = Math.max(text.indexOf(`"${specifier}"`), text.indexOf(`'${specifier}'`));
    return {
      specifier,
      names: names.filter((name) => !mayBeType(name)),
      star,
      ...(offset >= 0 && locate(text, offset)),
    };
  });
}
