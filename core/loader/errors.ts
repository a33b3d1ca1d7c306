import { existsSync } from "node:fs";
import { join } from "node:path";
import { BundleError, displayPath, type Location, messageOf } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import { manifestLocation } from "../manifest/location.js";
import type { Manifest, Requirement } from "../manifest/types.js";
import { locationInStack } from "./blame.js";
import { LINE_BREAK } from "./tokens.js";

/** Who asks for a module, and where. */
export interface Importer {
  readonly bundle: string;
  readonly location: Location;
}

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

export function requiredAsync(bundle: string, file: string): BundleError {
  return new BundleError("MODULE_ASYNC", `${bundle} has a module that require() cannot wait for`, {
    bundle,
    location: { file },
    reason: "it uses top-level await, or imports a module that does",
    fix: "load it with import",
  });
}

/** Says what went wrong while a bundle's modules were loaded, whatever was thrown. */
export function loadFailure(manifest: Manifest, file: string, error: unknown): BundleError {
  if (error instanceof BundleError && error.bundle === manifest.name) return error;
  return new BundleError("MODULE_FAILED", `${manifest.name} failed while ${displayPath(file)} was loaded`, {
    bundle: manifest.name,
    location: locationInStack(error, manifest),
    reason: messageOf(error),
    cause: error,
  });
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
  manifest: Manifest,
  specifier: string,
  cause: unknown,
  isFileBeside: boolean,
): BundleError {
  const head = `${importer.bundle} imports "${specifier}"`;
  const names = manifest.requires.map(({ name }) => name);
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
  const isAlias = /^[@~]\//.test(specifier) && existsSync(join(manifest.folder ?? "", "tsconfig.json"));
  const fix = isAlias
    ? 'the "paths" of tsconfig.json are not read: write a relative path, or use "imports" of package.json'
    : `if it is a bundle, add it under "requires" in ${displayPath(manifest.file ?? "the manifest")}; if a package, install it and save again`;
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
