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

export const REVIEW_OUTCOMES = ["open", "accepted", "rejected", "withdrawn"] as const;

export interface ReviewComment {
  readonly by?: string;
  readonly created?: string;
  readonly text: string;
}

/** A request that an authority give some items a status. People are user names, and times are ISO 8601. */
export interface Review {
  readonly id: string;
  readonly authority: string;
  readonly state: State;
  /** The day from which the status is to hold; by default, that of its acceptance. */
  readonly date?: string;
  /** Ids: the items that were submitted, and those of their parts that are to get the status with them. */
  readonly items: readonly string[];
  readonly parts: readonly string[];
  readonly message?: string;
  readonly requester?: string;
  readonly created?: string;
  readonly outcome: (typeof REVIEW_OUTCOMES)[number];
  /** Who closed it, when, and with what words. */
  readonly closedBy?: string;
  readonly closed?: string;
  readonly response?: string;
  readonly comments: readonly ReviewComment[];
}

/** All that a registry holds beside its items. */
export interface Directory {
  readonly users: readonly User[];
  readonly authorities: readonly Authority[];
  readonly workgroups: readonly Workgroup[];
  readonly ruleSets: readonly RuleSet[];
  readonly reviews?: readonly Review[];
}

/** All that a file holds. Ids are unique. A link, authority, workgroup or user may be one that the file lacks. */
export interface Content extends Directory {
  readonly items: readonly Item[];
  /** The keys of an authority or a workgroup that hold a default, as the file left them out. Stored values then stay. */
  readonly defaulted?: ReadonlyMap<Authority | Workgroup, readonly string[]>;
  /** By table field, the columns that the file has even where no row fills them. Stored cells of these do not stay. */
  readonly columns?: ReadonlyMap<string, readonly string[]>;
  /** What was left out or looks wrong, for people to read. */
  readonly warnings: readonly BundleError[];
}

/** A file that is not on disk. Its name is for messages and for its extension, and is never opened. */
export interface Upload {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** What a file does not say of itself. Each is a flag of `import`, `validate` and `download`. */
export interface ImportChoices {
  /** The type of a sheet's items; a type with a table, such as `ValueDomain`, can take the sheet as that table. */
  readonly as?: string;
  /** The name of the one item that the file makes. */
  readonly name?: string;
  /** The one sheet of a workbook to read. */
  readonly sheet?: string;
  /** Fields, by the header or the letter of their column. An empty one leaves the column out. */
  readonly map?: Readonly<Record<string, string>>;
  /** Counted from 1; 0 if the sheet has no header. */
  readonly headerRow?: number;
  /** The code page of text that is not Unicode. */
  readonly encoding?: string;
  /** `dmy` or `mdy`, for dates such as 01/02/2024. */
  readonly dateOrder?: string;
}

/** A file that is to be imported. */
export interface ImportFile {
  /** For an upload this is only a name, so an importer never opens it. */
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly choices: ImportChoices;
  /** Throws if the file is not Unicode text. */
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
  /** The choices that it heeds. Any other is refused. */
  readonly choices?: readonly (keyof ImportChoices)[];
  /** To let a `BundleError` of `file.text` or `file.outline()` through is to say no. */
  accepts(file: ImportFile): boolean;
  read(file: ImportFile, catalogue: Catalogue): Content | Promise<Content>;
}

export const Importer = token<Importer>("items.importer");
