import type { BundleError } from "bundlehost";
import { Entry, type Fields, Findings, type ImportFile, isEmpty, isRecord, uuidFor } from "bundlehost.items";

/** One row of a Django dump. */
export interface Row {
  /** Without its app: `valuedomain`. */
  readonly model: string;
  /** As written: `aristotle_mdr.valuedomain`. */
  readonly label: string;
  readonly pk: string;
  readonly index: number;
  readonly fields: Fields;
}

/** The rows of a dump, by model. Those that nobody has taken in the end are reported. */
export class Dump {
  readonly findings: Findings;
  readonly #models = new Map<string, Row[]>();

  constructor(file: ImportFile) {
    this.findings = new Findings(file);
    let index = 0;
    for (const value of file.entries()) {
      const entry = new Entry(value, [index], this.findings, "row");
      const label = entry.word("model") ?? entry.missing("model", "aristotle_mdr.dataelement");
      const fields = entry.take("fields") ?? {};
      if (!isRecord(fields)) throw entry.error("fields", "fields must be a mapping", "dump the registry again");
      const model = label.slice(label.lastIndexOf(".") + 1).toLowerCase();
      const filled = Object.fromEntries(Object.entries(fields).filter(([, field]) => !isEmpty(field)));
      const row = { model, label, pk: entry.word("pk") ?? `row ${index}`, index: index++, fields: filled };
      this.#models.get(model)?.push(row) ?? this.#models.set(model, [row]);
    }
  }

  take(model: string): Row[] {
    const rows = this.#models.get(model) ?? [];
    this.#models.delete(model);
    return rows;
  }

  /** The models not yet taken, with their rows. */
  remaining(): [string, readonly Row[]][] {
    return [...this.#models];
  }

  /** The fields of a row, and of those that it extends, to be taken one by one. */
  entry(row: Row, ...others: readonly (Row | undefined)[]): Entry {
    const fields = Object.assign({}, row.fields, ...others.map((other) => other?.fields));
    return new Entry(fields, [row.index, "fields"], this.findings, `${row.label} row`);
  }

  /** What a key of the dump refers to; if the dump lacks it, that is reported. */
  follow<T>(entry: Entry, key: string, pk: string | undefined, known: ReadonlyMap<string, T>): T | undefined {
    if (pk === undefined) return undefined;
    const found = known.get(pk);
    if (found !== undefined) return found;
    const summary = `${key} refers to ${pk}, which this dump lacks; the reference is left out`;
    this.findings.warn([...entry.path, key], summary, () => "dump the whole registry, with its users, to keep it", key);
    return undefined;
  }

  /** `follow` for the key that an entry holds. */
  reference<T>(entry: Entry, key: string, known: ReadonlyMap<string, T>): T | undefined {
    return this.follow(entry, key, entry.word(key), known);
  }

  finish(): BundleError[] {
    for (const [first, ...others] of this.#models.values()) {
      if (!first) continue;
      const rows = others.length === 0 ? "1 row" : `${others.length + 1} rows`;
      const summary = `left out ${rows} of ${first.label}, a model that is unknown here`;
      this.findings.warn([first.index], summary, () => "keep the dump if you need them");
    }
    return this.findings.warnings();
  }
}

/** The row's UUID. Older dumps have none, and their keys repeat from one registry to the next, so more goes into it. */
export function identify(row: Row, entry: Entry): string {
  return uuidFor(entry.word("uuid") ?? JSON.stringify([row.model, row.pk, row.fields.created ?? row.fields.name]));
}
