import { extname } from "node:path";
import { locate, syntaxError } from "../errors.js";
import { headerOf } from "./assemble.js";
import { helpersOf, restoreClassNames } from "./generated.js";
import { layOut } from "./layout.js";
import { ModuleSyntax } from "./module-syntax.js";
import { findMoves } from "./moves.js";
import { checkNesting } from "./nesting.js";
import { markReferences } from "./references.js";
import { relocate } from "./relocation.js";
import { type Analysis, analyze, declaredBy } from "./scopes.js";
import { originsOf, sourceMatcher } from "./source-map.js";
import { type Node, type ParseResult, parser } from "./syntax-tree.js";
import { type Span, tokenize } from "./tokens.js";
import { endingThatParses, type JavaScript, type SourceFile, type SourceType, transform } from "./transform.js";
import { AMBIENT, type Compiled, type CompileOptions, isTypeScript } from "./types.js";

const DECORATE = /^@oxc-project\/runtime\/helpers\/decorate$/;

interface Parsed {
  readonly js: JavaScript;
  readonly sourceType: SourceType;
  readonly tree: ParseResult;
  readonly analysis: Analysis;
}

/** Compiles a source file. The result depends on the text, the file's ending and the options alone. */
export function compile(file: string, text: string, bundle: string, options: CompileOptions): Compiled {
  checkNesting(file, text, bundle);
  const source = { file, extension: extname(file).toLowerCase(), text, bundle };
  const parsed = parse(source, options);
  const { js, analysis } = parsed;
  const { program, comments } = parsed.tree;
  const isTyped = isTypeScript(file);
  let prefix = "$$";
  while (js.code.includes(prefix)) prefix += "_";

  const originOf = originsOf(js.code, js.mappings);
  const syntax = new ModuleSyntax(program, analysis, js.code, prefix, originOf, isTyped);
  const format = formatOf(source, parsed, options);
  const helpers = js.compiler === "esbuild" && format !== "commonjs" ? helpersOf(program, originOf) : undefined;
  const spans: Span[] = [
    ...[...comments, ...(program.hashbang ? [program.hashbang] : [])].map(({ start, end }) => ({
      start,
      end,
      text: "",
    })),
    ...analysis.literals.map((node) => literalSpan(node, js.code)),
    ...analysis.notable.flatMap((node) => loaderCall(node, prefix)),
    ...syntax.edits,
    ...markReferences(syntax, analysis, prefix, isTyped),
    ...(js.compiler === "esbuild" ? restoreClassNames(analysis, text, prefix) : []),
    ...(helpers ? [helpers] : []),
  ];

  const all = tokenize(js.code, spans);
  const moveOptions = { originOf, decorate: decorateHelper(syntax), comesFrom: sourceMatcher(text, originOf) };
  const tokens = js.movesCode ? relocate(all, findMoves(analysis, moveOptions), prefix, originOf) : all;
  const head = { format, prefix, isStrict: isTyped || format !== "commonjs" };
  const { code, references } = layOut(tokens, {
    source: text,
    originOf,
    isVerbatim: js.mappings === undefined,
    headerLength: headerOf(head).length,
  });

  const free = new Set(analysis.free.map(({ node }) => node.name));
  const { requests, imports, variables, exports } = syntax;
  const hasExports = exports.length > 0 || requests.some(({ isStar }) => isStar);
  // A script has its own `var module`, and `eval` may use any name.
  const mayWantMore = format === "commonjs" || free.has("eval");
  return {
    ...head,
    code,
    prelude: helpers ? js.code.slice(0, helpers.end) : "",
    hasCommonjsExports: format === "commonjs" || (js.compiler !== undefined && !hasExports && setsExports(analysis)),
    ambient: AMBIENT.filter(
      (name) => free.has(name) || (mayWantMore && isWantedAnyway(name, format, free, program.body)),
    ),
    evaluates: free.has("eval") || analysis.free.some(({ node, key }) => node.name === "Function" && key === "callee"),
    requests: js.passesContext ? requests.map((one) => ({ ...one, specifier: withContext(one.specifier) })) : requests,
    imports,
    references,
    variables,
    exports,
    later: laterSpecifiers(analysis),
    warnings: js.warnings,
  };
}

/** A file is read as an ES module if it can be. Only CommonJS may be sloppy, or return from its top level. */
function parse(source: SourceFile, options: CompileOptions): Parsed {
  const { extension } = source;
  if (extension === ".cjs") return parseAs(source, "commonjs", options);
  try {
    return parseAs(source, "module", options);
  } catch (error) {
    if (extension.startsWith(".m")) throw error;
    try {
      const script = parseAs(source, "commonjs", options);
      if (!options.isInModulePackage || setsExports(script.analysis)) return script;
    } catch {}
    throw error;
  }
}

