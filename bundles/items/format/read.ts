import { BundleError } from "bundlehost";
import type { Catalogue } from "../catalogue.js";
import type { Authority, Content, Importer, ImportFile, Workgroup } from "../content.js";
import { Entry } from "../entry.js";
import { Findings, suggest } from "../findings.js";
import { isEmpty, isRecord } from "../item.js";
import { nameKey } from "../text.js";
import { readAuthority, readRuleSet, readUser, readWorkgroup } from "./read-directory.js";
import { readItem } from "./read-item.js";
import { readReview } from "./read-review.js";
import { FORMAT, SECTIONS, VERSIONS } from "./record.js";
import { resolveLinks } from "./resolve-links.js";

export const ownFormat: Importer = {
  label: "bundlehost's item format",
  accepts(file) {
    const outline = file.outline();
    if (Array.isArray(outline)) return true;
    return (
      isRecord(outline) &&
      Object.keys(outline).some((key) => /^(format|items|users|authorities|workgroups)$/i.test(key))
    );
  },
  read: (file, catalogue) => new Reader(file).read(catalogue),
};

const KEYS_WITH_DEFAULTS = [
  "lockedState",
  "publicState",
  "registrars",
  "managers",
  "viewers",
  "submitters",
  "stewards",
];

class Reader {
  readonly #file: ImportFile;
  readonly #findings: Findings;
  /** The key of each section, as the file spells it. */
  readonly #sections = new Map<string, string | undefined>();
  readonly #defaulted = new Map<Authority | Workgroup, string[]>();

  constructor(file: ImportFile) {
    this.#file = file;
    this.#findings = new Findings(file);
    const outline = file.outline();
    if (Array.isArray(outline)) this.#sections.set("items", undefined);
    else this.#readHead(new Entry(outline, [], this.#findings, "file"));
  }

  read(catalogue: Catalogue): Content {
    const findings = this.#findings;
    const users = this.#section("users", "user", readUser, ({ name }) => name.toLowerCase());
    const authorities = this.#section("authorities", "authority", this.#noting(readAuthority), ({ id }) => id);
    const workgroups = this.#section("workgroups", "workgroup", this.#noting(readWorkgroup), ({ id }) => id);
    const authorityOf = this.#finder("authority", authorities);
    const reading = { catalogue, findings, authorityOf, workgroupOf: this.#finder("workgroup", workgroups) };
    const ruleSets = this.#section(
      "ruleSets",
      "rule set",
      (entry) => readRuleSet(entry, authorityOf),
      ({ authority }) => authority ?? "",
    );
    const unlinked = this.#section(
      "items",
      "item",
      (entry) => readItem(entry, reading),
      ({ id }) => id,
    );
    const items = resolveLinks(unlinked, this.#pathOf("items"), catalogue, findings);
    const reviews = this.#section(
      "reviews",
      "review request",
      (entry) => readReview(entry, reading),
      ({ id }) => id,
    );
    const content = { users, authorities, workgroups, ruleSets, items, ...(reviews.length > 0 && { reviews }) };
    // Not enumerable: two files that hold the same give equal contents, whichever keys they spell out.
    return Object.defineProperty({ ...content, warnings: findings.warnings() }, "defaulted", {
      value: this.#defaulted,
    });
  }

  /** The same reader, which also notes the keys that it fills with defaults. */
  #noting<T extends Authority | Workgroup>(read: (entry: Entry) => T): (entry: Entry) => T {
    return (entry) => {
      const absent = KEYS_WITH_DEFAULTS.filter((key) => !entry.has(key));
      const group = read(entry);
      const keys = absent.filter((key) => key in group);
      if (keys.length > 0) this.#defaulted.set(group, keys);
      return group;
    };
  }

  #readHead(head: Entry): void {
    const format = head.word("format") ?? FORMAT;
    if (format.toLowerCase() !== FORMAT)
      throw head.error("format", `the format "${format}" is unknown`, `write format: ${FORMAT}`);
    const version = Number(head.word("version") ?? VERSIONS.first);
    if (version > VERSIONS.withReviews) {
      throw new BundleError("ITEMS_TOO_NEW", `this file has version ${version} of the item format`, {
        location: this.#file.locate([head.spelling("version")]),
        fix: `this bundlehost reads up to version ${VERSIONS.withReviews}: install a newer one`,
      });
    }
    if (!Object.values(VERSIONS).includes(version))
      throw head.error("version", "there is no such version", `write version: ${VERSIONS.first}`);
    for (const section of SECTIONS) {
      this.#sections.set(section, head.spelling(section));
      const value = head.take(section);
      if (!Array.isArray(value) && !isEmpty(value)) {
        throw head.error(section, `${section} must be a list`, "begin each entry with a dash and a space");
      }
    }
    const [unknown] = Object.keys(head.rest() ?? {});
    if (unknown === undefined) return;
    throw head.error(
      unknown,
      `"${unknown}" is not a section`,
      suggest(unknown, SECTIONS, `the sections are ${SECTIONS.join(", ")}`),
    );
  }

  #pathOf(section: string): string[] {
    const key = this.#sections.get(section);
    return key === undefined ? [] : [key];
  }

  #section<T>(section: string, what: string, read: (entry: Entry) => T, identify: (record: T) => string): T[] {
    if (!this.#sections.has(section)) return [];
    const list = this.#pathOf(section);
    const seen = new Map<string, number>();
    return Array.from(this.#file.entries(list[0]), (value, index) => {
      const record = read(new Entry(value, [...list, index], this.#findings, what));
      const first = seen.get(identify(record));
      if (first !== undefined) {
        const summary = `this ${what} is already on line ${this.#file.locate([...list, first]).line}`;
        throw this.#findings.error(
          [...list, index],
          summary,
          "remove one; two that share a name each need an id of their own",
        );
      }
      seen.set(identify(record), index);
      return record;
    });
  }

  /** Gives the function that reads an entry's `key`, which holds an id or a name. */
  #finder(key: string, groups: readonly { id: string; name: string }[]): (entry: Entry) => string | undefined {
    const ids = new Map(groups.map(({ id }) => [id, id]));
    return (entry) => {
      const word = entry.word(key);
      if (word === undefined || ids.has(word)) return word && ids.get(word);
      const [first, second] = groups.filter(({ name }) => nameKey(name) === nameKey(word));
      if (second)
        throw entry.error(key, `more than one ${key} is called "${word}"`, "write the id of the one that you mean");
      if (first) return first.id;
      this.#findings.warnMissing(word, [...entry.path, key], `this file has no ${key} "${word}"`, () =>
        suggest(
          word,
          groups.map(({ name }) => name),
          "add it, unless the file is for a store that has it",
        ),
      );
      return word;
    };
  }
}
