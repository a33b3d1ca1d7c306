import { BRAND, BundleError, displayPath, type Location, messageOf } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import { manifestLocation } from "../manifest/location.js";
import type { Manifest, Requirement } from "../manifest/types.js";
import { asReported, disguised, fixForTypeScriptInNode, locationInStack } from "./blame.js";
import { LINE_BREAK } from "./compiler/source-map.js";

/** Who asks for a module, and where. */
export interface Importer {
  readonly bundle: string;
  readonly location: Location;
}

/** Whose files they are: a bundle's, or a workspace package's, which has no manifest `file`. */
export type Owner = Pick<Manifest, "name" | "folder" | "file" | "requires">;

const MAX_QUOTED_LINE = 160;

export function locate(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split(LINE_BREAK);
  return { line: lines.length, column: (lines.at(-1) as string).length + 1 };
}

export function syntaxError(bundle: string, location: Location, message: string, text = "", fix?: string): BundleError {
  const line = text.split(LINE_BREAK)[(location.line ?? 0) - 1]?.replaceAll("\t", " ") ?? "";
  const quoted = line.trim() && line.length <= MAX_QUOTED_LINE && location.column !== undefined;
  return new BundleError("MODULE_SYNTAX", `${bundle} has a syntax error: ${message}`, {
    bundle,
    location,
    reason: quoted ? `${line}\n${"^".padStart(location.column)}` : undefined,
    fix,
  });
}

export function moduleNotFound(importer: Importer, specifier: string, similar: string | undefined): BundleError {
  return new BundleError("MODULE_NOT_FOUND", `${importer.bundle} needs "${specifier}", but there is no such file`, {
    ...importer,
    fix: similar ? `did you mean "${similar}"?` : "create the file, or correct the path",
  });
}

export function unsupportedFile(bundle: string, file: string): BundleError {
  return new BundleError("MODULE_UNSUPPORTED", `${bundle} imports a file that is not code or JSON`, {
    bundle,
    location: { file },
    fix: 'read it instead: readFileSync(new URL("./name", import.meta.url))',
  });
}

export function missingExport(importer: Importer, specifier: string, name: string, names: string[]): BundleError {
  const similar = nearest(name, names);
  const listed = names.length > 12 ? `${names.slice(0, 12).join(", ")}, …` : names.join(", ");
  const summary = `${importer.bundle} imports "${name}" from "${specifier}", which does not export it`;
  return new BundleError("EXPORT_MISSING", summary, {
    ...importer,
    reason: `it exports ${listed || "nothing"}`,
    fix: similar ? `did you mean "${similar}"?` : "export it there, or correct the import",
  });
}

export function ambiguousExport(importer: Importer, specifier: string, name: string): BundleError {
  return new BundleError(
    "EXPORT_MISSING",
    `${importer.bundle} imports "${name}" from "${specifier}", which has two of that name`,
    {
      ...importer,
      reason: "each comes through an export * of its own, so neither is exported",
      fix: `export the one that is meant by name there: export { ${name} } from "…"`,
    },
  );
}

export function requiredAsync(bundle: string, file: string): BundleError {
  return new BundleError("MODULE_ASYNC", `${bundle} has a module that require() cannot wait for`, {
    bundle,
    location: { file },
    reason: "it uses top-level await, or imports a module that does",
    fix: "load it with import",
  });
}

/** Says what went wrong while a bundle's modules were loaded, whatever was thrown. */
export function loadFailure(manifest: Manifest, file: string, thrown: unknown): BundleError {
  const error = asReported(thrown);
  if (error instanceof BundleError && error.bundle === manifest.name) return error;
  return new BundleError("MODULE_FAILED", `${manifest.name} failed while ${displayPath(file)} was loaded`, {
    bundle: manifest.name,
    location: locationInStack(error, manifest),
    reason: messageOf(error),
    fix: fixForTypeScriptInNode(error),
    cause: error,
  });
}

