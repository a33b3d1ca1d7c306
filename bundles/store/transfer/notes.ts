import { BundleError, type Location } from "bundlehost";
import { MissingReference } from "bundlehost.items";

const NAMED_IN_WARNING = 10;

/** Each kind of warning: its code, what it says above its list, and its advice. */
const KINDS = {
  edited: [
    "IMPORT_KEPT",
    "these were edited in the registry, and keep their edits",
    "to replace them with the file's, import with --overwrite",
  ],
  partial: [
    "IMPORT_PARTIAL",
    "these keep statuses, or links to items that are not public, which the file's lists lack",
    "if they should go, remove the links in the registry, or import with --replace",
  ],
  omitted: [
    "IMPORT_PARTIAL",
    "these keep values that the file leaves out",
    "only if they should all go, import with --replace",
  ],
  rows: [
    "IMPORT_ROWS_REMOVED",
    "a table gets the file's rows, so these lose the codes that the file lacks",
    "if they should stay, list them in the file too; the item's history has the old table",
  ],
  twin: [
    "IMPORT_TWIN",
    "these are added beside one of the same name, as the file gives them another id",
    "if they are the same, leave the id out of the file, or write the store's",
  ],
  missing: [
    "ITEMS_WARNING",
    "neither the file nor the store has these; the references are kept as they are",
    "correct the names, or import what they name under these ids",
  ],
  unfit: ["ITEMS_WARNING", "these links lead to an item of the wrong type; they are kept", "correct them"],
  unseen: [
    "IMPORT_LEFT_OUT",
    "these references are left out, as you can see nothing of that name and type",
    "correct the names, or import what they name first",
  ],
  readOnly: [
    "IMPORT_LEFT_OUT",
    "you may not edit these, so they stay as they are",
    "ask their steward, or rename yours",
  ],
  statuses: ["IMPORT_LEFT_OUT", "the file's statuses for these are left out", "submit the items for review"],
  workgroup: ["IMPORT_LEFT_OUT", "you may not put these into the file's workgroup", "ask its manager for a role"],
  undeclared: ["IMPORT_LEFT_OUT", "these are left out, as their type lacks them", "correct their names"],
  directory: [
    "IMPORT_LEFT_OUT",
    "these are not yours to import, and are left out",
    "ask a superuser to import the file",
  ],
} as const;

/** What an import has to say. Each kind of warning is told once, with the first few things that it is about. */
export class Notes {
  readonly #file: string;
  readonly #fromImporter: readonly BundleError[];
  readonly #kinds = new Map<keyof typeof KINDS, { things: Set<string>; location: Location }>();

  constructor(file: string, fromImporter: readonly BundleError[]) {
    this.#file = file;
    this.#fromImporter = fromImporter;
  }

  /** `reference` is a name that the file lacks, by which its line is found. */
  add(kind: keyof typeof KINDS, thing: string, reference?: string): void {
    const known = this.#kinds.get(kind) ?? { things: new Set<string>(), location: this.#locate(reference) };
    this.#kinds.set(kind, known);
    known.things.add(thing.slice(0, 300));
  }

  error(code: string, summary: string, details: { reason?: string; fix: string }, reference?: string): BundleError {
    const fix = `${details.fix}; nothing was imported`;
    return new BundleError(code, summary, { ...details, fix, location: this.#locate(reference) });
  }

  warnings(): BundleError[] {
    const own = [...this.#kinds].map(([kind, { things, location }]) => {
      const [code, summary, fix] = KINDS[kind];
      return new BundleError(code, summary, { location, reason: firstFew([...things]), fix });
    });
    return [...this.#fromImporter.filter((warning) => !(warning instanceof MissingReference)), ...own];
  }

  #locate(reference: string | undefined): Location {
    for (const warning of this.#fromImporter) {
      const location = reference !== undefined && warning instanceof MissingReference && warning.locate(reference);
      if (location) return location;
    }
    return { file: this.#file };
  }
}

export function firstFew(lines: readonly string[]): string {
  const more = lines.length - NAMED_IN_WARNING;
  return [...lines.slice(0, NAMED_IN_WARNING), ...(more > 0 ? [`and ${more} more`] : [])].join("\n");
}
