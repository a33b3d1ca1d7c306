import { dirname, extname } from "node:path";
import { liesInPackages } from "../../files/containment.js";
import { decodeText } from "../../files/decode.js";
import { hashOf } from "../../files/hash.js";
import { readBytes } from "../../files/read.js";
import type { Channel } from "../../isolation/channel.js";
import { compile } from "../../loader/compiler/compile.js";
import { compileJson } from "../../loader/compiler/json.js";
import { type Compiled, type CompileOptions, isTypeScript } from "../../loader/compiler/types.js";
import { unsupportedFile } from "../../loader/errors.js";
import type { Syntax } from "../../loader/modules/evaluate.js";
import { CODE } from "../../loader/resolution/paths.js";
import { bytes, LIMITS, pastLimit } from "../limits.js";
import type { RelayData, RelayOperations } from "../protocol.js";
import { type Place, Reach } from "./reach.js";

/** Finds and compiles the guest's modules. It is done in the sandbox's own thread, as a stranger chooses the input. */
export class Modules {
  readonly #data: RelayData;
  readonly #host: Channel<RelayOperations>;
  readonly #beat: () => void;
  readonly #reach: Reach;
  readonly #known: Map<string, string>;
  /** By file, those that an import has led to. The guest can have no others. */
  readonly #reached = new Map<string, Place>();
  #size = 0;

  constructor(data: RelayData, host: Channel<RelayOperations>, beat: () => void) {
    this.#data = data;
    this.#host = host;
    this.#beat = beat;
    this.#reach = new Reach(data);
    this.#known = new Map(data.known);
    for (const [key, value] of data.known) this.#size += key.length + value.length;
  }

  /** As in `Questions`. The activator's importer is the empty string. */
  resolve(specifier: string, importer: string, syntax: Syntax, mayBeTypes: boolean): string | undefined {
    const from = this.#reached.get(importer);
    const found = this.#once(`${syntax}\0${mayBeTypes}\0${from?.file}\0${specifier}`, () =>
      JSON.stringify(this.#reach.find(specifier, from, syntax, mayBeTypes) ?? null),
    );
    const place = JSON.parse(found) as Place | null;
    if (place?.file) this.#reached.set(place.file, place);
    return place?.file;
  }

  compiled(file: string): string {
    const isNew = !this.#known.has(file);
    const json = this.#compiled(file);
    if (isNew && !liesInPackages(file, this.#reach.root)) this.#readAhead(file);
    return json;
  }

  #compiled(file: string): string {
    const place = this.#reached.get(file);
    if (!place) throw new TypeError("no import has led to that file");
    return this.#once(file, () => this.#compile(place));
  }

  /** What the bundle imports later must be what it would have got now, whatever is saved in between. */
  #readAhead(entry: string): void {
    const files = new Set([entry]);
    for (const file of files) {
      try {
        const { requests, later } = JSON.parse(this.#compiled(file)) as Compiled;
        const imports = [
          ...requests.map(({ specifier, mayBeTypes }) => [specifier, "import", mayBeTypes === true] as const),
          ...later.map(([specifier, syntax]) => [specifier, syntax, false] as const),
        ];
        for (const [specifier, syntax, mayBeTypes] of imports.filter(([one]) => one.startsWith("."))) {
          const found = this.resolve(specifier, file, syntax, mayBeTypes);
          if (found && !this.#known.has(found)) files.add(found);
        }
      } catch {
        // It is raised when that file is imported.
      }
    }
  }

  #once(key: string, make: () => string): string {
    const known = this.#known.get(key);
    if (known !== undefined) return known;
    const { name } = this.#data.manifest;
    const value = make();
    if (this.#known.size >= LIMITS.imports) throw pastLimit(name, `${LIMITS.imports} imports`, "import less");
    if (this.#size + key.length + value.length > LIMITS.codeBytes)
      throw pastLimit(name, `${bytes(LIMITS.codeBytes)} of code`, "import less");
    this.#size += key.length + value.length;
    this.#known.set(key, value);
    this.#host.notify("remember", key, value);
    // Our work is not the guest's computing.
    this.#beat();
    return value;
  }

  #compile({ file, root }: Place): string {
    const { manifest, kept } = this.#data;
    const extension = extname(file).toLowerCase();
    if (extension !== ".json" && !CODE.test(extension)) throw unsupportedFile(manifest.name, file);
    const content = kept.get(file) ?? readBytes(file, { maxBytes: LIMITS.fileBytes });
    const text = decodeText(content, file);
    if (extension === ".json") return JSON.stringify(compileJson(file, text, manifest.name));

    const options: CompileOptions = {
      isInModulePackage: this.#reach.lookups.packageAround(dirname(file))?.json.type === "module",
      typescript: isTypeScript(file) ? this.#reach.tsconfigOf({ file, root })?.options : undefined,
    };
    const key = [`sandboxed module${extension} ${JSON.stringify(options)}`, hashOf(content)] as const;
    const cached = this.#host.callBlocking("cached", ...key);
    if (cached !== undefined) return cached;
    const json = JSON.stringify(compile(file, text, manifest.name, options));
    if (this.#size + json.length <= LIMITS.codeBytes) this.#host.notify("cache", ...key, json);
    return json;
  }
}
