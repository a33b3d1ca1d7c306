import type { Location } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import { parseFlag } from "./data.js";
import { isModulePath } from "./extension.js";
import { DEFAULT_WORKER, innerPath, isBundleName, NO_SERVICES } from "./keys.js";
import { type Clause, eclipseError, type Header, parseClauses, parseHeaders } from "./osgi-headers.js";
import { attributeOf, childrenOf, extensionsOf, parsePluginXml, pointsOf, type XmlElement } from "./plugin-xml.js";
import type { Manifest, Requirement } from "./types.js";
import { parseOsgiRange, parseOsgiVersion, type Version } from "./version.js";

export interface TextFile {
  readonly file: string;
  readonly text: string;
}

/** What `MANIFEST.MF` says of a plug-in, or before Eclipse 3, `plugin.xml`. */
type Identity = Omit<
  Manifest,
  "services" | "reload" | "isolation" | "worker" | "startLevel" | "extensionPoints" | "extensions"
>;

/** Eclipse 2's rules, as OSGi ranges. `exact` is the older word for `equivalent`. */
const MATCH_RULES = new Map<string, (text: string, version: Version) => string>([
  ["perfect", (text) => `[${text},${text}]`],
  ["equivalent", (text, { major, minor }) => `[${text},${major}.${minor + 1}.0)`],
  ["exact", (text, { major, minor }) => `[${text},${major}.${minor + 1}.0)`],
  ["compatible", (text, { major }) => `[${text},${major + 1}.0.0)`],
  ["greaterOrEqual", (text) => text],
]);

export function parseEclipse(
  folder: string,
  headerFile: TextFile | undefined,
  xmlFile: TextFile | undefined,
): Manifest {
  const headers = headerFile && parseHeaders(headerFile.text, headerFile.file);
  const xml = xmlFile && parsePluginXml(xmlFile.text, xmlFile.file);
  const [symbolicName] = parseClauses(headers?.get("bundle-symbolicname"));
  let identity: Identity;
  if (headers && symbolicName) identity = fromHeaders(headers, symbolicName);
  else if (xml && (!headers || xml.root.attributes.id)) identity = fromXml(xml.root);
  else {
    const location = { file: (headerFile as TextFile).file, line: 1 };
    const fix = "add a line such as Bundle-SymbolicName: org.acme.ui; without one, a jar is a plain Java library";
    throw eclipseError(location, "Bundle-SymbolicName is missing", fix);
  }
  const owner = identity.fragmentHost?.name ?? identity.name;
  // The framework is always there; of a name given twice, the first counts.
  const seen = new Set(["system.bundle"]);
  return {
    ...identity,
    scheme: "osgi",
    folder,
    requires: identity.requires.filter(({ name }) => !seen.has(name) && seen.add(name)),
    services: NO_SERVICES,
    reload: "restart",
    isolation: "none",
    worker: DEFAULT_WORKER,
    startLevel: 1,
    extensionPoints: pointsOf(xml, owner),
    extensions: extensionsOf(xml, owner),
  };
}

