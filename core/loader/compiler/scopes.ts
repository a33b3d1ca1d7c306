import type { Class, TemplateElement } from "oxc-parser";
import { forEachChild, type Node, type Program } from "./syntax-tree.js";

interface Scope {
  readonly parent: Scope | undefined;
  names: Set<string> | undefined;
  /** A `var` belongs to the nearest scope of these. */
  readonly takesVars: boolean;
}

/** What an identifier at some place in the tree does. A scope means that it declares a variable there. */
type Role = "read" | "write" | Scope;

/** A node, and where it stands. */
export interface Place<N extends Node = Node> {
  readonly node: N;
  readonly parent: Place | undefined;
  readonly key: string;
  readonly scope: Scope;
  readonly role: Role;
  readonly isInFunction: boolean;
}

export type Reference = Place<Node & { readonly name: string }>;

/** What the loader has to know of a JavaScript file. */
export interface Analysis {
  /** The uses of variables that the file declares at its top level, and of those that it does not declare at all. */
  readonly topLevel: readonly Reference[];
  readonly free: readonly Reference[];
  /** Strings, regular expressions and the text of templates: all that may look like code and is none. */
  readonly literals: readonly (Node | TemplateElement)[];
  /** `import()` and `import.meta`. */
  readonly notable: readonly Node[];
  readonly classes: readonly Place<Class>[];
  readonly awaitsAtTopLevel: boolean;
  /** It has decorators, `accessor`, `using` or JSX, which Node may lack. */
  readonly needsTransform: boolean;
}

/** Finds which declaration each variable means. Needs no call stack, as expressions can be thousands of nodes deep. */
export function analyze(program: Program): Analysis {
  const top: Scope = { parent: undefined, names: undefined, takesVars: true };
  const references: Reference[] = [];
  const literals: Node[] = [];
  const notable: Node[] = [];
  const classes: Place<Class>[] = [];
  let awaitsAtTopLevel = false;
  let needsTransform = false;

  const places: Place[] = [
    { node: program, parent: undefined, key: "", scope: top, role: "read", isInFunction: false },
  ];
  for (let place = places.pop(); place; place = places.pop()) {
    const { node, role } = place;
    switch (node.type) {
      case "Identifier":
        if (typeof role === "object") role.names = (role.names ?? new Set()).add(node.name);
        else references.push(place as Reference);
        continue;
      case "Literal":
        if (typeof node.value === "string" || "regex" in node) literals.push(node);
        continue;
      case "TemplateElement":
        literals.push(node);
        continue;
      case "MetaProperty":
        if (node.meta.name === "import") notable.push(node);
        continue;
      case "ImportDeclaration":
        for (const { local } of node.specifiers) top.names = (top.names ?? new Set()).add(local.name);
        continue;
      case "ExportAllDeclaration":
      case "ExportSpecifier":
      case "BreakStatement":
      case "ContinueStatement":
        continue;
      case "ImportExpression":
        notable.push(node);
        break;
      case "ClassDeclaration":
      case "ClassExpression":
        classes.push(place as Place<Class>);
        break;
      case "AwaitExpression":
      case "ForOfStatement":
        awaitsAtTopLevel ||= !place.isInFunction && (node.type === "AwaitExpression" || node.await);
        break;
      case "VariableDeclaration":
        needsTransform ||= node.kind.endsWith("using");
        break;
      case "Decorator":
      case "AccessorProperty":
      case "JSXElement":
      case "JSXFragment":
        needsTransform = true;
    }
    addChildren(place, places);
  }

  const topLevel: Reference[] = [];
  const free: Reference[] = [];
  for (const reference of references) {
    let scope: Scope | undefined = reference.scope;
    while (scope && !scope.names?.has(reference.node.name)) scope = scope.parent;
    if (!scope) free.push(reference);
    else if (scope === top) topLevel.push(reference);
  }
  return { topLevel, free, literals, notable, classes, awaitsAtTopLevel, needsTransform };
}

const FUNCTIONS = new Set(["FunctionDeclaration", "FunctionExpression", "ArrowFunctionExpression"]);
const BLOCKS = new Set([
  "BlockStatement",
  "StaticBlock",
  "SwitchStatement",
  "ForStatement",
  "ForInStatement",
  "ForOfStatement",
  "CatchClause",
  "ClassDeclaration",
  "ClassExpression",
]);

function addChildren(parent: Place, places: Place[]): void {
  const { node } = parent;
  const isFunction = FUNCTIONS.has(node.type);
  const isBody =
    node.type === "StaticBlock" || (parent.key === "body" && FUNCTIONS.has(parent.parent?.node.type ?? ""));
  const opens = isFunction || BLOCKS.has(node.type);
  const inner = opens ? { parent: parent.scope, names: undefined, takesVars: isBody } : parent.scope;
  const isInFunction = parent.isInFunction || isFunction;
  forEachChild(node, (child, key) => {
    const role = roleOf(parent, key, inner);
    const scope = key === "discriminant" ? parent.scope : inner;
    if (role) places.push({ node: child, parent, key, scope, role, isInFunction });
  });
}

/** Absent for a child that is a name, and no variable. */
function roleOf({ node, role, scope }: Place, key: string, inner: Scope): Role | undefined {
  switch (node.type) {
    case "MemberExpression":
      return key === "property" && !node.computed ? undefined : "read";
    case "Property":
    case "MethodDefinition":
    case "PropertyDefinition":
    case "AccessorProperty":
      // A key in quotes is still a literal to be stepped over.
      if (key === "key") return node.computed || node.key.type === "Literal" ? "read" : undefined;
      return node.type === "Property" ? role : "read";
    case "LabeledStatement":
      return key === "label" ? undefined : "read";
    case "ObjectPattern":
    case "ArrayPattern":
    case "RestElement":
    case "ParenthesizedExpression":
      return role;
    case "AssignmentPattern":
      return key === "left" ? role : "read";
    case "VariableDeclaration":
      return node.kind === "var" ? varScope(scope) : scope;
    case "VariableDeclarator":
      return key === "id" ? role : "read";
    case "AssignmentExpression":
    case "ForInStatement":
    case "ForOfStatement":
      return key === "left" ? "write" : "read";
    case "UpdateExpression":
      return "write";
    case "FunctionDeclaration":
    case "ClassDeclaration":
      return key === "id" ? scope : key === "params" ? inner : "read";
    case "FunctionExpression":
    case "ArrowFunctionExpression":
    case "ClassExpression":
    case "CatchClause":
      return key === "id" || key === "params" || key === "param" ? inner : "read";
    default:
      return "read";
  }
}

function varScope(from: Scope): Scope {
  let scope = from;
  while (!scope.takesVars) scope = scope.parent as Scope;
  return scope;
}

/** The variables that a declaration introduces. */
export function declaredBy(declaration: Node): string[] {
  if (declaration.type === "FunctionDeclaration" || declaration.type === "ClassDeclaration")
    return declaration.id ? [declaration.id.name] : [];
  const names: string[] = [];
  const patterns: (Node | null)[] =
    declaration.type === "VariableDeclaration" ? declaration.declarations.map(({ id }) => id) : [];
  for (const node of patterns) {
    if (node?.type === "Identifier") names.push(node.name);
    else if (node?.type === "ObjectPattern") patterns.push(...node.properties);
    else if (node?.type === "ArrayPattern") patterns.push(...node.elements);
    else if (node?.type === "Property") patterns.push(node.value);
    else if (node?.type === "RestElement") patterns.push(node.argument);
    else if (node?.type === "AssignmentPattern") patterns.push(node.left);
  }
  return names;
}
