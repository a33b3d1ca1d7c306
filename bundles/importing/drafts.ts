import { BundleError, type Location } from "bundlehost";
import {
  type Catalogue,
  type Content,
  defined,
  type Fields,
  Findings,
  type ImportFile,
  ownFormat,
  uuidFor,
  type Value,
} from "bundlehost.items";

/** An item as bundlehost's own format has it. */
export interface Draft {
  readonly type: string;
  readonly name: string;
  readonly id?: string;
  readonly [key: string]: Value | undefined;
}

export interface Code {
  readonly value?: string;
  readonly meaning?: string;
  readonly definition?: string;
  readonly start_date?: string;
  readonly end_date?: string;
}

/** A function, since finding a line may mean parsing the file again, and is needed only for a message. */
export type Place = () => Location;

/**
 * Gathers the items that an importer makes of a file. They go through the reader of bundlehost's own format, so that
 * ids, links and values are read in one way whatever the format.
 */
export class Drafts {
  readonly #path: string;
  readonly #items: Fields[] = [];
  readonly #keys = new Set<string>();
  readonly #places: Place[] = [];
  readonly #warningPlaces: Place[] = [];
  readonly #findings: Findings;
  readonly #leftOut = new Map<string, number>();

  constructor(path: string) {
    this.#path = path;
    this.#findings = new Findings(this.#asFile(([index]) => this.#warningPlaces[Number(index)]));
  }

  add(draft: Draft, place: Place): void {
    this.#items.push(defined(draft) as Fields);
    this.#places.push(place);
  }

  /** Adds an item whose id depends on `key` alone, unless that has been done, and gives the id. */
  addOnce(key: string, draft: Draft, place: Place): string {
    const id = uuidFor(`${draft.type} ${key}`);
    if (!this.#keys.has(id)) this.add({ ...draft, id }, place);
    this.#keys.add(id);
    return id;
  }

  /** Gives the name by which to link to it. It has no id, as any data type of that name in the store is the same. */
  dataType(name: string | undefined, place: Place): string | undefined {
    if (name === undefined) return undefined;
    const key = name.toLowerCase();
    if (!this.#keys.has(key)) this.add({ type: "DataType", name }, place);
    this.#keys.add(key);
    return name;
  }

  /** A value domain has no column for the definitions of codes, so a conceptual domain gets them. Gives its id. */
  meanings(key: string, listName: string, codes: readonly Code[], place: Place): string | undefined {
    if (!codes.some(({ definition }) => definition)) return undefined;
    const rows = codes.map(({ value, meaning, definition }) => defined({ name: meaning ?? value, definition }));
    const draft = { type: "ConceptualDomain", name: `${listName} (meanings)`, value_meanings: rows as Fields[] };
    return this.addOnce(key, draft, place);
  }

  /** The rows of a value domain's table; nothing if there are no codes. */
  rows(codes: readonly Code[]): Fields[] | undefined {
    return codes.length > 0 ? codes.map(({ definition: _, ...row }) => defined(row) as Fields) : undefined;
  }

  /** Warnings of one `kind` are counted, and the first is shown. */
  warn(place: Place, summary: string, fix: string, kind: string = summary): void {
    this.#findings.warn([this.#warningPlaces.push(place) - 1], summary, () => fix, kind);
  }

  /** Counts something that no field can hold. One warning names all such things. */
  leaveOut(what: string): void {
    this.#leftOut.set(what, (this.#leftOut.get(what) ?? 0) + 1);
  }

  warnings(): BundleError[] {
    const counts = [...this.#leftOut].map(([what, count]) => `${what} (${count})`);
    if (counts.length === 0) return this.#findings.warnings();
    const reason = [...counts.slice(0, 50), ...(counts.length > 50 ? [`and ${counts.length - 50} more`] : [])];
    const details = { location: { file: this.#path }, reason: reason.join(", ") };
    const leftOut = new BundleError("ITEMS_WARNING", "no field holds these, so they are left out", details);
    return [...this.#findings.warnings(), leftOut];
  }

  async content(catalogue: Catalogue): Promise<Content> {
    const content = await ownFormat.read(
      this.#asFile(([index]) => this.#places[Number(index)]),
      catalogue,
    );
    return { ...content, warnings: [...this.warnings(), ...content.warnings] };
  }

  #asFile(placeOf: (path: readonly (string | number)[]) => Place | undefined): ImportFile {
    return {
      path: this.#path,
      bytes: new Uint8Array(),
      choices: {},
      text: "",
      outline: () => this.#items,
      entries: () => this.#items,
      locate: (path) => placeOf(path)?.() ?? { file: this.#path },
    };
  }
}
