import type { Class } from "oxc-parser";
import { nodesIn, type Program, rootName } from "./syntax-tree.js";
import type { TypeScriptOptions } from "./types.js";

/**
 * How a file's decorators are called. `both` is for class decorators alone: they get the standard's context, and the
 * class gets the metadata of `experimentalDecorators`.
 */
export type DecoratorStyle = "experimental" | "standard" | "both";

export interface DecoratorChoice {
  readonly style: DecoratorStyle;
  readonly hasMetadata: boolean;
  /** oxc leaves out the decorators of a class expression, which only the standard has. */
  readonly isInExpression?: boolean;
  readonly hasClassDecorator?: boolean;
  /** Where a parameter has a decorator in a file whose other decorators are standard ones. */
  readonly clashAt?: number | undefined;
}

/** These inject by the types of a constructor's parameters. */
const INJECTORS = new Set(["bundlehost", "tsyringe"]);

/**
 * `tsconfig.json` decides, but our decorators and tsyringe's work with any, and the code can leave no choice. Without a
 * `tsconfig.json`, decorators are experimental ones unless the code shows otherwise.
 */
export function chooseDecorators(source: Program, given: TypeScriptOptions | undefined): DecoratorChoice | undefined {
  const options = given?.experimentalDecorators === undefined ? undefined : given;
  const origins = new Map<string | undefined, string>();
  for (const statement of source.body) {
    if (statement.type !== "ImportDeclaration") continue;
    for (const { local } of statement.specifiers) origins.set(local.name, statement.source.value);
  }
  const importsInjector = [...origins.values()].some((specifier) => INJECTORS.has(specifier));
  let hasAny = false;
  let hasClassDecorator = false;
  let isInExpression = false;
  let isInjected = false;
  let mayBeInjected = false;
  let hasMember = false;
  let looksStandard = false;
  let parameterAt: number | undefined;
  for (const node of nodesIn(source)) {
    if (node.type === "Identifier" && /^(Class\w*)?DecoratorContext$/.test(node.name)) looksStandard = true;
    if (node.type === "ClassExpression")
      isInExpression ||= [node, ...node.body.body].some(
        (one) => "decorators" in one && (one.decorators?.length ?? 0) > 0,
      );
    const decorators = ("decorators" in node && node.decorators) || [];
    if (decorators.length === 0) continue;
    hasAny = true;
    const from = decorators.map(({ expression }) => origins.get(rootName(expression)) ?? "");
    isInjected ||= from.some((specifier) => INJECTORS.has(specifier));
    if (node.type === "ClassDeclaration" || node.type === "ClassExpression") {
      hasClassDecorator = true;
      // Another file or bundle may export ours again, or wrap it.
      mayBeInjected ||= (importsInjector || from.some(Boolean)) && hasConstructorParameters(node);
    } else if (/^(TSAbstract)?(MethodDefinition|PropertyDefinition|AccessorProperty)$/.test(node.type)) {
      hasMember = true;
      looksStandard ||= node.type === "AccessorProperty";
    } else parameterAt ??= node.start;
  }

  if (!hasAny) return undefined;
  if (isInExpression && parameterAt === undefined)
    return {
      style: options?.experimentalDecorators ? "experimental" : "standard",
      hasMetadata: false,
      isInExpression,
      hasClassDecorator,
    };
  const hasMetadata = !options || options.emitDecoratorMetadata || isInjected || mayBeInjected;
  if (options?.experimentalDecorators) return { style: "experimental", hasMetadata };
  if (parameterAt !== undefined)
    return { style: "experimental", hasMetadata, clashAt: looksStandard && options ? parameterAt : undefined };
  if (!looksStandard && (!options || (isInjected && hasMember))) return { style: "experimental", hasMetadata };
  return !hasMember && (isInjected || mayBeInjected)
    ? { style: "both", hasMetadata }
    : { style: "standard", hasMetadata: false, hasClassDecorator };
}

/**
 * Without `strictNullChecks`, tsc's metadata for `Date | null` is that of `Date`. oxc does so only for primitive types, so
 * this gives the text with spaces in place of the rest.
 */
export function withoutNullTypes(text: string, source: Program): string {
  const characters = text.split("");
  for (const node of nodesIn(source)) {
    const types = node.type === "TSUnionType" ? node.types : [];
    const [kept, ...others] = types.filter(({ type }) => type !== "TSNullKeyword" && type !== "TSUndefinedKeyword");
    if (kept?.type !== "TSTypeReference" || others.length > 0) continue;
    const blank = (from: number, to: number): void => {
      for (let at = from; at < to; at++) characters[at] = (characters[at] as string).replace(/\S/, " ");
    };
    blank(node.start, kept.start);
    blank(kept.end, node.end);
  }
  return characters.join("");
}

function hasConstructorParameters({ body }: Class): boolean {
  return body.body.some(
    (member) => member.type === "MethodDefinition" && member.kind === "constructor" && member.value.params.length > 0,
  );
}
