import type * as Esbuild from "esbuild-wasm";
import type * as Oxc from "oxc-transform";
import { BundleError } from "../../errors/bundle-error.js";
import { lazyLibrary } from "../../files/lazy.js";
import { locate, syntaxError } from "../errors.js";
import { chooseDecorators, type DecoratorChoice, withoutNullTypes } from "./decorators.js";
import { parser } from "./syntax-tree.js";
import { type Compiled, isTypeScript, type TypeScriptOptions } from "./types.js";

const oxc = lazyLibrary<typeof Oxc>("oxc-transform");
const esbuild = lazyLibrary<typeof Esbuild>("esbuild-wasm");

/** Passes over most `@` in comments and strings, to spare those files a parse. */
const MAY_DECORATE = /(?<!\* ?|["'\w])@/;

/** A file that is being compiled. */
export interface SourceFile {
  readonly file: string;
  /** In lower case, with its dot. */
  readonly extension: string;
  readonly text: string;
  readonly bundle: string;
}

/** JavaScript that Node can run, but for its module syntax. */
export interface JavaScript {
  readonly code: string;
  /** Of a source map. Absent if the code is the source itself. */
  readonly mappings?: string;
  readonly compiler?: "oxc" | "esbuild";
  /** Whether decorators or the values of fields may stand elsewhere than in the source. */
  readonly movesCode?: boolean;
  /** Whether class decorators get the standard's context too. */
  readonly passesContext?: boolean;
  readonly warnings: Compiled["warnings"];
}

export type SourceType = "module" | "commonjs";

/**
 * Compiles TypeScript, JSX, decorators and `using`. oxc does that, but for what it cannot: standard decorators,
 * and namespaces that export a `let` or have several blocks. esbuild takes the files that have those.
 */
export function transform(
  source: SourceFile,
  sourceType: SourceType,
  options: TypeScriptOptions | undefined,
): JavaScript {
  const { extension, text } = source;
  const program = MAY_DECORATE.test(text)
    ? parser().parseSync(`m${extension}`, text, { sourceType }).program
    : undefined;
  const choice = program && chooseDecorators(program, options);
  if (choice?.clashAt !== undefined) throw mixedDecorators(source, choice.clashAt);
  const isLax = program && choice?.hasMetadata && options?.strictNullChecks === false;
  const result = withOxc(
    isLax ? { ...source, text: withoutNullTypes(text, program) } : source,
    sourceType,
    options,
    choice?.hasMetadata ?? false,
  );
  const error = result.errors.find(({ severity }) => (severity as string) === "Error");
  if (error) throw oxcError(source, error);
  if (choice?.style === "standard" || choice?.isInExpression) return withEsbuild(source, options, choice);
  // oxc warns where its output may be wrong. esbuild gets that right, but has no metadata to give.
  const isDoubtful = result.errors.length > 0 || mergesNamespaces(text);
  if (isDoubtful && !("decorateMetadata" in result.helpersUsed)) return withEsbuild(source, options, choice);
  return {
    code: result.code,
    mappings: result.map?.mappings ?? "",
    compiler: "oxc",
    movesCode: choice !== undefined || options?.useDefineForClassFields === false,
    passesContext: choice?.style === "both",
    warnings: result.errors.map((one) => ({
      message: `${one.message}; move that code to a file without decorators`,
      ...placeOfOxc(text, one),
    })),
  };
}

/** In oxc's output, one block of a namespace does not see what another exports. A false alarm does no harm. */
function mergesNamespaces(text: string): boolean {
  const names = [...text.matchAll(/^[ \t]*(?:export )?namespace (\w+)|[;}] ?namespace (\w+)/gm)].map(
    ([, a, b]) => a ?? b,
  );
  return new Set(names).size < names.length;
}

/** As for tsc, a file's pragma beats the classic runtime of `tsconfig.json`. */
function isClassicJsx(text: string, options: TypeScriptOptions | undefined): boolean {
  return options?.jsx === "classic" && !text.includes("@jsxImportSource");
}

function withOxc(
  { extension, text }: SourceFile,
  sourceType: SourceType,
  options: TypeScriptOptions | undefined,
  emitDecoratorMetadata: boolean,
): Oxc.TransformResult {
  const assignsFields = isTypeScript(extension) && options?.useDefineForClassFields === false;
  const isClassic = isClassicJsx(text, options);
  const pragmas = isClassic ? { pragma: options?.jsxFactory, pragmaFrag: options?.jsxFragmentFactory } : {};
  return oxc().transformSync(`m${extension}`, text, {
    sourceType,
    sourcemap: true,
    // A private field would otherwise be set before the fields that are assigned, which it may read.
    target: assignsFields && /#\w+[^=;\n]*=[^=;]*\bthis\b/.test(text) ? "es2021" : "node20.19",
    decorator: { legacy: true, emitDecoratorMetadata, strictNullChecks: options?.strictNullChecks },
    assumptions: { setPublicClassFields: assignsFields },
    typescript: {
      removeClassFieldsWithoutInitializer: assignsFields,
      onlyRemoveTypeImports: options?.verbatimModuleSyntax,
      jsxPragma: pragmas.pragma,
      jsxPragmaFrag: pragmas.pragmaFrag,
    },
    jsx: isClassic
      ? { runtime: "classic", ...pragmas }
      : { importSource: options?.jsxImportSource, development: options?.jsx === "development" },
  });
}

function withEsbuild(
  source: SourceFile,
  options: TypeScriptOptions | undefined,
  choice: DecoratorChoice | undefined,
): JavaScript {
  const { style, hasClassDecorator } = choice ?? {};
  const { file, extension, text, bundle } = source;
  const placeOf = ({ location }: Esbuild.Message): { line?: number; column?: number } =>
    location ? { line: location.line, column: location.column + 1 } : {};
  try {
    const { code, map, warnings } = esbuild().transformSync(text, {
      loader: extension.replace(/^\.[cm]?/, "") as Esbuild.Loader,
      sourcefile: "m",
      sourcemap: "external",
      sourcesContent: false,
      charset: "utf8",
      // A class's decorator must run before its static fields are set, which esbuild sees to only if it moves those.
      supported: { decorators: false, using: false, "class-static-field": !hasClassDecorator },
      jsx: isClassicJsx(text, options) ? "transform" : "automatic",
      jsxDev: options?.jsx === "development",
      jsxFactory: options?.jsxFactory,
      jsxFragment: options?.jsxFragmentFactory,
      jsxImportSource: options?.jsxImportSource,
      tsconfigRaw: {
        compilerOptions: {
          experimentalDecorators: style !== "standard",
          useDefineForClassFields: options?.useDefineForClassFields ?? true,
          verbatimModuleSyntax: options?.verbatimModuleSyntax ?? false,
        },
      },
    });
    const { mappings } = JSON.parse(map) as { mappings: string };
    return {
      code,
      mappings,
      compiler: "esbuild",
      movesCode: true,
      warnings: warnings.map((one) => ({ message: one.text, ...placeOf(one) })),
    };
  } catch (error) {
    const [first] = (error as Partial<Esbuild.TransformFailure>).errors ?? [];
    throw first ? syntaxError(bundle, { file, ...placeOf(first) }, first.text, text) : error;
  }
}

function oxcError({ file, extension, text, bundle }: SourceFile, error: Oxc.OxcError): BundleError {
  const fix = endingThatParses(extension, text) ?? error.helpMessage ?? undefined;
  return syntaxError(bundle, { file, ...placeOfOxc(text, error) }, error.message, text, fix);
}

/** The transformer counts in UTF-8 bytes. */
function placeOfOxc(text: string, { labels }: Oxc.OxcError): { line: number; column: number } {
  const start = Math.max(0, ...labels.map((label) => label.start));
  return locate(text, Buffer.from(text).toString("utf8", 0, start).length);
}

/** The fix for TypeScript or JSX in a file whose ending does not allow it. */
export function endingThatParses(extension: string, text: string): string | undefined {
  // These endings also say what kind of module it is, which another would lose.
  if (/^\.[cm]/.test(extension)) return undefined;
  const others = isTypeScript(extension) ? [".tsx"] : [".jsx", ".ts", ".tsx"];
  const ending = others.find(
    (other) => oxc().transformSync(`m${other}`, text, { sourceType: "module" }).errors.length === 0,
  );
  return ending && `it reads well as a ${ending} file: give it that ending`;
}

function mixedDecorators({ file, text, bundle }: SourceFile, offset: number): BundleError {
  return new BundleError("DECORATOR_UNSUPPORTED", `${bundle} has standard decorators and a parameter's in one file`, {
    bundle,
    location: { file, ...locate(text, offset) },
    reason: "only experimentalDecorators has decorators for parameters",
    fix: "move one of the classes to a file of its own, or write @component({ inject: […] })",
  });
}
