import { readBytes } from "../files/read.js";
import { decodeHeaders, parseClauses, parseHeaders } from "./osgi-headers.js";
import type { Manifest } from "./types.js";

/** One entry of a header: a package, a capability's namespace, or a component's file. */
export interface OsgiEntry {
  readonly name: string;
  /** Attributes and directives, by lower-case name. A typed attribute has its type in the name: `size:long`. */
  readonly parameters: Readonly<Record<string, string>>;
}

export interface OsgiDeclarations {
  readonly importPackage: readonly OsgiEntry[];
  readonly exportPackage: readonly OsgiEntry[];
  readonly requireCapability: readonly OsgiEntry[];
  readonly provideCapability: readonly OsgiEntry[];
  readonly serviceComponent: readonly OsgiEntry[];
}

/**
 * The headers of `MANIFEST.MF` that only a Java framework acts on. They are read when somebody asks, so that they cost a
 * host nothing, and a mistake in them keeps no bundle from being installed.
 */
export function readOsgiDeclarations({ file }: Manifest): OsgiDeclarations | undefined {
  if (!file || !/manifest\.mf$/i.test(file)) return undefined;
  const headers = parseHeaders(decodeHeaders(readBytes(file), file), file);
  const entriesOf = (header: string): OsgiEntry[] =>
    parseClauses(headers.get(header)).map(({ name, parameters }) => ({
      name,
      parameters: Object.fromEntries(parameters),
    }));
  return {
    importPackage: entriesOf("import-package"),
    exportPackage: entriesOf("export-package"),
    requireCapability: entriesOf("require-capability"),
    provideCapability: entriesOf("provide-capability"),
    serviceComponent: entriesOf("service-component"),
  };
}

/** The version of an exported package, or the range of an imported one. */
export function versionOf({ parameters }: OsgiEntry): string | undefined {
  return parameters.version ?? parameters["version:version"] ?? parameters["specification-version"];
}

export function isOptional({ parameters }: OsgiEntry): boolean {
  return parameters.resolution === "optional";
}
