import { inspect } from "node:util";
import {
  type Bundle,
  type BundleContext,
  BundleError,
  type BundleIdentity,
  type Framework,
  parseFilter,
  type ServiceReference,
} from "bundlehost";
import { HttpServer } from "bundlehost.http";
import type { BundleDetail, BundleName, BundleView, Dependency, RefusedChange, ServiceView } from "./api.js";
import { fieldsOf } from "./config-fields.js";

const LONGEST_PROPERTY = 300;
/** The registry adds these to every service, and the view has them elsewhere. */
const IMPLIED_PROPERTIES = new Set(["service.id", "objectClass", "service.hook"]);

export type Context = BundleContext<unknown>;

/** The console, and every bundle whose stop would take it down. */
export function vitalBundles({ bundle, host, services }: Context): Set<Bundle> {
  const server = services.references(HttpServer)[0]?.bundle;
  const vital = new Set(host.bundles().filter(({ id }) => id === bundle.id || id === server?.id));
  for (const each of vital) for (const wire of each.wires) vital.add(wire);
  return vital;
}

/** Absent if there are none. */
export function refusedChanges(host: Framework): RefusedChange[] | undefined {
  const refused = host.refusals().map(({ name, bundle, error }) => ({ name, id: bundle?.id, reason: error.message }));
  return refused.length > 0 ? refused : undefined;
}

export function bundleViews(context: Context): BundleView[] {
  const vital = vitalBundles(context);
  const refused = refusedChanges(context.host);
  const views = context.host.bundles().map((bundle) => bundleView(bundle, vital.has(bundle), refused));
  // People come to see their own bundles, which would be lost among the shipped ones.
  const rank = ({ name }: BundleView): number => Number(name.startsWith("bundlehost."));
  return views.sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name, "en") || a.id - b.id);
}

export function bundleView(bundle: Bundle, vital: boolean, refused: readonly RefusedChange[] = []): BundleView {
  const { id, name, version, state, condition, problem, started, descriptor, permissions } = bundle;
  return {
    id,
    name,
    version,
    label: descriptor.label,
    state,
    condition,
    reason: problem?.message,
    refused: refused.flatMap((change) => (change.id === id ? [change.reason] : [])).join("\n") || undefined,
    started: started && { at: started.at.toISOString(), duration: started.duration },
    shared: bundle.shared || undefined,
    sandboxed: permissions && true,
    needsApproval: permissions?.some(({ status }) => status === "waiting") || undefined,
    vital,
  };
}

export function bundleDetail(context: Context, bundle: Bundle): BundleDetail {
  const { activation, isolation, startLevel, config: schema } = bundle.descriptor;
  return {
    ...bundleView(bundle, vitalBundles(context).has(bundle), refusedChanges(context.host)),
    provider: bundle.descriptor.provider,
    location: bundle.location,
    activation,
    isolation,
    startLevel,
    explanation: context.host.explain(bundle.name),
    fields: fieldsOf(schema, bundle.config),
    permissions: bundle.permissions,
  };
}

export function explanation({ host, services }: Context, name: string): string {
  const mentions = ({ descriptor }: Bundle): boolean =>
    [descriptor.name, ...descriptor.services.provides, ...descriptor.services.requires].includes(name) ||
    descriptor.requires.some((requirement) => requirement.name === name);
  const text = host.explain(name);
  const isRefused = host.refusals().some((refusal) => refusal.name === name);
  if (isRefused || services.references(name).length > 0 || host.bundles().some(mentions)) return text;
  throw new BundleError("CONSOLE_NOT_FOUND", text);
}

