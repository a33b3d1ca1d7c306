import { type Filter, ParsedFilter, propertyOf } from "./filter.js";
import type { CompareNode } from "./filter-parser.js";
import { byRank, type ServiceRecord } from "./record.js";

type Index = Map<unknown, ServiceRecord[]>;

/** Below this many services, a scan is as quick as an index. */
const INDEX_FROM = 16;
const MAX_INDEXES = 32;
const NONE: readonly ServiceRecord[] = [];

/** The services of one name, best first. A property gets an index when an equality filter first asks for it. */
export class Ranking {
  readonly records: ServiceRecord[];
  #indexes: Map<string, Index> | undefined;

  constructor(first: ServiceRecord) {
    this.records = [first];
  }

  add(record: ServiceRecord): void {
    insert(this.records, record);
    if (this.#indexes) for (const [key, index] of this.#indexes) addTo(index, key, record);
  }

  remove(record: ServiceRecord): void {
    this.records.splice(position(this.records, record), 1);
    if (!this.#indexes) return;
    for (const [key, index] of this.#indexes) {
      for (const value of valuesOf(record, key)) {
        const bucket = index.get(value);
        if (bucket && bucket.length > 1) bucket.splice(position(bucket, record), 1);
        else index.delete(value);
      }
    }
  }

  best(filter: Filter | undefined): ServiceRecord | undefined {
    if (!filter) return this.records[0];
    for (const record of this.#candidates(filter)) if (filter.matches(record.properties)) return record;
    return undefined;
  }

  matching(filter: Filter | undefined): ServiceRecord[] {
    return filter ? this.#candidates(filter).filter((record) => filter.matches(record.properties)) : [...this.records];
  }

  #candidates(filter: Filter): readonly ServiceRecord[] {
    let fewest: readonly ServiceRecord[] = this.records;
    if (!(filter instanceof ParsedFilter)) return fewest;
    for (const equality of filter.equalities) {
      if (fewest.length < INDEX_FROM) break;
      const equal = this.#equalTo(equality);
      if (equal.length < fewest.length) fewest = equal;
    }
    return fewest;
  }

  /** The operand's meaning depends on the property's type, so up to three buckets answer. */
  #equalTo({ key, text, number, boolean }: CompareNode): readonly ServiceRecord[] {
    const index = this.#index(key);
    if (!index) return this.records;
    const texts = index.get(text);
    const numbers = Number.isNaN(number) ? undefined : index.get(number);
    const booleans = index.get(boolean);
    if (texts ? !numbers && !booleans : !numbers || !booleans) return texts ?? numbers ?? booleans ?? NONE;
    return [...new Set([texts ?? NONE, numbers ?? NONE, booleans ?? NONE].flat())].sort(byRank);
  }

  #index(key: string): Index | undefined {
    this.#indexes ??= new Map();
    let index = this.#indexes.get(key);
    if (index || this.#indexes.size >= MAX_INDEXES) return index;
    index = new Map();
    for (const record of this.records) addTo(index, key, record);
    this.#indexes.set(key, index);
    return index;
  }
}

function valuesOf(record: ServiceRecord, key: string): Set<unknown> {
  const value = propertyOf(record.properties, key);
  const values: unknown[] = Array.isArray(value) ? value : value === undefined ? [] : [value];
  return new Set(values.map((element) => (typeof element === "bigint" ? Number(element) : element)));
}

function addTo(index: Index, key: string, record: ServiceRecord): void {
  for (const value of valuesOf(record, key)) {
    const bucket = index.get(value);
    if (bucket) insert(bucket, record);
    else index.set(value, [record]);
  }
}

function insert(records: ServiceRecord[], record: ServiceRecord): void {
  const at = position(records, record);
  if (at === records.length) records.push(record);
  else records.splice(at, 0, record);
}

/** Where the record is, or belongs. */
function position(records: readonly ServiceRecord[], record: ServiceRecord): number {
  let low = 0;
  let high = records.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (byRank(records[middle] as ServiceRecord, record) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
