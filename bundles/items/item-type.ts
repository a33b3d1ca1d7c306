import { token } from "bundlehost";

export const FIELD_KINDS = [
  "text",
  "longText",
  "richText",
  "integer",
  "number",
  "boolean",
  "date",
  "url",
  "choice",
  "link",
  "table",
] as const;

export type FieldKind = (typeof FIELD_KINDS)[number];

/** Each includes its limit. They bind what is entered; a value that is stored already stays. */
export interface Bounds {
  /** For a number. */
  readonly min?: number;
  readonly max?: number;
  /** For text, in the characters that a reader sees. */
  readonly minLength?: number;
  readonly maxLength?: number;
}

export interface FieldDeclaration extends Bounds {
  /** By default `link` if it has `to`, `choice` if it has `choices`, `table` if it has `columns`, and else `text`. */
  readonly type?: FieldKind;
  readonly label?: string;
  readonly help?: string;
  readonly required?: boolean;
  readonly choices?: readonly string[];
  /** The type that it links to; `Concept` for any. */
  readonly to?: string;
  readonly many?: boolean;
  /** The name under which the linked item sees the items that link to it. */
  readonly reverse?: string;
  readonly columns?: FieldDeclarations;
}

export type FieldDeclarations = Readonly<Record<string, FieldKind | FieldDeclaration>>;

/** A section that one type adds to the pages of another. */
export interface PanelDeclaration {
  /** The type whose pages show it. */
  readonly on: string;
  readonly title: string;
  /** A path from that page's item to the items that the panel lists. */
  readonly show: string;
  /** How to show each, in place of its name and definition. */
  readonly template?: string;
}

/**
 * An item type: plain data, registered as this service or declared as an extension of `bundlehost.items.types`. A path
 * is names of links and reverse links with dots between.
 *
 * @example
 * context.services.register(ItemType, {
 *   name: "Question",
 *   fields: { questionText: "longText", collectedDataElement: { to: "DataElement", reverse: "questions" } },
 * });
 */
export interface ItemType {
  readonly name: string;
  readonly label?: string;
  readonly plural?: string;
  /** Opens its help page. */
  readonly description?: string;
  /** By default `Concept`. */
  readonly extends?: string;
  /** Has no statuses or workgroup, is visible to all, and is edited by superusers alone. */
  readonly unmanaged?: boolean;
  readonly fields?: FieldDeclarations;
  /** Fields that its edit page leaves out. */
  readonly hidden?: readonly string[];
  /** Field names, by the heading under which its edit page groups them. */
  readonly fieldsets?: Readonly<Record<string, readonly string[]>>;
  readonly suggestName?: { readonly fields: readonly string[]; readonly separator?: string };
  /**
   * What is indexed beside name and definition: `field`, `link` (the linked item's name and definition) or
   * `link.field`. By default, all its text fields and tables.
   */
  readonly search?: readonly string[];
  /** Paths to the further items that go into its downloads. */
  readonly download?: readonly string[];
  /** The body of its page: a template, or the path of an `.html` file in its bundle that holds one. */
  readonly template?: string;
  readonly panels?: readonly PanelDeclaration[];
}

export const ItemType = token<ItemType>("items.type");

export interface Field extends Bounds {
  readonly name: string;
  readonly type: FieldKind;
  readonly label: string;
  readonly help: string;
  readonly required: boolean;
  readonly choices?: readonly string[];
  readonly to?: string;
  readonly many?: boolean;
  readonly reverse?: string;
  readonly columns?: readonly Field[];
  /** The type that declares it; `Concept` for the common fields. */
  readonly owner: string;
}

/** A link, seen from its target: the items of type `from` whose `field` holds the target's id. */
export interface ReverseLink {
  readonly name: string;
  readonly label: string;
  readonly from: string;
  readonly field: string;
}

export interface Panel extends PanelDeclaration {
  /** The folder against which a template's path is resolved. */
  readonly folder?: string;
}

/** A type as the catalogue holds it: with defaults, and with all that it inherits. */
export interface InstalledType {
  readonly name: string;
  readonly label: string;
  readonly plural: string;
  readonly description: string;
  /** The bundle that brought it; absent for one that the embedding app registered. */
  readonly bundle?: { readonly name: string; readonly version: string; readonly folder?: string };
  /** Itself, its parent and so on. That of a managed type ends in `Concept`. */
  readonly lineage: readonly string[];
  readonly unmanaged: boolean;
  /** Inherited ones first. `name` is not among them. */
  readonly fields: readonly Field[];
  readonly reverse: readonly ReverseLink[];
  readonly hidden: readonly string[];
  readonly fieldsets: Readonly<Record<string, readonly string[]>>;
  readonly suggestName?: { readonly fields: readonly string[]; readonly separator: string };
  /** The indexed fields of its own (`definition` among them), and those of linked items, by link. */
  readonly search: { readonly own: readonly string[]; readonly linked: Readonly<Record<string, readonly string[]>> };
  readonly download: readonly string[];
  readonly template?: { readonly source: string; readonly folder?: string };
  /** Those that its pages show, whichever type brought them. */
  readonly panels: readonly Panel[];
}