/** `filter` is an LDAP filter if it begins with a parenthesis, and otherwise words that must all occur. */
export function serviceViews({ host, services }: Context, filter: string): ServiceView[] {
  const ldap = filter.trimStart().startsWith("(") ? parseFilter(filter) : undefined;
  const words = ldap ? [] : filter.toLowerCase().split(/\s+/);
  const hooks = new Set(services.references(undefined, "(service.hook=true)").map(({ name }) => name));
  const positions = new Map(
    [...hooks].flatMap((name) => services.references(name).map(({ id }, index) => [id, index + 1] as const)),
  );
  const withHook = (view: ServiceView): ServiceView =>
    hooks.has(view.name) ? { ...view, hook: { position: positions.get(view.id ?? -1) } } : view;
  const promised = (bundle: Bundle): ServiceView[] =>
    bundle.descriptor.services.provides
      .filter((name) => bundle.condition === "sleeping" && (ldap?.matches({ objectClass: name }) ?? true))
      .map((name) => ({ name, properties: {}, provider: nameOf(bundle), users: [] }));
  return [...services.references(undefined, ldap).map(serviceView), ...host.bundles().flatMap(promised)]
    .filter(({ name, properties, provider, users }) => {
      const pairs = Object.entries(properties).map(([key, value]) => `${key}=${value}`);
      const text = [name, ...pairs, provider?.name, ...users.map((user) => user.name)].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .map(withHook)
    .sort(inShownOrder);
}

/** Running services, then sleeping ones, then each hook with its listeners as they are called. */
function inShownOrder(a: ServiceView, b: ServiceView): number {
  const group = ({ id, hook }: ServiceView): number => (hook ? 2 : Number(id === undefined));
  const position = ({ hook }: ServiceView): number => hook?.position ?? Number.MAX_SAFE_INTEGER;
  return group(a) - group(b) || a.name.localeCompare(b.name, "en") || position(a) - position(b);
}

function serviceView({ id, name, properties, bundle, users }: ServiceReference): ServiceView {
  const shown = Object.entries(properties).filter(
    ([key, value]) => !IMPLIED_PROPERTIES.has(key) && !(key === "service.scope" && value === "singleton"),
  );
  return {
    id,
    name,
    properties: Object.fromEntries(shown.map(([key, value]) => [key, propertyText(value)])),
    provider: bundle && nameOf(bundle),
    users: users.map(nameOf),
  };
}

/** A property can be any value, also one that JSON cannot hold. */
function propertyText(value: unknown): string {
  const text = typeof value === "string" ? value : inspect(value, { depth: 1, breakLength: Number.POSITIVE_INFINITY });
  return text.length > LONGEST_PROPERTY ? `${text.slice(0, LONGEST_PROPERTY)}…` : text;
}

function nameOf({ id, name }: BundleIdentity): BundleName {
  return { id, name };
}

/** Declared dependencies come before those that were only observed. */
export function dependencies({ host, services }: Context): Dependency[] {
  const bundles = host.bundles();
  const declarers = new Map<string, Bundle>();
  for (const bundle of bundles) for (const name of bundle.descriptor.services.provides) declarers.set(name, bundle);

  const found: Dependency[] = [];
  for (const { id: from, wires, descriptor } of bundles) {
    const { requires, fragmentHost, services: declared } = descriptor;
    for (const { name, range, scheme, optional } of fragmentHost ? [fragmentHost, ...requires] : requires) {
      // A bundle that is not resolved has no wires, although some of what it requires may be there.
      const wired = wires.find((wire) => wire.name === name);
      const to = wired ?? (optional ? undefined : host.bundle(name, scheme === "osgi" ? undefined : range));
      if (to || !optional) found.push({ from, to: to?.id, kind: "bundle", on: `${name} ${range}` });
    }
    for (const on of declared.requires) {
      const [best] = services.references(on);
      // A service of the embedding app has no bundle to point to.
      if (!best || best.bundle) found.push({ from, to: (best?.bundle ?? declarers.get(on))?.id, kind: "service", on });
    }
  }
  for (const { name: on, bundle, users } of services.references()) {
    if (bundle) for (const user of users) found.push({ from: user.id, to: bundle.id, kind: "use", on });
  }
  return found.filter(({ from, to }) => from !== to);
}
