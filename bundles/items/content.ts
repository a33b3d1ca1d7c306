import { type BundleError, type Location, token } from "bundlehost";
import type { Catalogue } from "./catalogue.js";
import type { Fields, Item } from "./item.js";
import type { State } from "./status.js";

export interface Authority {
  readonly id: string;
  readonly name: string;
  readonly definition?: string;
  /** An item is locked, or public, when a current status is at or above these. */
  readonly lockedState: State;
  readonly publicState: State;
  /** User names. */
  readonly registrars: readonly string[];
  readonly managers: readonly string[];
  /** What else its file said of it, to be kept and written back. */
  readonly extra?: Fields;
}

export interface Workgroup {
  readonly id: string;
  readonly name: string;
  readonly definition?: string;
  readonly archived?: boolean;
  /** User names. */
  readonly viewers: readonly string[];
  readonly submitters: readonly string[];
  readonly stewards: readonly string[];
  readonly managers: readonly string[];
  readonly extra?: Fields;
}

export interface User {
  /** What they log in with. */
  readonly name: string;
  readonly fullName?: string;
  readonly email?: string;
  readonly superuser?: boolean;
  readonly disabled?: boolean;
  /** In the store's own notation. Without one, they cannot log in. */
  readonly passwordHash?: string;
  readonly extra?: Fields;
}

export interface RuleSet {
  /** The id of its authority; without one, it holds registry-wide. */
  readonly authority?: string;
  /** A rule file, as typed. */
  readonly text: string;
}

/** All that a registry holds beside its items. */
export interface Directory {
  readonly users: readonly User[];
  readonly authorities: readonly Authority[];
  readonly workgroups: readonly Workgroup[];
  readonly ruleSets: readonly RuleSet[];
}

/** All that a file holds. Ids are unique. A link, authority, workgroup or user may be one that the file lacks. */
export interface Content extends Directory {
  readonly items: readonly Item[];
  /** What was left out or looks wrong, for people to read. */
  readonly warnings: readonly BundleError[];
}

/** A file that is to be imported. */
export interface ImportFile {
  readonly path: string;
  readonly text: string;
  /** It as YAML or JSON, but in a large file the lists at the top hold their first entry alone. Throws if it is neither. */
  outline(): unknown;
  /** Every entry of the list under this top-level key, or of the list that the file is, read one at a time. */
  entries(key?: string): Iterable<unknown>;
  /** Where a value is, by keys and list indexes from the top. */
  locate(path: readonly (string | number)[]): Location;
}

/** Reads one file format. The best-ranked importer that accepts a file gets it; the shipped ones rank below 0. */
export interface Importer {
  /** Such as "an Aristotle dump". */
  readonly label: string;
  accepts(file: ImportFile): boolean;
  read(file: ImportFile, catalogue: Catalogue): Content | Promise<Content>;
}

export const Importer = token<Importer>("items.importer");
