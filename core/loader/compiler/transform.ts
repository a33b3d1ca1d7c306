import type * as Esbuild from "esbuild";
import type * as Oxc from "oxc-transform";
import { BundleError } from "../../errors/bundle-error.js";
import { lazyLibrary } from "../../files/lazy.js";
import { locate, syntaxError } from "../errors.js";
import { chooseDecorators, type DecoratorChoice } from "./decorators.js";
import { parser } from "./syntax-tree.js";
import { type Compiled, isTypeScript, type TypeScriptOptions } from "./types.js";

const oxc = lazyLibrary<typeof Oxc>("oxc-transform");
const esbuild = lazyLibrary<typeof Esbuild>("esbuild");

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
 * Compiles TypeScript, JSX, decorators and `using`. oxc does that, but for the two things that it cannot: standard
 * decorators, and namespaces that export a `let`. esbuild takes the files that have those.
 */
export function transform(
  source: SourceFile,
  sourceType: SourceType,
  options: TypeScriptOptions | undefined,
): JavaScript {
  const { extension, text } = source;
  let choice: DecoratorChoice = { style: "experimental", hasMetadata: true };
  let result = withOxc(source, sourceType, options, true);
  const hasDecorators = "decorate" in result.helpersUsed || (result.errors.length > 0 && text.includes("@"));
  if (hasDecorators) {
    choice = chooseDecorators(parser().parseSync(`m${extension}`, text, { sourceType }).program, options);
    if (choice.clashAt !== undefined) throw mixedDecorators(source, choice.clashAt);
    if (choice.style === "experimental" && !choice.hasMetadata) result = withOxc(source, sourceType, options, false);
  }
  const error = result.errors.find(({ severity }) => (severity as string) === "Error");
  if (error) throw oxcError(source, error);
  const [warning] = result.errors;
  if (choice.style === "standard") return withEsbuild(source, options, false);
  if (!warning) {
    return {
      code: result.code,
      mappings: result.map?.mappings ?? "",
      compiler: "oxc",
      movesCode: hasDecorators || options?.useDefineForClassFields === false,
      passesContext: choice.style === "both",
      warnings: [],
    };
  }
  // oxc warns where its output is wrong, and esbuild has no metadata to give.
  if ("decorateMetadata" in result.helpersUsed)
    throw oxcError(source, warning, "move that code to a file without decorators");
  return withEsbuild(source, options, true);
}

function withOxc(
  { extension, text }: SourceFile,
  sourceType: SourceType,
  options: TypeScriptOptions | undefined,
  emitDecoratorMetadata: boolean,
): Oxc.TransformResult {
  const assignsFields = isTypeScript(extension) && options?.useDefineForClassFields === false;
  const isClassic = options?.jsx === "classic";
  const pragmas = isClassic ? { pragma: options.jsxFactory, pragmaFrag: options.jsxFragmentFactory } : {};
  return oxc().transformSync(`m${extension}`, text, {
    sourceType,
    sourcemap: true,
    target: "node20.19",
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
  experimentalDecorators: boolean,
): JavaScript {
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
      supported: { decorators: false, using: false },
      jsx: options?.jsx === "classic" ? "transform" : "automatic",
      jsxDev: options?.jsx === "development",
      jsxFactory: options?.jsxFactory,
      jsxFragment: options?.jsxFragmentFactory,
      jsxImportSource: options?.jsxImportSource,
      tsconfigRaw: {
        compilerOptions: {
          experimentalDecorators,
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

function oxcError({ file, extension, text, bundle }: SourceFile, error: Oxc.OxcError, fix?: string): BundleError {
  // The transformer counts in UTF-8 bytes.
  const start = Math.max(0, ...error.labels.map((label) => label.start));
  const offset = Buffer.from(text).toString("utf8", 0, start).length;
  const advice = fix ?? endingThatParses(extension, text) ?? error.helpMessage ?? undefined;
  return syntaxError(bundle, { file, ...locate(text, offset) }, error.message, text, advice);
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
