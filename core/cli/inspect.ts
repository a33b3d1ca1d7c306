import { resolve } from "node:path";
import { BundleError, displayPath } from "../errors/bundle-error.js";
import { createDescriptor, type Descriptor } from "../manifest/descriptor.js";
import {
  isOptional,
  type OsgiDeclarations,
  type OsgiEntry,
  readOsgiDeclarations,
  versionOf,
} from "../manifest/osgi-declarations.js";
import { hostBeside, readManifest } from "../manifest/read.js";
import { localeChain } from "../manifest/resources.js";
import type { Manifest, Requirement } from "../manifest/types.js";
import { inWords, keysOf } from "../sandbox/permissions.js";
import { headerFault } from "./status-osgi.js";

export interface InspectOptions {
  readonly locale?: string;
  readonly json: boolean;
  /** The archive that the folder was unpacked from. */
  readonly archive?: string;
}

/** As JSON, it loses the descriptor's methods. */
interface Report
  extends Omit<Descriptor, "activator" | "activated">,
    Pick<Manifest, "file" | "activator" | "javaClass" | "exports" | "platformFilter" | "permissions">,
    Partial<OsgiDeclarations> {
  readonly warning?: string;
}

type Row = readonly [heading: string, lines: readonly (string | false | undefined)[]];

/** What `bundlehost inspect` prints for a folder or the manifest in it. It needs no host, and runs none of the bundle's code. */
export function inspectBundle(path: string, { locale, json, archive }: InspectOptions): string {
  if (locale !== undefined && localeChain(locale).length === 0) {
    throw new BundleError("LOCALE_INVALID", `"${locale}" is not a locale`, { fix: "write one such as fr or fr-CA" });
  }
  const folder = path.replace(/(^|[/\\])(bundle\.ya?ml|plugin\.xml|fragment\.xml|meta-inf[/\\]manifest\.mf)$/i, "$1.");
  const report = describe(readManifest(folder), locale);
  return `${json ? JSON.stringify(report, null, 2) : format(report, archive && report.file?.replace(resolve(folder), () => archive))}\n`;
}

function describe(manifest: Manifest, locale: string | undefined): Report {
  const refuse = (): never => {
    throw new Error("inspect runs no code");
  };
  const host = hostBeside(manifest);
  const link = {
    locale,
    host: () => host,
    fragments: () => [],
    activated: () => false,
    activate: refuse,
    import: refuse,
  };
  const { activated: _, ...descriptor } = createDescriptor(manifest, link);
  const { file, javaClass, activator = javaClass, exports, platformFilter } = manifest;
  const permissions = manifest.permissions ?? askedInSandbox(manifest);
  return { ...descriptor, file, activator, javaClass, exports, platformFilter, permissions, ...osgiOf(manifest) };
}

/** A mistake in these headers keeps no bundle from running, so it must not hide the rest of the report. */
function osgiOf(manifest: Manifest): Partial<Report> | undefined {
  try {
    return readOsgiDeclarations(manifest);
  } catch (error) {
    if (!(error instanceof BundleError)) throw error;
    return { warning: headerFault(error) };
  }
}

/** What a bundle with `permissions`, but without `isolation: sandbox`, asks for once an operator puts it there. */
function askedInSandbox({ folder = "", services }: Manifest): Manifest["permissions"] {
  try {
    const { permissions } = readManifest(folder, { sandbox: true });
    const implied = keysOf({ provides: services.provides, services: services.requires });
    return [...keysOf(permissions)].some((key) => !implied.has(key)) ? permissions : undefined;
  } catch {
    // It cannot run in the sandbox at all.
    return undefined;
  }
}

function format(report: Report, file = report.file ?? ""): string {
  const { services, config, fragmentHost, javaClass } = report;
  const asked = [...keysOf(report.permissions)].map(inWords);
  const titled = (...words: (string | undefined)[]): string => words.filter(Boolean).join("  ");
  const rows: Row[] = [
    ["label", [report.label]],
    ["provider", [report.provider]],
    ["description", report.description.trim().split("\n")],
    ["manifest", [displayPath(file)]],
    ["fragment of", [fragmentHost && formatRequirement(fragmentHost)]],
    ["platform", [report.platformFilter]],
    ["activator", [javaClass ? `${javaClass} (a Java class, which is not run)` : report.activator]],
    ["exports", [report.exports]],
    ["starts", [!fragmentHost && formatStart(report)]],
    ["requires", report.requires.map(formatRequirement)],
    ["provides", services.provides],
    ["needs", services.requires],
    ["asks to", asked],
    ["approval", [asked.length > 0 && formatApproval(report)]],
    ["config", Object.keys(config?.properties ?? {})],
    ["libraries", report.libraries.map(({ path }) => path !== report.activator && path !== report.exports && path)],
    ["points", report.extensionPoints.map(({ id, label }) => titled(id, label))],
    ["extensions", report.extensions.map(({ point, simpleId, label }) => titled(point, simpleId, label))],
    ["Import-Package", report.importPackage?.map(formatPackage) ?? []],
    ["Export-Package", report.exportPackage?.map(formatPackage) ?? []],
    ["Require-Capability", report.requireCapability?.map(formatCapability) ?? []],
    ["Provide-Capability", report.provideCapability?.map(formatCapability) ?? []],
    ["Service-Component", report.serviceComponent?.map(({ name }) => `${name} (not run)`) ?? []],
    ["warning", [report.warning && `the OSGi headers cannot be shown: ${report.warning}`]],
  ];
  const width = Math.max(13, ...rows.map(([heading, values]) => (values.some(Boolean) ? heading.length + 2 : 0)));
  const lines = rows.flatMap(([heading, values]) =>
    values.filter(Boolean).map((value, index) => `  ${(index === 0 ? heading : "").padEnd(width)}${value}`),
  );
  // A manifest's text must not steer the terminal.
  return [`${report.name} ${report.version}`, ...lines].map((line) => line.replace(/\p{Cc}/gu, " ")).join("\n");
}

function formatRequirement({ name, range, optional }: Requirement): string {
  return `${name}${range === "*" ? "" : ` ${range}`}${optional ? " (optional)" : ""}`;
}

function formatApproval({ isolation }: Report): string {
  return isolation === "sandbox"
    ? "it waits until an operator has granted or refused each of these"
    : "needed only if a host lists it under sandboxed; anywhere else it may do all that the app can";
}

function formatPackage(entry: OsgiEntry): string {
  return formatRequirement({ name: entry.name, range: versionOf(entry) ?? "*", optional: isOptional(entry) });
}

function formatCapability(entry: OsgiEntry): string {
  const { filter, resolution: _, uses: __, ...attributes } = entry.parameters;
  const pairs = Object.entries(attributes).map(([key, value]) => `${key}=${value}`);
  return [entry.name, filter, ...pairs, isOptional(entry) && "(optional)"].filter(Boolean).join(" ");
}

function formatStart({ activation, startLevel, isolation, singleton }: Report): string {
  const notes = [
    activation,
    `level ${startLevel}`,
    isolation !== "none" && `in a ${isolation}`,
    singleton && "singleton",
  ];
  return notes.filter(Boolean).join(", ");
}
