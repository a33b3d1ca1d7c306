import { BundleError, displayPath } from "../errors/bundle-error.js";
import { createDescriptor, type Descriptor } from "../manifest/descriptor.js";
import { hostBeside, readManifest } from "../manifest/read.js";
import { localeChain } from "../manifest/resources.js";
import type { Manifest, Requirement } from "../manifest/types.js";

export interface InspectOptions {
  readonly locale?: string;
  readonly json: boolean;
}

/** As JSON, it loses the descriptor's methods. */
interface Report
  extends Omit<Descriptor, "activator" | "activated">,
    Pick<Manifest, "file" | "activator" | "exports" | "platformFilter"> {}

type Row = readonly [heading: string, lines: readonly (string | false | undefined)[]];

/** What `bundlehost inspect` prints for a folder or the manifest in it. It needs no host, and runs none of the bundle's code. */
export function inspectBundle(path: string, { locale, json }: InspectOptions): string {
  if (locale !== undefined && localeChain(locale).length === 0) {
    throw new BundleError("LOCALE_INVALID", `"${locale}" is not a locale`, { fix: "write one such as fr or fr-CA" });
  }
  const folder = path.replace(/(^|[/\\])(bundle\.ya?ml|plugin\.xml|fragment\.xml|meta-inf[/\\]manifest\.mf)$/i, "$1.");
  const report = describe(readManifest(folder), locale);
  return `${json ? JSON.stringify(report, null, 2) : format(report)}\n`;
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
  const { file, activator = manifest.javaClass, exports, platformFilter } = manifest;
  return { ...descriptor, file, activator, exports, platformFilter };
}

function format(report: Report): string {
  const { services, config, fragmentHost } = report;
  const titled = (...words: (string | undefined)[]): string => words.filter(Boolean).join("  ");
  const rows: Row[] = [
    ["label", [report.label]],
    ["provider", [report.provider]],
    ["description", report.description.trim().split("\n")],
    ["manifest", [displayPath(report.file ?? "")]],
    ["fragment of", [fragmentHost && formatRequirement(fragmentHost)]],
    ["platform", [report.platformFilter]],
    ["activator", [report.activator]],
    ["exports", [report.exports]],
    ["starts", [!fragmentHost && formatStart(report)]],
    ["requires", report.requires.map(formatRequirement)],
    ["provides", services.provides],
    ["needs", services.requires],
    ["config", Object.keys(config?.properties ?? {})],
    ["libraries", report.libraries.map(({ path }) => path !== report.activator && path !== report.exports && path)],
    ["points", report.extensionPoints.map(({ id, label }) => titled(id, label))],
    ["extensions", report.extensions.map(({ point, simpleId, label }) => titled(point, simpleId, label))],
  ];
  const lines = rows.flatMap(([heading, values]) =>
    values.filter(Boolean).map((value, index) => `  ${(index === 0 ? heading : "").padEnd(13)}${value}`),
  );
  // A manifest's text must not steer the terminal.
  return [`${report.name} ${report.version}`, ...lines].map((line) => line.replace(/\p{Cc}/gu, " ")).join("\n");
}

function formatRequirement({ name, range, optional }: Requirement): string {
  return `${name}${range === "*" ? "" : ` ${range}`}${optional ? " (optional)" : ""}`;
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
