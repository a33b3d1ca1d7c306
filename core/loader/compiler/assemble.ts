import { liveReference } from "./references.js";
import type { Compiled } from "./types.js";

/** What is known of an ES module only when it is linked. */
export interface Linkage {
  /** Which of its imports are read through a getter, as their value can change or is not there yet. */
  readonly live: readonly boolean[];
  /** Its exports are needed before it runs, as in a cycle. It is then a generator, which pauses after declaring them. */
  readonly isEarly: boolean;
}

/** What stands before a file's own code. It is short, as the code's offsets have to make up for it. */
export function headerOf(
  { format, prefix, isStrict }: Pick<Compiled, "format" | "prefix" | "isStrict">,
  isEarly = false,
): string {
  if (format === "commonjs") return isStrict ? '"use strict";\n' : "\n";
  // The body of a class is strict.
  const keyword = format === "async" ? (isEarly ? "async" : "async ") : "";
  return `class ${prefix}m{${keyword}${isEarly ? "*m(){yield " : "m(){"}${prefix}e();\n`;
}

/**
 * The body of a function of the file's ambient names and its helper object. For CommonJS, that function is the module.
 * For an ES module, it gives the module's function, and the function that sets its imports.
 */
export function assemble(compiled: Compiled, { live, isEarly }: Linkage): string {
  const { format, prefix, prelude, imports, variables } = compiled;
  const header = headerOf(compiled, isEarly);
  if (format === "commonjs") return header + compiled.code;

  const extra = header.length - headerOf(compiled).length;
  let code = live.includes(true) ? withLiveReferences(compiled, live) : compiled.code;
  // The lines of the import statements are blank by now, and make up for a longer header.
  for (let left = extra; left > 0 && /^[\s;]*? (?= *\n)/.test(code); left--) code = code.replace(/ (?= *\n)/, "");
  const names = imports.map(({ variable, getter }, index) => (live[index] ? getter : variable));
  const getters = variables.map(({ variable }) => `()=>${variable}`);
  const setters = names.map((name, index) => `${name}=${prefix}a[${index}]`);
  return (
    `${header}${code}function ${prefix}e(){${prefix}.export([${getters}])}}}\n${prelude}\n` +
    `let ${[`${prefix}v`, ...names]};return[${prefix}m.prototype.m,${prefix}a=>{${setters}}]`
  );
}

function withLiveReferences({ code, references, imports }: Compiled, live: readonly boolean[]): string {
  const parts: string[] = [];
  let from = 0;
  for (const [offset, index, usage] of references) {
    const imported = imports[index];
    if (!imported || !live[index]) continue;
    const text = liveReference(imported, usage).padEnd(imported.variable.length);
    parts.push(code.slice(from, offset), text);
    // Text that is longer than the name takes the spaces after it.
    from = offset + imported.variable.length;
    while (from < offset + text.length && code[from] === " ") from++;
  }
  return parts.join("") + code.slice(from);
}
