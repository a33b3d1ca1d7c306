import type { ModuleSyntax } from "./module-syntax.js";
import type { Analysis, Place, Reference } from "./scopes.js";
import type { Span } from "./tokens.js";
import type { Imported, ImportedVariable, Usage } from "./types.js";

/** What stands in for a use of an imported variable whose value can change. */
export function liveReference({ variable, getter }: ImportedVariable, usage: Usage): string {
  if (usage === "shorthand") return `${variable}:${getter}()`;
  return usage === "new" ? `(${getter}())` : `${getter}()`;
}

/**
 * Marks the uses of imported variables. In TypeScript, it also notes which imports may be types: the compiler sees one
 * file, and so keeps an import that is only exported again, or named in decorator metadata.
 */
export function markReferences(syntax: ModuleSyntax, { topLevel }: Analysis, prefix: string, isTyped: boolean): Span[] {
  const { imports, requests, exports } = syntax;
  if (requests.length === 0) return [];
  const indexes = new Map(imports.map(({ variable }, index) => [variable, index]));
  const metadataHelper = imports.find(({ request }) =>
    requests[request]?.specifier.endsWith("/helpers/decorateMetadata"),
  );
  const values = new Set<Imported>();
  const spans: Span[] = [];
  for (const reference of topLevel) {
    const { node, parent, key, role } = reference;
    const imported = indexes.get(node.name) ?? -1;
    const variable = imports[imported];
    if (!variable || (isTyped && parent?.node.type === "ExportDefaultDeclaration")) continue;
    const usage = usageOf(reference);
    const { start, end } = node;
    if (role === "write") {
      spans.push({ start, end, text: `${usage === "shorthand" ? `${node.name}:` : ""}${prefix}.constant` });
      continue;
    }
    spans.push({
      start,
      end,
      text: node.name,
      reference: { imported, usage },
    });
    const test = metadataHelper && typeTestAround(reference, metadataHelper.variable);
    if (!test) values.add(variable);
    else if (start === test.alternate.start)
      spans.push(
        { start: test.start, end: start, text: `${prefix}.type(()=>` },
        { start: test.end, end: test.end, text: ")" },
      );
    if (isTyped && variable.name === undefined && key === "callee" && parent) variable.isCalled = true;
  }
  if (!isTyped) return spans;

  const taken: Imported[] = [...imports, ...exports.flatMap(([, value]) => (typeof value === "number" ? [] : [value]))];
  for (const one of taken) {
    const request = requests[one.request];
    one.mayBeType = !values.has(one);
    if (request) request.mayBeTypes = (request.mayBeTypes ?? true) && one.mayBeType;
  }
  return spans;
}

function usageOf(reference: Reference): Usage {
  const holder =
    reference.parent?.node.type === "AssignmentPattern" && reference.key === "left" ? reference.parent : reference;
  if (holder.parent?.node.type === "Property" && holder.parent.node.shorthand) return "shorthand";
  let place: Place = reference;
  while (place.parent && (place.key === "object" || place.key === "tag")) place = place.parent;
  return place.key === "callee" && place.parent?.node.type === "NewExpression" ? "new" : "plain";
}

/** oxc writes a type of which it knows only the name as `typeof T === "undefined" ? Object : T`. */
function typeTestAround(
  reference: Reference,
  helper: string,
): { start: number; end: number; alternate: { start: number } } | undefined {
  let place: Place | undefined = reference.parent;
  while (place && /^(Member|Unary|Binary|Logical)Expression$/.test(place.node.type)) place = place.parent;
  if (place?.node.type !== "ConditionalExpression") return undefined;
  const call = (place.parent?.node.type === "ArrayExpression" ? place.parent : place).parent?.node;
  const isMetadata =
    call?.type === "CallExpression" && call.callee.type === "Identifier" && call.callee.name === helper;
  return isMetadata ? place.node : undefined;
}
