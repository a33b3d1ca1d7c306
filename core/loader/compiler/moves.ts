import type { CallExpression, Class } from "oxc-parser";
import { type Analysis, declaredBy, type Place } from "./scopes.js";
import type { OriginOf, Position } from "./source-map.js";
import { forEachChild, type Node, nodesIn, rootName } from "./syntax-tree.js";

// The compilers put some code far from where its source stands. Layout can only give it its place if it comes in order.

/** An expression that becomes the body of a function elsewhere, and is called from where it was. */
export interface Move {
  readonly node: Node;
  /** The offset at which the function goes. */
  readonly to: number;
  /** What stands before the expression, after it, and in its old place. `%` is the function's name. */
  readonly texts: readonly [before: string, after: string, call: string];
}

export interface MoveOptions {
  readonly originOf: OriginOf;
  /** The variable of oxc's helper that applies decorators. */
  readonly decorate: string | undefined;
  /** Whether the source of the code at that offset begins like this sticky pattern. */
  comesFrom(offset: number, pattern: RegExp): boolean;
}

const THIS = /[(\s]*this\b/y;

/** `unplaced` is code that stays out of order, and must not draw the code around it to another line. */
export function findMoves(analysis: Analysis, options: MoveOptions): { moves: Move[]; unplaced: Node[] } {
  const { topLevel, classes } = analysis;
  const calls = topLevel.flatMap(({ node, key, parent }) =>
    node.name === options.decorate && key === "callee" && parent ? [parent] : [],
  );
  // The functions of decorators are variables of the module, so they are only for classes that are defined once.
  const outermost = classes.flatMap((place) => {
    const statement = topStatementOf(place);
    return statement ? [{ type: place.node, start: statement.start }] : [];
  });
  // esbuild gathers the decorators of a class's members before it, as `_name_dec = […]`.
  const lists = topLevel.flatMap(({ node, role, parent }) =>
    role === "write" && /^_.*_dec\d*$/.test(node.name) && parent ? [parent] : [],
  );
  const moves = [
    ...calls.filter(topStatementOf).flatMap(({ node }) => decoratorMoves(node as CallExpression, outermost, options)),
    ...classes.flatMap(({ node }) => fieldMoves(node, options)),
  ];
  return { moves, unplaced: [...calls, ...lists].map(({ node }) => node) };
}

/** oxc gathers a class's decorators behind it. Each goes back before its class, or into a static block before its member. */
function decoratorMoves(
  call: CallExpression,
  classes: readonly { type: Class; start: number }[],
  { originOf }: MoveOptions,
): Move[] {
  const [list, , member] = call.arguments;
  const earlier = classes.filter(({ type }) => type.end <= call.start).sort((a, b) => b.start - a.start);
  if (list?.type !== "ArrayExpression" || !earlier[0]) return [];
  const { type, start: before } = earlier[0];
  return list.elements.flatMap((node): Move[] => {
    const origin = node && originOf(node.start);
    if (!origin || /^_decorate(Param|Metadata)\d*$/.test(rootName(node) ?? "") || needsItsFunction(node)) return [];
    if (has(node, /^Class/)) return [];
    if (!member) return [{ node, to: before, texts: ["%=()=>", ";", "%()"] }];
    // Within a class that a decorator may replace, its name means the original.
    const namesClass = nodesIn(node).some((one) => one.type === "Identifier" && one.name === type.id?.name);
    if (type.type === "ClassExpression" && namesClass) return [];
    return [{ node, to: placeIn(type, origin, originOf), texts: ["static{%=()=>", "}", "%()"] }];
  });
}

/** Where fields are assigned rather than defined, or have standard decorators, their values have moved into the constructor. */
function fieldMoves(type: Class, { originOf, comesFrom }: MoveOptions): Move[] {
  const name = type.id?.name;
  const [make] = type.body.body.flatMap((one) =>
    one.type === "MethodDefinition" && one.kind === "constructor" ? [one.value] : [],
  );
  const statements = make?.body?.body ?? [];
  const isHidden = (make?.params ?? []).flatMap(nodesIn).some((one) => one.type === "Identifier" && one.name === name);
  if (name === undefined || isHidden || statements.some((one) => declaredBy(one).includes(name))) return [];
  return statements.flatMap((statement): Move[] => {
    const isGenerated = statement.type === "ExpressionStatement" && !comesFrom(statement.start, THIS);
    const node = isGenerated ? fieldValueIn(statement.expression) : undefined;
    if (!node || !has(node, /Function|^(Call|New)Expression$/) || has(node, /^(Super|Class)/)) return [];
    // An arrow function's head may have no origin. The first of its parts that has one will do.
    const starts = nodesIn(node).map(({ start }) => start);
    const origin = starts
      .sort((a, b) => a - b)
      .map(originOf)
      .find(Boolean);
    // A static private method is there before any static field is set, and leaves no trace on an instance.
    const texts = ["static #%(){return(", ")}", `${name}.#%.call(this)`] as const;
    return origin ? [{ node, to: placeIn(type, origin, originOf), texts }] : [];
  });
}

/** The statement of the module's top level, if nothing but a declaration or an assignment lies between. */
function topStatementOf(place: Place): Node | undefined {
  let at = place;
  while (/^(Export\w+|Variable\w+|AssignmentExpression|ExpressionStatement)$/.test(at.parent?.node.type ?? ""))
    at = at.parent as Place;
  return at.parent?.node.type === "Program" ? at.node : undefined;
}

function fieldValueIn(expression: Node): Node | undefined {
  if (expression.type === "AssignmentExpression") {
    const { left, right } = expression;
    return left.type === "MemberExpression" && left.object.type === "ThisExpression" ? right : undefined;
  }
  const first = expression.type === "SequenceExpression" ? expression.expressions[0] : expression;
  let value: Node | undefined = first;
  while (value?.type === "CallExpression" && /^__(publicField|privateAdd|runInitializers)$/.test(rootName(value) ?? ""))
    value = value.arguments.at(-1);
  return value === first ? undefined : value;
}

/** The offset of the first member whose source comes after that position, or of the class's end. */
function placeIn({ body }: Class, { line, column }: Position, originOf: OriginOf): number {
  const following = body.body.find((member) => {
    const origin = originOf("key" in member ? member.key.start : member.start);
    return origin !== undefined && (origin.line > line || (origin.line === line && origin.column > column));
  });
  return following?.start ?? body.end - 1;
}

function has(root: Node, type: RegExp): boolean {
  return nodesIn(root).some((node) => type.test(node.type));
}

/** Whether an expression would mean something else in another function. */
function needsItsFunction(root: Node): boolean {
  const nodes = [{ node: root, isInArrow: false }];
  for (const { node, isInArrow } of nodes) {
    if (
      node.type === "ThisExpression" ||
      node.type === "Super" ||
      (node.type === "Identifier" && node.name === "arguments")
    )
      return true;
    if (!isInArrow && (node.type === "AwaitExpression" || node.type === "YieldExpression")) return true;
    if (node.type === "FunctionExpression") continue;
    forEachChild(node, (child) =>
      nodes.push({ node: child, isInArrow: isInArrow || node.type === "ArrowFunctionExpression" }),
    );
  }
  return false;
}
