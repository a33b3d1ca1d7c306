import { liveReference } from "./references.js";
import type { Compiled } from "./types.js";

/** What is known of an ES module only when it is linked. */
export interface Linkage {
  /** Which of its imports are read through a getter, as their value can change or is not there yet. */
  readonly live: readonly boolean[];
  /** Its exports are needed before it runs, as in a cycle. It is then a generator, which pauses after declaring them. */
  readonly isEarly: boolean;
}

/** What stands before a file's own code, on one line. It is short, as the code's offsets have to make up for it. */
export function headerOf({ format, prefix, isStrict }: Pick<Compiled, "format" | "prefix" | "isStrict">): string {
  return `${isStrict ? '"use strict";' : ""}${format === "commonjs" ? "" : `${prefix}.x(${prefix}e);`}\n`;
}

/**
 * Whether the function that `assemble` describes is the module itself. It then has its imports as further parameters,
 * and gives the values of its exported variables; for one that can change, a getter.
 */
export function isDirect({ format, prelude, imports }: Compiled, { isEarly }: Linkage): boolean {
  // V8 takes no parameter whose name has a surrogate pair.
  const hasOddName = imports.some(({ variable }) => /[\ud800-\udfff]/.test(variable));
  return format === "commonjs" || !(isEarly || format === "async" || prelude || hasOddName);
}

/**
 * A function of the file's ambient names and its helper object. Unless it `isDirect`, it gives the module's function,
 * and the function that sets its imports.
 */
export function assemble(compiled: Compiled, linkage: Linkage): { parameters: string[]; body: string } {
  const { format, prefix, prelude, imports, variables, ambient } = compiled;
  const parameters = [...ambient, prefix];
  if (format === "commonjs") return { parameters, body: headerOf(compiled) + compiled.code };

  const code = linked(compiled, linkage);
  const names = imports.map(({ variable, getter }, index) => (linkage.live[index] ? getter : variable));
  const exporter = `function ${prefix}e(){return[${variables.map(({ variable }) => `()=>${variable}`)}]}var ${prefix}v`;
  if (isDirect(compiled, linkage)) {
    const values = variables.map(({ variable, kind }) => (kind === "mutable" ? `()=>${variable}` : variable));
    return { parameters: [...parameters, ...names], body: `${headerOf(compiled)}${code}${exporter};return[${values}]` };
  }

  // The body of a class is strict.
  const header = `class ${prefix}m{${format === "async" ? "async " : ""}${linkage.isEarly ? "*m(){yield " : "m(){"}${prefix}.x(${prefix}e);\n`;
  const setters = names.map((name, index) => `${name}=${prefix}a[${index}]`);
  const declaration = names.length > 0 ? `let ${names};` : "";
  return {
    parameters,
    body: `${header}${code}${exporter}}}\n${prelude}\n${declaration}return[${prefix}m.prototype.m,${prefix}a=>{${setters}}]`,
  };
}

function linked({ code, references, imports }: Compiled, { live, isEarly }: Linkage): string {
  const parts: string[] = [];
  let from = 0;
  for (const [offset, index, usage] of references) {
    const imported = imports[index];
    // Outside a cycle, no importer can read an exported `let` too early, and the check for that would slow its getter.
    if (usage === "let" ? isEarly : !live[index]) continue;
    const [old, text] =
      imported && usage !== "let" ? [imported.variable, liveReference(imported, usage)] : ["let", "var"];
    parts.push(code.slice(from, offset), text.padEnd(old.length));
    // Text that is longer than the name takes the spaces after it.
    from = offset + old.length;
    while (from < offset + text.length && code[from] === " ") from++;
  }
  return parts.join("") + code.slice(from);
}