/** What a bundle's own `require` or `import()` throws. Code that catches it looks for what Node would throw. */
export function withNodeCode(error: unknown, specifier: string, syntax: "import" | "require"): unknown {
  if (!(error instanceof BundleError)) return error;
  const { code, summary, bundle, location, reason, fix, cause } = error;
  if (code === "MODULE_SYNTAX" || code === "EXPORT_MISSING") {
    // It stays a `BundleError` too.
    const details = { code, summary, bundle, location, reason, fix, [BRAND]: true };
    return disguised(error, Object.assign(new SyntaxError(error.message), details));
  }
  const missing = syntax === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
  const nodeCode =
    code === "IMPORT_FAILED"
      ? (cause as { code?: string } | undefined)?.code
      : code === "IMPORT_NOT_REQUIRED" && missing;
  if (!nodeCode) return error;
  const words =
    code === "IMPORT_FAILED" ? reason : `Cannot find ${syntax === "import" ? "package" : "module"} '${specifier}'`;
  return disguised(error, new BundleError(nodeCode, summary, { bundle, location, reason: words, fix, cause: error }));
}

export function bundleUnavailable(importer: Importer, { name, range }: Requirement): BundleError {
  return new BundleError(
    "IMPORT_UNAVAILABLE",
    `${importer.bundle} imports ${name}, an optional requirement that is not met`,
    {
      ...importer,
      fix: `install ${name} ${range}, or do without it: await import("${name}").catch(() => undefined)`,
    },
  );
}

export function noExports(importer: Importer, provider: Manifest): BundleError {
  return new BundleError("IMPORT_NO_EXPORTS", `${importer.bundle} imports ${provider.name}, which exports nothing`, {
    ...importer,
    fix: provider.file
      ? `add a line such as "exports: ./api.ts" to ${displayPath(provider.file)}`
      : `give the definition of ${provider.name} an "exports" object`,
  });
}

export function foreignFile(importer: Importer, specifier: string, folder: string): BundleError {
  return new BundleError("IMPORT_PRIVATE", `${importer.bundle} imports "${specifier}", a file of another bundle`, {
    ...importer,
    reason: "it would get a copy of its own, which does not follow that bundle's reloads",
    fix: `add the bundle in ${displayPath(folder)} under "requires", and import it by its name`,
  });
}

/** Explains why Node could not resolve a name that is no required bundle. */
export function packageFailure(
  importer: Importer,
  owner: Owner,
  specifier: string,
  cause: unknown,
  isFileBeside: boolean,
): BundleError {
  const head = `${importer.bundle} imports "${specifier}"`;
  const names = owner.requires.map(({ name }) => name);
  const parent = names.find((name) => specifier.startsWith(`${name}/`));
  if (parent) {
    return new BundleError("IMPORT_PRIVATE", `${head}, but the files of a bundle are its own`, {
      ...importer,
      fix: `import "${parent}", which gives the module that its manifest exports`,
    });
  }
  if (!/MODULE_NOT_FOUND$/.test(String((cause as { code?: unknown }).code)) || /^bundlehost\//.test(specifier)) {
    return new BundleError("IMPORT_FAILED", `${head}, which Node cannot resolve`, {
      ...importer,
      reason: messageOf(cause),
      cause,
    });
  }
  const similar = isFileBeside ? `./${specifier}` : nearest(specifier, names);
  const asBundle = owner.file
    ? `if it is a bundle, add it under "requires" in ${displayPath(owner.file)}; if a package, `
    : "";
  const fix = /^[@~]\//.test(specifier)
    ? 'no entry in the "paths" of tsconfig.json leads to such a file: add or correct one'
    : `${asBundle}install it and save again`;
  return new BundleError("IMPORT_NOT_REQUIRED", `${head}, which its manifest does not require`, {
    ...importer,
    reason: "nor is there such an npm package in a node_modules folder in or above the bundle",
    fix: similar ? `did you mean "${similar}"?` : fix,
  });
}

export function javaActivator(manifest: Manifest): BundleError {
  const { name, javaClass } = manifest;
  return new BundleError("ACTIVATOR_JAVA", `${name} cannot start: its activator is the Java class ${javaClass}`, {
    bundle: name,
    location: manifestLocation(manifest),
    reason: "its descriptor and extensions can be read, but Java does not run here",
    fix: "name a JavaScript or TypeScript module as its activator, or do not start it",
  });
}
