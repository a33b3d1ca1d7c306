import type { CallExpression, Class } from "oxc-parser";
import type { Analysis, Place } from "./scopes.js";
import type { OriginOf, Position } from "./source-map.js";
import { forEachChild, type Node, nodesIn, type Program, rootName } from "./syntax-tree.js";
import type { Token } from "./tokens.js";

// The compilers put some code far from where its source stands. Layout can only give it its place if it comes in order.

export interface Relocated {
  readonly tokens: readonly Token[];
  /** Goes behind the source's last line. */
  readonly appendix: readonly Token[];
}

export interface RelocationOptions {
  readonly prefix: string;
  readonly originOf: OriginOf;
  readonly isForCoverage: boolean;
  /** The variable of oxc's helper that applies decorators. */
  readonly decorate: string | undefined;
  beginsEnum(offset: number): boolean;
}

/** An expression that becomes the body of a function elsewhere, and is called from where it was. */
interface Move {
  readonly node: Node;
  /** The offset at which the function goes. */
  readonly to: number;
  readonly around: (name: string) => readonly [before: string, after: string];
}

export function relocate(
  tokens: readonly Token[],
  program: Program,
  analysis: Analysis,
  options: RelocationOptions,
): Relocated {
  const { prefix, decorate, isForCoverage } = options;
  const calls = analysis.topLevel.flatMap(({ node, key, parent }) =>
    node.name === decorate && key === "callee" && parent ? [parent] : [],
  );
  const moves = [
    ...calls.flatMap((call) => decoratorMoves(call as Place<CallExpression>, analysis, options)),
    ...(isForCoverage ? longCode(program, options.beginsEnum) : []),
  ].sort((a, b) => a.node.start - b.node.start);
  const unplaced = [...calls.map(({ node }) => node), ...standardDecoratorLists(analysis)].sort(
    (a, b) => a.start - b.start,
  );
  if (moves.length === 0 && unplaced.length === 0) return { tokens, appendix: [] };

  const kept: Token[] = [];
  const bodies = moves.map((): Token[] => []);
  const open: number[] = [];
  let next = 0;
  let hidden = 0;
  for (const token of tokens) {
    const isPast = ({ end }: Node): boolean => token.start > end || (token.start === end && token.end > token.start);
    while (open.length > 0 && isPast((moves[open.at(-1) as number] as Move).node)) open.pop();
    const into = (): Token[] => bodies[open.at(-1) ?? -1] ?? kept;
    for (; token.start >= (moves[next]?.node.start ?? Infinity); next++) {
      into().push(added(`${prefix}${next}()`));
      open.push(next);
    }
    while (unplaced[hidden] && isPast(unplaced[hidden] as Node)) hidden++;
    // A token without length has no origin, and so cannot draw the code around it to another line.
    const hides =
      token.start >= (unplaced[hidden]?.start ?? Infinity) && (moves[open.at(-1) ?? -1]?.to ?? Infinity) === Infinity;
    into().push(hides ? { ...token, end: token.start } : token);
  }

  const functions = moves.map(({ to, around }, index) => {
    const [before, after] = around(`${prefix}${index}`);
    return { to, tokens: [added(before), ...(bodies[index] as Token[]), added(after)] };
  });
  const waiting = functions.toSorted((a, b) => (a.to === b.to ? 0 : a.to - b.to));
  const result: Token[] = [];
  let placed = 0;
  for (const token of kept) {
    for (; token.start >= (waiting[placed]?.to ?? Infinity); placed++) result.push(...(waiting[placed]?.tokens ?? []));
    result.push(token);
  }
  const variables = moves.flatMap(({ to }, index) => (to === Infinity ? [] : added(`var ${prefix}${index};`)));
  return { tokens: result, appendix: [...variables, ...waiting.slice(placed).flatMap((one) => one.tokens)] };
}

function added(text: string): Token {
  return { start: -1, end: -1, text, isApart: true };
}

/** oxc gathers a class's decorators behind it. Each goes back before its class, or into a static block before its member. */
function decoratorMoves(
  call: Place<CallExpression>,
  { notable }: Analysis,
  { originOf, isForCoverage }: RelocationOptions,
): Move[] {
  const [list, , member] = call.node.arguments;
  let type: Class | undefined;
  for (const node of notable) {
    const isClass = node.type === "ClassDeclaration" || node.type === "ClassExpression";
    if (isClass && node.end <= call.node.start && node.end > (type?.end ?? 0)) type = node;
  }
  let statement: Place = call;
  while (statement.parent && statement.key !== "body") statement = statement.parent;
  const siblings = (statement.parent?.node as Partial<Program> | undefined)?.body;
  const holder = Array.isArray(siblings)
    ? siblings.find(({ start, end }) => type && start <= type.start && type.end <= end)
    : undefined;
  if (list?.type !== "ArrayExpression" || !type || !holder) return [];

  const { body, id } = type;
  return list.elements.flatMap((node): Move[] => {
    const origin = node && originOf(node.start);
    if (!origin || /^_decorate(Param|Metadata)\d*$/.test(rootName(node) ?? "") || needsItsFunction(node)) return [];
    const nodes = nodesIn(node);
    // All that a coverage tool can find unused is a function, and any other would only take room.
    if (isForCoverage && !nodes.some((one) => /Function/.test(one.type))) return [];
    if (nodes.some((one) => one.type === "ClassExpression" || one.type === "ClassDeclaration")) return [];
    if (!member) return [{ node, to: holder.start, around: (name) => [`${name}=()=>`, ";"] }];
    // Within a class that a decorator may replace, its name means the original.
    if (type.type === "ClassExpression" && nodes.some((one) => one.type === "Identifier" && one.name === id?.name))
      return [];
    const following = body.body.find((one) => isAfter(originOf("key" in one ? one.key.start : one.start), origin));
    return [{ node, to: following?.start ?? body.end - 1, around: (name) => [`static{${name}=()=>`, "}"] }];
  });
}

function isAfter(a: Position | undefined, b: Position): boolean {
  return a !== undefined && (a.line > b.line || (a.line === b.line && a.column > b.column));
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

/** esbuild gathers the decorators of a class's members before it, as `_name_dec = […]`. */
function standardDecoratorLists({ topLevel }: Analysis): Node[] {
  return topLevel.flatMap(({ node, role, parent }) =>
    role === "write" && /^_.*_dec\d*$/.test(node.name) && parent ? [parent.node] : [],
  );
}

/**
 * Enums and the calls that apply decorators are much longer than their source. For a coverage tool they move behind its
 * last line, so that the code after them keeps its offsets.
 */
function longCode(program: Program, beginsEnum: (offset: number) => boolean): Move[] {
  const nodes = program.body.flatMap((statement): Node[] => {
    const declaration = (statement.type === "ExportNamedDeclaration" && statement.declaration) || statement;
    if (declaration.type === "VariableDeclaration" && beginsEnum(statement.start))
      return declaration.declarations.flatMap(({ init }) => init ?? []);
    if (statement.type !== "ExpressionStatement") return [];
    let call: Node = statement.expression;
    while (call.type === "AssignmentExpression") call = call.right;
    const isGenerated = /^(_decorate\d*|__decorat\w+|__runInitializers)$/.test(rootName(call) ?? "");
    return isGenerated && !needsItsFunction(statement.expression) ? [statement.expression] : [];
  });
  return nodes.map((node) => ({ node, to: Infinity, around: (name) => [`function ${name}(){return `, "}"] }));
}
