// Reads the .d.ts files that tsc emits without comments, in which only a statement's first line begins with a word.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const LIST = /^(import|export) (?:type )?\{([^}]*)\}(?: from "([^"]+)")?;$/;
const STAR = /^export (?:type )?\* from "([^"]+)";$/;
const DECLARATION =
  /^(export )?(?:declare )?(?:abstract )?(?:class|interface|type|const|function|enum|namespace) (\w+)/;
const REFERENCE = /import\("([^"]+)"\)\.(\w+)|"[^"]*"|(?<![\w#])(?<!\w\.)(\w+)\b(?!\??[:(])/g;

/** A declaration is `{ name, text, file }`. All statements of one name, such as a token and its type, make one. */
export class Declarations {
  #modules = new Map();

  /** By the name under which the module exports them. */
  exportsOf(file) {
    const { exported, stars } = this.#module(file);
    const own = [...exported].map(([name, link]) => [name, this.#follow(file, link) ?? foreign(link)]);
    return new Map([...stars.flatMap((from) => [...this.exportsOf(pathOf(file, from))]), ...own]);
  }

  /** The declarations of this package that one refers to. */
  usedBy({ file, source = "" }) {
    return [...source.matchAll(REFERENCE)].flatMap(
      ([, from, imported, local]) => this.#follow(file, { from, name: imported ?? local }) ?? [],
    );
  }

  #follow(file, { from, name }) {
    if (from === undefined) {
      const { declared, imported } = this.#module(file);
      return declared.get(name) ?? (imported.has(name) ? this.#follow(file, imported.get(name)) : undefined);
    }
    return from.startsWith(".") ? this.exportsOf(pathOf(file, from)).get(name) : undefined;
  }

  #module(file) {
    if (!this.#modules.has(file)) this.#modules.set(file, parse(file));
    return this.#modules.get(file);
  }
}

function parse(file) {
  const module = { declared: new Map(), imported: new Map(), exported: new Map(), stars: [] };
  const statements = readFileSync(file, "utf8").replaceAll("\r\n", "\n").trim();
  for (const statement of statements.split(/\n(?=\w)/)) {
    const [, direction, names, from] = LIST.exec(statement) ?? [];
    const [, isExported, name] = DECLARATION.exec(statement) ?? [];
    if (direction) {
      for (const [, name, alias = name] of names.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g)) {
        module[`${direction}ed`].set(alias, { from, name });
      }
    } else if (name) {
      const earlier = module.declared.get(name)?.source;
      const source = (earlier ? `${earlier}\n` : "") + statement.replace(/^(export )?(declare )?/, "");
      // Where a type is declared is not part of the API.
      module.declared.set(name, { name, file, source, text: source.replace(/import\("\.[^"]*"\)\./g, "") });
      if (isExported) module.exported.set(name, { name });
    } else if (STAR.test(statement)) module.stars.push(STAR.exec(statement)[1]);
    else if (!statement.startsWith("import ")) throw new Error(`${file}: cannot read this statement:\n${statement}`);
  }
  return module;
}

function foreign({ from, name }) {
  return { name, text: `// ${name} of ${from ?? "another package"}` };
}

function pathOf(file, specifier) {
  return join(dirname(file), specifier.replace(/\.js$/, ".d.ts"));
}
