import type { ExportDefaultDeclaration, ModuleExportName, StringLiteral } from "oxc-parser";
import { type Analysis, declaredBy, type Place, type Reference } from "./scopes.js";
import type { OriginOf } from "./source-map.js";
import type { Node, Program } from "./syntax-tree.js";
import type { Span } from "./tokens.js";
import type { Compiled, ExportedVariable, Imported, ImportedVariable, Request } from "./types.js";

/** Up to the parameters of a function: its keywords, with any comments between them. */
const FUNCTION_HEAD = /(?:\/\*[\s\S]*?\*\/|\/\/.*|[^(])*/y;

/** What the `import` and `export` statements of a file say, and the edits that take them out of its code. */
export class ModuleSyntax {
  readonly requests: Request[] = [];
  readonly imports: ImportedVariable[] = [];
  readonly variables: ExportedVariable[] = [];
  readonly exports: Compiled["exports"][number][] = [];
  readonly edits: Span[] = [];
  readonly #code: string;
  readonly #prefix: string;
  readonly #originOf: OriginOf;
  readonly #functions = new Set<string>();
  readonly #indexes = new Map<string, number>();
  readonly #getters = new Set<string>();
  /** Absent if `eval` may assign to anything. */
  readonly #writes: readonly Reference[] | undefined;

  constructor(
    program: Program,
    { topLevel, free }: Analysis,
    code: string,
    prefix: string,
    originOf: OriginOf,
    isTyped: boolean,
  ) {
    this.#code = code;
    this.#prefix = prefix;
    this.#originOf = originOf;
    const evaluates = free.some(({ node }) => node.name === "eval");
    this.#writes = evaluates ? undefined : topLevel.filter(({ role }) => role === "write");
    for (const statement of program.body) {
      const declaration = "declaration" in statement ? statement.declaration : statement;
      if (declaration?.type === "FunctionDeclaration" && declaration.id) this.#functions.add(declaration.id.name);
      if (statement.type !== "ImportDeclaration" && !("source" in statement && statement.source)) continue;
      this.#takeFrom(statement, this.#request(statement.source as StringLiteral));
    }
    // An export may name an import that stands below it.
    for (const statement of program.body) {
      if (statement.type === "ExportDefaultDeclaration") this.#exportDefault(statement, isTyped);
      if (statement.type !== "ExportNamedDeclaration" || statement.source) continue;
      const { declaration, specifiers, start, end } = statement;
      this.edits.push(declaration ? { start, end: declaration.start, text: "" } : { start, end, text: ";" });
      for (const name of declaration ? declaredBy(declaration) : []) this.#export(name, name);
      for (const { local, exported } of specifiers) this.#export(nameOf(exported), nameOf(local));
    }
    this.#markLets(program, topLevel);
  }

  /** Marks each `let` of an exported variable that can change, unless the top level uses the variable before it. */
  #markLets({ body }: Program, topLevel: Analysis["topLevel"]): void {
    const mutable = new Set(this.variables.flatMap(({ variable, kind }) => (kind === "mutable" ? variable : [])));
    for (const statement of mutable.size > 0 ? body : []) {
      const node = (statement.type === "ExportNamedDeclaration" && statement.declaration) || statement;
      const names = node.type === "VariableDeclaration" && node.kind === "let" ? declaredBy(node) : [];
      if (!names.some((name) => mutable.has(name))) continue;
      if (topLevel.some((use) => !use.isInFunction && use.node.start < node.end && names.includes(use.node.name)))
        continue;
      this.edits.push({
        start: node.start,
        end: node.start + 3,
        text: "let",
        reference: { imported: -1, usage: "let" },
      });
    }
  }

  #request({ value: specifier, start }: StringLiteral): number {
    const origin = this.#originOf(start);
    return this.requests.push({ specifier, ...(origin && { line: origin.line + 1, column: origin.column + 1 }) }) - 1;
  }

  #takeFrom(statement: Node, request: number): void {
    this.edits.push({ start: statement.start, end: statement.end, text: ";" });
    if (statement.type === "ImportDeclaration") {
      for (const specifier of statement.specifiers) {
        const variable = specifier.local.name;
        const isDefault = specifier.type === "ImportDefaultSpecifier";
        const name =
          specifier.type === "ImportSpecifier" ? nameOf(specifier.imported) : isDefault ? "default" : undefined;
        this.imports.push({ request, name, variable, getter: this.#getterFor(variable) });
      }
    } else if (statement.type === "ExportNamedDeclaration") {
      for (const { local, exported } of statement.specifiers)
        this.exports.push([nameOf(exported), { request, name: nameOf(local) }]);
    } else if (statement.type === "ExportAllDeclaration") {
      if (statement.exported) this.exports.push([nameOf(statement.exported), { request }]);
      else (this.requests[request] as Request).isStar = true;
    }
  }

  /** With its `()`, it is as long as the variable's name, and begins like it, for the sake of error messages. */
  #getterFor(variable: string): string {
    const stem = [...variable].slice(0, Math.max(1, variable.length - 3)).join("");
    for (let attempt = 0; ; attempt++) {
      const suffix = attempt === 0 ? "" : attempt.toString(36);
      const getter = `${[...stem].slice(0, Math.max(1, stem.length - suffix.length)).join("")}$${suffix}`;
      if (this.#getters.has(getter) || this.#code.includes(getter) || getter.startsWith(this.#prefix)) {
        if (attempt < 1000) continue;
        return `${this.#prefix}g${this.imports.length}`;
      }
      this.#getters.add(getter);
      return getter;
    }
  }

  #export(name: string, variable: string): void {
    const imported: Imported | undefined = this.imports.find((one) => one.variable === variable);
    if (imported) this.exports.push([name, { request: imported.request, name: imported.name }]);
    else {
      const writes = this.#writes?.filter(({ node }) => node.name === variable);
      const isHoisted = writes?.length === 0 && this.#functions.has(variable);
      const kind = isHoisted ? "hoisted" : writes?.every(runsWithModule) ? "constant" : "mutable";
      const index = this.#indexes.get(variable) ?? this.variables.push({ variable, kind }) - 1;
      this.#indexes.set(variable, index);
      this.exports.push([name, index]);
    }
  }

  #exportDefault({ start, end, declaration }: ExportDefaultDeclaration, isTyped: boolean): void {
    // It may be a type.
    if (
      isTyped &&
      declaration.type === "Identifier" &&
      this.imports.some(({ variable }) => variable === declaration.name)
    ) {
      this.edits.push({ start, end, text: ";" });
      this.#export("default", declaration.name);
      return;
    }
    const [named] = declaredBy(declaration);
    const variable = `${this.#prefix}d`;
    const head = (text: string, until = declaration.start): void => void this.edits.push({ start, end: until, text });
    const tail = (text: string): void => void this.edits.push({ start: declaration.end, end, text });
    if (named) {
      head("");
      this.#export("default", named);
      return;
    }
    if (declaration.type === "FunctionDeclaration") {
      FUNCTION_HEAD.lastIndex = declaration.start;
      FUNCTION_HEAD.test(this.#code);
      const keywords = `${declaration.async ? "async " : ""}function${declaration.generator ? "*" : ""}`;
      head(`${keywords} ${variable}`, FUNCTION_HEAD.lastIndex);
      this.variables.push({ variable, kind: "hoisted", isAnonymous: true });
    } else {
      // A class or function without a name takes that of the property which it is the value of.
      head(`${this.#prefix}v={default:`);
      tail(`};const ${variable}=${this.#prefix}v.default;`);
      this.variables.push({ variable, kind: "constant" });
    }
    this.exports.push(["default", this.variables.length - 1]);
  }
}

/** Whether the code has run for the last time when the module's top level has. */
function runsWithModule(reference: Reference): boolean {
  let place: Place | undefined = reference;
  while (place && !place.isInFunction && place.node.type !== "PropertyDefinition") place = place.parent;
  return place === undefined;
}

function nameOf(name: ModuleExportName): string {
  return name.type === "Literal" ? name.value : name.name;
}
