/** What compiling a file depends on, beside its text and its ending. Plain data, as it is part of the cache's key. */
export interface CompileOptions {
  /** Whether the nearest `package.json` says `"type": "module"`. */
  readonly isInModulePackage: boolean;
  /** Absent where no `tsconfig.json` applies. */
  readonly typescript?: TypeScriptOptions | undefined;
}

export interface TypeScriptOptions {
  /** Absent where the code decides. */
  readonly experimentalDecorators: boolean | undefined;
  readonly emitDecoratorMetadata: boolean;
  readonly useDefineForClassFields: boolean;
  readonly verbatimModuleSyntax: boolean;
  readonly strictNullChecks: boolean;
  readonly jsx: "classic" | "automatic" | "development";
  readonly jsxFactory?: string | undefined;
  readonly jsxFragmentFactory?: string | undefined;
  readonly jsxImportSource?: string | undefined;
}

/** A module that an `import` or `export … from` statement names. */
export interface Request {
  readonly specifier: string;
  /** For `export *`. */
  isStar?: true;
  /** All that is taken from it may be types, in which case tsc would have dropped the statement. */
  mayBeTypes?: boolean;
  readonly line?: number;
  readonly column?: number;
}

/** One export of a requested module; without a name, its namespace. */
export interface Imported {
  readonly request: number;
  readonly name?: string | undefined;
  /** It is only exported again, or named in decorator metadata, so it need not exist. */
  mayBeType?: boolean;
}

export interface ImportedVariable extends Imported {
  readonly variable: string;
  /** The function that stands in for the variable where its value can change. */
  readonly getter: string;
  /** A namespace that is called, as TypeScript without `esModuleInterop` allows for a CommonJS function. */
  isCalled?: true;
}

export interface ExportedVariable {
  readonly variable: string;
  /** `constant`: it has its last value once the module has run. `hoisted`: even before. */
  readonly kind: "hoisted" | "constant" | "mutable";
  /** It is the function of `export default function () {}`. */
  readonly isAnonymous?: true;
}

/**
 * How an imported variable is used: as the class of a `new`, as a shorthand property, or in any other way. `let`
 * marks that keyword instead, where it declares an exported variable whose value can change.
 */
export type Usage = "new" | "shorthand" | "plain" | "let";

/** One file, ready to be linked. Plain data, so that it can be cached and sent to a worker. */
export interface Compiled {
  /** `async` is an ES module with top-level await. */
  readonly format: "module" | "async" | "commonjs" | "json";
  /** JSON text; or the file's statements, each on its line of the source. */
  readonly code: string;
  /** The compiler's helpers, which run first. */
  readonly prelude: string;
  /** The beginning of every name that the loader adds. The file's own names are free of it. */
  readonly prefix: string;
  readonly isStrict: boolean;
  /** It has `import` statements, and sets its exports through `module` or `export =`. */
  readonly hasCommonjsExports: boolean;
  /** Those of `AMBIENT` that it uses. */
  readonly ambient: readonly string[];
  /** It uses `eval` or `Function`, so code that the compiler has not seen may call `import()`. */
  readonly evaluates: boolean;
  readonly requests: readonly Request[];
  readonly imports: readonly ImportedVariable[];
  /** Where `code` uses the variables of `imports`, in order. */
  readonly references: readonly (readonly [offset: number, imported: number, usage: Usage])[];
  readonly variables: readonly ExportedVariable[];
  /** Each name with one of `variables`, or with what another module exports. */
  readonly exports: readonly (readonly [name: string, value: number | Imported])[];
  /** The literal specifiers of `import()` and `require()`. */
  readonly later: readonly (readonly [specifier: string, syntax: "import" | "require"])[];
  readonly warnings: readonly { readonly message: string; readonly line?: number; readonly column?: number }[];
}

/** What a module sees besides the globals. */
export const AMBIENT: readonly string[] = [
  "require",
  "module",
  "exports",
  "__filename",
  "__dirname",
  "setTimeout",
  "setInterval",
  "setImmediate",
];

export const isTypeScript = (file: string): boolean => /\.[cm]?tsx?$/i.test(file);
