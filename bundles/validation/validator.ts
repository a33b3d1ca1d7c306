import { type BundleError, type Location, type Token, token } from "bundlehost";
import type { Catalogue, InstalledType, Item, ItemSource, State, Status } from "bundlehost.items";

/** One check of a rule, as a validator sees it before any item is looked at. */
export interface Check {
  /** All its keys. A number stays as it was typed where that matters: `1.10` is text. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The type that its rule names; absent if the rule is for all. */
  readonly type: InstalledType | undefined;
  readonly catalogue: Catalogue;
  /** A `registry` rule set was typed into a browser: it must not be able to run code or read files. */
  readonly origin: "file" | "registry";
  /** Where the value of this key is, or the check itself. */
  locate(key?: string): Location;
  /** An error at this key's line, for `prepare` to throw. */
  problem(key: string, summary: string, fix: string): BundleError;
  /** An option that must be there, and be text. `example` goes into the error if it is not. */
  text(key: string, example: string): string;
  /** An option that names a file, as an absolute path from the rule file's folder. Throws in a `registry` rule set. */
  path(key: string, example: string): string;
}

/** What a validator can know of the item in hand. */
export interface Subject<Prepared = unknown> {
  /** What `prepare` gave; without `prepare`, the check's keys. */
  readonly options: Prepared;
  /** The endorsements that the rule is about: current ones in an audit, those proposed in a review. */
  readonly endorsements: readonly { readonly state: State; readonly previous: Status | undefined }[];
  readonly catalogue: Catalogue;
  readonly source: ItemSource;
  /** The items behind a link or reverse link, fetched for a whole batch of items at once. */
  linked(name: string): Promise<Item[]>;
}

/** `undefined` says that the check does not apply to this item, and gives no result. */
export type Verdict = boolean | { readonly passed: boolean; readonly message?: string } | undefined;

/**
 * The service `validator.<name>`, where `<name>` is what rules call it.
 *
 * @example
 * context.services.register(validator("VersionValidator"), { validate: (item) => Boolean(item.fields.version) });
 */
export interface Validator<Prepared = unknown> {
  /** One sentence, for the help beside the rule editor. */
  readonly description?: string;
  /** Reads and checks the options, once for each check. What it throws is shown as a mistake in the rule file. */
  prepare?(check: Check): Prepared | Promise<Prepared>;
  validate(item: Item, subject: Subject<Prepared>): Verdict | Promise<Verdict>;
}

export const VALIDATOR_PREFIX = "validator.";

export function validator<Prepared = unknown>(name: string): Token<Validator<Prepared>> {
  return token(VALIDATOR_PREFIX + name);
}