function fromHeaders(headers: ReadonlyMap<string, Header>, symbolicName: Clause): Identity {
  const text = (name: string): string | undefined => headers.get(name)?.value.trim() || undefined;
  const at = (name: string): Location => headers.get(name)?.location ?? symbolicName.location;
  const clauses = (name: string): Clause[] => parseClauses(headers.get(name));
  const toRequirement = ({ name, parameters, location }: Clause): Requirement => ({
    ...requirement(name, parameters.get("bundle-version"), location),
    optional: parameters.get("resolution") === "optional" || parameters.get("optional") === "true",
    reexport: parameters.get("visibility") === "reexport" || parameters.get("reprovide") === "true",
  });
  const [fragmentHost] = clauses("fragment-host").map(toRequirement);
  const code = fragmentHost ? {} : codeOf(text("bundle-activator") ?? text("plugin-class"), at("bundle-activator"));
  const lazy = ["bundle-activationpolicy", "eclipse-lazystart", "eclipse-autostart"]
    .flatMap(clauses)
    .some(({ name }) => /^(lazy|true)$/i.test(name));
  const exports = clauses("export-package").map(({ name }) => name);
  const classPath = clauses("bundle-classpath").map(({ name }) => name);
  return {
    name: checkName(symbolicName.name, symbolicName.location),
    version: checkVersion(text("bundle-version") ?? "0.0.0", at("bundle-version")),
    label: text("bundle-name"),
    provider: text("bundle-vendor"),
    description: text("bundle-description"),
    localization: text("bundle-localization")?.replace(/^\//, "") ?? "OSGI-INF/l10n/bundle",
    file: symbolicName.location.file,
    ...code,
    platformFilter: text("eclipse-platformfilter"),
    requires: clauses("require-bundle").map(toRequirement),
    fragmentHost,
    // Only code that can run here has a reason to start before it is used.
    activation: code.activator && !lazy ? "eager" : "lazy",
    singleton: parseFlag(symbolicName.parameters.get("singleton") ?? "") ?? false,
    // The header does not say which library holds a package, so the first gets them all.
    libraries: (classPath.length > 0 ? classPath : ["."]).map((path, index) => ({
      path,
      exports: index ? [] : exports,
    })),
    locations: {
      name: symbolicName.location,
      activator: at("bundle-activator"),
      platformFilter: at("eclipse-platformfilter"),
    },
  };
}

function fromXml(root: XmlElement): Identity {
  const { attributes, location } = root;
  const isFragment = root.name === "fragment";
  const nested = (outer: string, inner: string): XmlElement[] =>
    childrenOf(root, outer).flatMap((parent) => childrenOf(parent, inner));
  return {
    name: checkName(attributeOf(root, "id"), location),
    version: checkVersion(attributeOf(root, "version"), location),
    label: attributes.name,
    provider: attributes["provider-name"] ?? attributes["vendor-name"],
    localization: root.name,
    file: location.file,
    ...(isFragment ? {} : codeOf(attributes.class, location)),
    requires: nested("requires", "import").map((element) => ({
      ...matching(element, "plugin", "version"),
      optional: parseFlag(element.attributes.optional ?? "") ?? false,
      reexport: parseFlag(element.attributes.export ?? "") ?? false,
    })),
    fragmentHost: isFragment ? matching(root, "plugin-id", "plugin-version") : undefined,
    activation: "lazy",
    // Eclipse lets only one version of a plug-in contribute.
    singleton: root.children.some(({ name }) => name === "extension" || name === "extension-point"),
    libraries: nested("runtime", "library").map((library) => ({
      path: attributeOf(library, "name"),
      exports: childrenOf(library, "export").flatMap((element) => element.attributes.name ?? []),
    })),
    locations: { name: location, activator: location },
  };
}

function matching(element: XmlElement, nameAttribute: string, versionAttribute: string): Requirement {
  const { attributes, location } = element;
  const match = attributes.match || "compatible";
  const rule = [...MATCH_RULES].find(([name]) => name.toLowerCase() === match.toLowerCase())?.[1];
  if (!rule) {
    const meant = nearest(match, MATCH_RULES.keys());
    const fix = meant ? `did you mean ${meant}?` : "write perfect, equivalent, compatible or greaterOrEqual";
    throw eclipseError(location, `"${match}" is not a match rule`, fix);
  }
  const version = attributes[versionAttribute];
  const range = version ? rule(checkVersion(version, location), parseOsgiVersion(version) as Version) : undefined;
  return requirement(attributeOf(element, nameAttribute), range, location);
}

function requirement(name: string, range: string | undefined, location: Location): Requirement {
  checkName(name, location);
  if (range === undefined) return { name, range: "*", optional: false, location };
  if (parseOsgiRange(range))
    return { name, range: range.replace(/\s/g, ""), scheme: "osgi", optional: false, location };
  const fix = 'write an interval in quotes, such as "[1.2,2.0)", or the lowest version that will do';
  throw eclipseError(location, `"${range}" is not an OSGi range of versions`, fix);
}

function codeOf(reference: string | undefined, location: Location): Pick<Manifest, "activator" | "javaClass"> {
  if (!reference) return {};
  if (!isModulePath(reference)) return { javaClass: reference };
  const activator = innerPath(reference);
  if (activator) return { activator };
  throw eclipseError(location, "the activator lies outside the plug-in", "give a path inside its folder");
}

function checkName(name: string, location: Location): string {
  if (isBundleName(name)) return name;
  const fix = "use letters, digits, dots, dashes and underscores, and put a comma between two names";
  throw eclipseError(location, `"${name}" cannot be the name of a plug-in`, fix);
}

function checkVersion(version: string, location: Location): string {
  if (parseOsgiVersion(version)) return version;
  throw eclipseError(location, `"${version}" is not an OSGi version`, "write one such as 1.2.0 or 1.2.0.qualifier");
}
