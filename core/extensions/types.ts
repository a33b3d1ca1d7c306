import type { Extension, ExtensionPoint } from "../manifest/extension.js";

export type { Extension, ExtensionElement, ExtensionPoint } from "../manifest/extension.js";

type Data = Readonly<Record<string, unknown>>;

/** A reload removes a bundle's extensions and adds the new ones, as does a fragment that comes or goes. */
export interface ExtensionTrackerOptions<T = Data> {
  /** Also called for the extensions that are there already. */
  added?(extension: Extension<T>): unknown;
  /** Not called when the tracker closes. */
  removed?(extension: Extension<T>): unknown;
  /** Called once with the whole list: at first, and after each change. */
  changed?(extensions: readonly Extension<T>[]): unknown;
}

export interface ExtensionTracker<T = Data> extends Disposable {
  readonly extensions: readonly Extension<T>[];
  close(): void;
}

/** The extension points and extensions of the resolved bundles. Nothing here runs their code. */
export interface Extensions {
  points(): ExtensionPoint[];
  point(id: string): ExtensionPoint | undefined;
  /**
   * The contributions that fit the point's schema, with its defaults, in the order of installation. There are none
   * while no bundle declares the point.
   *
   * @example
   * const menu = host.extensions.list<{ title: string }>("acme.palette.commands").map(({ data }) => data.title);
   */
  list<T = Data>(point: string): Extension<T>[];
  track<T = Data>(point: string, options?: ExtensionTrackerOptions<T>): ExtensionTracker<T>;
}
