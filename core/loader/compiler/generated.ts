import type { Analysis } from "./scopes.js";
import type { OriginOf } from "./source-map.js";
import type { Node, Program } from "./syntax-tree.js";
import type { Span } from "./tokens.js";

// What to do about the code that the compilers add, and that has no place in the source.

/** esbuild declares its helpers at the top, where they would push the source's first line to the right. */
export function helpersOf(program: Program, originOf: OriginOf): Span | undefined {
  const isHelper = (statement: Node): boolean =>
    statement.type === "VariableDeclaration" &&
    !originOf(statement.start) &&
    statement.declarations.every(({ id }) => id.type === "Identifier" && id.name.startsWith("__"));
  const count = program.body.findIndex((statement) => !isHelper(statement));
  const last = program.body[count - 1];
  return last && { start: 0, end: last.end, text: "" };
}

/** esbuild renames a decorated class that refers to itself, or has no name. This gives each its name back. */
export function restoreClassNames({ classes }: Analysis, source: string, prefix: string): Span[] {
  const words = new Set(source.match(/[\p{ID_Continue}$]+/gu));
  return classes.flatMap(({ node }) => {
    if (!node.id || words.has(node.id.name)) return [];
    const given = node.id.name.replace(/^_/, "");
    const name = [given, given.replace(/\d+$/, "")].find((one) => words.has(one)) ?? "default";
    const start = node.body.start + 1;
    return { start, end: start, text: `static{${prefix}.name(this,${JSON.stringify(name)})}` };
  });
}
