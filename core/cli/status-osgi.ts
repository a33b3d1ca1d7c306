import { BundleError, messageOf } from "../errors/bundle-error.js";
import {
  isOptional,
  type OsgiDeclarations,
  type OsgiEntry,
  readOsgiDeclarations,
  versionOf,
} from "../manifest/osgi-declarations.js";
import type { Manifest } from "../manifest/types.js";
import { parseOsgiRange, parseOsgiVersion } from "../manifest/version.js";
import { parseFilter } from "../services/filter.js";

/** Exported packages or provided capabilities, by name. */
type Offers = Map<string, OsgiEntry[]>;

/** Of an import's parameters, those that an export need not repeat. */
const NOT_MATCHED = /^(resolution|(specification-)?version(:version)?|bundle-version)$/;
const COMPARISON = /\(\s*([^\s()<>=~]+)\s*([<>]?=)([^()]*)\)/g;

/** What these bundles declare for a Java framework, and would not get: no host acts on any of it. */
export function osgiWarnings(manifests: readonly Manifest[]): string[] {
  const warnings: string[] = [];
  const guarded = <T>({ name }: Manifest, work: () => T): T | undefined => {
    try {
      return work();
    } catch (error) {
      warnings.push(`the OSGi headers of ${name} cannot be checked: ${headerFault(error)}`);
      return undefined;
    }
  };
  const declared = new Map(manifests.map((one) => [one, guarded(one, () => readOsgiDeclarations(one))]));
  const packages: Offers = new Map();
  const capabilities: Offers = new Map();
  for (const [{ name, version }, osgi] of declared) {
    const origin = { "bundle-symbolic-name": name, "bundle-version": version };
    for (const one of osgi?.exportPackage ?? []) {
      offer(packages, one.name, { ...one.parameters, ...origin });
      const wired = { "osgi.wiring.package": one.name, "version:version": versionOf(one) ?? "0" };
      offer(capabilities, "osgi.wiring.package", wired);
    }
    for (const namespace of ["osgi.wiring.bundle", "osgi.wiring.host"])
      offer(capabilities, namespace, { [namespace]: name, "bundle-version:version": version });
    for (const one of osgi?.provideCapability ?? []) offer(capabilities, one.name, one.parameters);
    offer(capabilities, "osgi.identity", { "osgi.identity": name, "version:version": version, type: "osgi.bundle" });
  }
  for (const [manifest, osgi] of declared) {
    const faults = [javaActivator(manifest), ...(osgi ? unmet(osgi, packages) : [])];
    faults.push(...(guarded(manifest, () => osgi && unprovided(osgi, capabilities)) ?? []));
    for (const fault of faults) if (fault) warnings.push(`${manifest.name} ${fault}`);
  }
  return warnings;
}

/** On one line, and without the manifest's path, which for a jar is one in the store. */
export function headerFault(error: unknown): string {
  if (!(error instanceof BundleError)) return messageOf(error);
  const { location, summary, reason, fix } = error;
  const text = [summary, reason, fix]
    .filter(Boolean)
    .join("; ")
    .replace(/\s*\n\s*/g, "; ");
  return location?.line ? `in line ${location.line} of MANIFEST.MF, ${text}` : text;
}

function offer(offers: Offers, name: string, parameters: OsgiEntry["parameters"]): void {
  offers.get(name)?.push({ name, parameters }) ?? offers.set(name, [{ name, parameters }]);
}

export function javaActivator({ javaClass }: Manifest): string | undefined {
  return javaClass && `has the Java activator ${javaClass}, which is not run; its extensions and files can be used`;
}

function unmet({ importPackage, serviceComponent }: OsgiDeclarations, packages: Offers): string[] {
  const missing = importPackage
    .filter((one) => !isOptional(one) && !one.name.startsWith("java."))
    .filter((one) => !packages.get(one.name)?.some((exported) => suits(exported, one)))
    .map((one) => [one.name, versionOf(one)].filter(Boolean).join(" "));
  const components = serviceComponent.map(({ name }) => name);
  return [
    listed("imports packages that no installed bundle exports (Import-Package)", missing),
    listed("declares components that are not run (Service-Component)", components),
  ];
}

function unprovided({ requireCapability }: OsgiDeclarations, capabilities: Offers): string[] {
  const missing = requireCapability
    // As in OSGi, one that takes effect later, such as the need for a service, is not the resolver's business.
    .filter((one) => !isOptional(one) && (one.parameters.effective ?? "resolve") === "resolve")
    .filter((one) => !capabilities.get(one.name)?.some((provided) => matches(provided, one.parameters.filter)))
    .map(({ name, parameters: { filter } }) => [name, filter].filter(Boolean).join(" "));
  return [listed("requires capabilities that no installed bundle provides (Require-Capability)", missing)];
}

function listed(fault: string, names: readonly string[]): string {
  return names.length > 0 ? `${fault}: ${names.join(", ")}` : "";
}

function suits(exported: OsgiEntry, wanted: OsgiEntry): boolean {
  const inRange = (text = "0", range = "0"): boolean => {
    const version = parseOsgiVersion(text);
    return version !== undefined && parseOsgiRange(range)?.(version) === true;
  };
  const mandatory = exported.parameters.mandatory?.toLowerCase().split(",") ?? [];
  return (
    inRange(versionOf(exported), versionOf(wanted)) &&
    inRange(
      exported.parameters["bundle-version"]?.replace(/^([\d.]+)[-+].*/, "$1"),
      wanted.parameters["bundle-version"],
    ) &&
    mandatory.every((key) => key.trim() in wanted.parameters) &&
    Object.entries(wanted.parameters).every(
      ([key, value]) => NOT_MATCHED.test(key) || exported.parameters[key] === value,
    )
  );
}

/** Filters know no versions, so both sides are written in a form that sorts as text: 1.10 is later than 1.9. */
function matches({ parameters }: OsgiEntry, filter: string | undefined): boolean {
  if (filter === undefined) return true;
  const versions = new Set<string>();
  const properties = Object.entries(parameters).map(([typed, text]) => {
    const [key = "", type = ""] = typed.split(":").map((part) => part.trim());
    if (type.includes("version")) versions.add(key);
    const convert = type.includes("version") ? sortable : /long|double/.test(type) ? Number : String;
    return [key, type.startsWith("list") ? text.split(",").map((one) => convert(one.trim())) : convert(text)];
  });
  const written = filter.replace(COMPARISON, (whole, key: string, operator: string, value: string) =>
    versions.has(key.toLowerCase()) ? `(${key}${operator}${sortable(value)})` : whole,
  );
  return parseFilter(written).matches(Object.fromEntries(properties));
}

function sortable(text: string): string {
  const version = parseOsgiVersion(text);
  if (!version) return text;
  const { major, minor, patch, qualifier } = version;
  return [...[major, minor, patch].map((part) => String(part).padStart(10, "0")), qualifier].join(".");
}