function parseAs(source: SourceFile, sourceType: SourceType, options: CompileOptions): Parsed {
  const { file, extension, text, bundle } = source;
  const read = (js: JavaScript): Parsed => {
    const tree = parser().parseSync("m.js", js.code, { sourceType, showSemanticErrors: true, preserveParens: true });
    const [error] = tree.errors;
    if (!error) return { js, sourceType, tree, analysis: analyze(tree.program) };
    const start = Math.max(0, ...error.labels.map((label) => label.start));
    const origin = js.mappings === undefined ? undefined : originsOf(js.code, js.mappings)(start);
    const place =
      js.mappings === undefined ? locate(text, start) : origin && { line: origin.line + 1, column: origin.column + 1 };
    throw syntaxError(
      bundle,
      { file, ...place },
      error.message,
      text,
      endingThatParses(extension, text) ?? error.helpMessage ?? undefined,
    );
  };
  if (!isTypeScript(extension) && extension !== ".jsx") {
    const plain = read({ code: text, warnings: [] });
    if (!plain.analysis.needsTransform) return plain;
  }
  return read(transform(source, sourceType, options.typescript));
}

function formatOf(
  { extension }: SourceFile,
  { sourceType, tree, analysis }: Parsed,
  options: CompileOptions,
): Compiled["format"] {
  if (sourceType === "commonjs") return "commonjs";
  if (analysis.awaitsAtTopLevel) return "async";
  if (tree.module.hasModuleSyntax || extension.startsWith(".m")) return "module";
  const isScript = setsExports(analysis) || !(options.isInModulePackage || isTypeScript(extension));
  return isScript ? "commonjs" : "module";
}

/** `require.main === module` and `typeof module` do not count. */
function setsExports({ free }: Analysis): boolean {
  return free.some(({ node, key, parent }) => {
    const around = parent?.node;
    if (node.name === "module" && key === "arguments") return true;
    if (node.name === "exports") return around?.type !== "UnaryExpression";
    const isMember = node.name === "module" && key === "object" && around?.type === "MemberExpression";
    return isMember && (around.computed || around.property.name === "exports");
  });
}

function isWantedAnyway(
  name: string,
  format: Compiled["format"],
  free: ReadonlySet<string>,
  body: readonly Node[],
): boolean {
  const declarations = body.filter((node) =>
    declaredBy(("declaration" in node && node.declaration) || node).includes(name),
  );
  const isVar = (node: Node): boolean => node.type === "VariableDeclaration" && node.kind === "var";
  const isEssential = name === "module" || name === "exports";
  if (format === "commonjs" && (declarations.length > 0 || isEssential)) return declarations.every(isVar);
  const isImported = (node: Node): boolean =>
    node.type === "ImportDeclaration" && node.specifiers.some(({ local }) => local.name === name);
  return free.has("eval") && declarations.length === 0 && !body.some(isImported);
}

function literalSpan(node: Analysis["literals"][number], code: string): Span {
  // The text of a template takes its delimiters along.
  const start = node.type === "TemplateElement" ? node.start - 1 : node.start;
  const end = node.type === "TemplateElement" ? node.end + (node.tail ? 1 : 2) : node.end;
  return { start, end, text: code.slice(start, end) };
}

function loaderCall({ type, start, end }: Node, prefix: string): Span[] {
  if (type === "MetaProperty") return [{ start, end, text: `${prefix}.meta` }];
  return type === "ImportExpression" ? [{ start, end: start + "import".length, text: `${prefix}.i` }] : [];
}

function decorateHelper({ imports, requests }: ModuleSyntax): string | undefined {
  return imports.find(({ request }) => DECORATE.test(requests[request]?.specifier ?? ""))?.variable;
}

function withContext(specifier: string): string {
  return specifier.replace(DECORATE, "$&?context");
}

function laterSpecifiers({ notable, free }: Analysis): Compiled["later"] {
  const textOf = (node: Node | undefined): string[] => {
    if (node?.type === "TemplateLiteral" && node.expressions.length === 0) return [node.quasis[0]?.value.cooked ?? ""];
    return node?.type === "Literal" && typeof node.value === "string" ? [node.value] : [];
  };
  const imported = notable.flatMap((node) => (node.type === "ImportExpression" ? textOf(node.source) : []));
  const required = free.flatMap(({ node, key, parent }) =>
    node.name === "require" && key === "callee" && parent?.node.type === "CallExpression"
      ? textOf(parent.node.arguments[0])
      : [],
  );
  return [...imported.map((one) => [one, "import"] as const), ...required.map((one) => [one, "require"] as const)];
}
