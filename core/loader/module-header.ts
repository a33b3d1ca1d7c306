/** The imports and exports that oxc's module transform hoists to the top of its output. */
export interface ModuleHeader {
  /** Where the module's own statements begin. */
  readonly end: number;
  readonly imports: readonly { variable: string; specifier: string; names: string[]; star: boolean }[];
  /** Each name as a string literal, and the expression that gives its value. */
  readonly exports: readonly { literal: string; expression: string }[];
}

const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g;
const LITERAL = `(?:${STRING.source})`;
const SKIPPED = new RegExp(String.raw`\s+|//.*|/\*[\s\S]*?\*/|^#!.*|${LITERAL};`, "y");
const EXPORT = new RegExp(
  String.raw`Object\.defineProperty\(__vite_ssr_exports__, (${LITERAL}), \{[^{]*\{\s*return (.*);\s*\}\s*\}\);`,
  "y",
);
const IMPORT = new RegExp(
  String.raw`const (__vite_ssr_import_\d+__) = await __vite_ssr_import__\((${LITERAL})((?:${LITERAL}|[^"')])*)\);` +
    String.raw`(\s*__vite_ssr_exportAll__\(\1\);)?`,
  "y",
);

export function readHeader(code: string): ModuleHeader {
  const imports: ModuleHeader["imports"][number][] = [];
  const exports: ModuleHeader["exports"][number][] = [];
  let offset = 0;
  let end = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = offset;
    const found = pattern.exec(code);
    if (found) offset = pattern.lastIndex;
    return found;
  };

  for (;;) {
    if (take(SKIPPED)) continue;
    const exported = take(EXPORT);
    const imported = exported ? null : take(IMPORT);
    if (exported) exports.push({ literal: exported[1] as string, expression: exported[2] as string });
    else if (imported) {
      const [, variable = "", specifier = "", names = "", star] = imported;
      const listed = names.match(STRING) ?? [];
      imports.push({ variable, specifier: unquote(specifier), names: listed.map(unquote), star: star !== undefined });
    } else return { end, imports, exports };
    end = offset;
  }
}

export function unquote(literal: string): string {
  const escapes = /\\(?:x(\w{2})|u(\w{4})|(.))/g;
  return literal
    .slice(1, -1)
    .replace(escapes, (_, byte, unit, plain) => plain ?? String.fromCharCode(Number.parseInt(byte ?? unit, 16)));
}
