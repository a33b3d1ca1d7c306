import { BundleError } from "../../errors/bundle-error.js";
import { nearest } from "../../files/nearest.js";
import { manifestLocation } from "../../manifest/location.js";
import type { Manifest } from "../../manifest/types.js";
import type { Filter } from "../../services/filter.js";
import type { Party } from "../../services/record.js";
import type { BundleRecord } from "../bundles/record.js";
import type { HostState } from "../host-state.js";
import { type IdleComponent, idleComponents } from "../start-stop/activator.js";
import type { Starter } from "../start-stop/starter.js";
import type { BundleCondition, Refusal } from "../types.js";
import type { Wiring } from "../wiring/wiring.js";
import { awaitsApproval, thrownBy } from "./failures.js";
import { Refusals } from "./refusals.js";
import { MAX_LINKS } from "./unresolved.js";

/** What is, or would be, the case. A survey, which runs nothing, answers from the manifests. */
export interface Facts {
  lacking(bundle: BundleRecord): string | undefined;
  failure(bundle: BundleRecord): BundleError | undefined;
}

const MAX_NAMED_PROVIDERS = 5;

interface Story {
  readonly text: string;
  /** What lies at its root. */
  readonly root?: BundleError;
  readonly fix?: string;
}

/** Says why a bundle does not run, or a service is missing, down to the root cause. */
export class Explainer {
  readonly refusals = new Refusals();
  readonly #state: HostState;
  readonly #starter: Starter;
  readonly #wiring: Wiring;
  readonly #facts: Facts;
  /** From a provider in a long chain to the service awaited near its end. Good until the next microtask. */
  readonly #shortcuts = new Map<BundleRecord, string>();

  constructor(state: HostState, wiring: Wiring, starter: Starter, facts?: Facts) {
    this.#starter = starter;
    this.#state = state;
    this.#wiring = wiring;
    this.#facts = facts ?? { lacking: (bundle) => state.lacking(bundle), failure: (bundle) => bundle.failure };
  }

  condition(bundle: BundleRecord): BundleCondition {
    if (bundle.state === "ACTIVE" && !bundle.overlap) return "running";
    if (bundle.activation || bundle.overlap || bundle.blockers.length > 0 || this.#starter.startOf(bundle))
      return "changing";
    if (bundle.state === "SLEEPING") return "sleeping";
    if (bundle.manifest.fragmentHost && bundle.revision) return "attached";
    if (bundle.failure && !awaitsApproval(bundle)) return "failed";
    return bundle.wanted && this.#state.allows(bundle) ? "waiting" : "stopped";
  }

  /** What keeps a bundle from running, were it asked to. */
  problem(bundle: BundleRecord): BundleError | undefined {
    const direct = this.#direct(bundle);
    const service = direct ? undefined : this.#facts.lacking(bundle);
    return service === undefined ? direct : this.awaited(bundle, service);
  }

  /** `manifest` is the one that requires the service. */
  awaited(bundle: BundleRecord, service: string, manifest: Manifest = bundle.manifest): BundleError {
    const { name } = manifest;
    const { text, root, fix } = this.#follow(service, [bundle]);
    return new BundleError("SERVICE_AWAITED", `${name} waits for service ${service}, ${text}`, {
      bundle: name,
      location: manifestLocation(manifest),
      fix,
      ...(root && { cause: root }),
    });
  }

  refused(): Refusal[] {
    return [...this.#state.environment.refusedFiles(), ...this.refusals.all()];
  }

  explain(name: string): string {
    const refusals = this.refused().filter((refusal) => refusal.name === name);
    const lines = refusals.map(({ error }) => `a change to it was refused, and is not in effect: ${error.message}`);
    const isKnown = refusals.length === 0 || this.#state.catalog.named.get(name).length > 0;
    return [isKnown ? this.#explain(name) : `${name} is not installed`, ...lines].join("\n");
  }

  #explain(name: string): string {
    const { catalog, registry } = this.#state;
    const bundles = catalog.named.get(name);
    if (bundles.length > 0) return bundles.map((bundle) => this.#describe(bundle)).join("\n");
    const providers = registry.named(name).map(({ owner }) => (owner ? String(owner) : "the app"));
    if (providers.length > 0) return `service ${name} is provided by ${[...new Set(providers)].join(", ")}`;
    if (this.#provider(name) || catalog.consumers.get(name).length > 0) return this.missing(name).message;
    const similar = nearest(name, [...catalog.all().map((bundle) => bundle.manifest.name), ...this.#serviceNames()]);
    return `no bundle or service is named ${name}${similar ? `; did you mean ${similar}?` : ""}`;
  }

  missing(name: string, filter?: Filter, consumer?: Party): BundleError {
    const records = this.#state.registry.named(name);
    const sleeper = this.#state.catalog.providers.get(name).find(({ state }) => state === "SLEEPING");
    const bundle = consumer?.handle.name;
    if (filter && records.length > 0 && !sleeper) {
      const others = `${records.length} of that name ${records.length > 1 ? "are" : "is"} registered, with other properties`;
      const stories = this.#troubledProviders(name).map((provider) => this.#follow(name, [], provider));
      const [first] = stories;
      return new BundleError("SERVICE_NOT_FOUND", `no service ${name} matches ${filter}`, {
        bundle,
        reason: [others, ...stories.map(({ text }) => `missing is the one ${text}`)].join("\n"),
        fix: first?.fix ?? "widen the filter; references(name) lists them with their properties",
        ...(first?.root && { cause: first.root }),
      });
    }
    const { text, root, fix } = this.#follow(String(name), [], sleeper);
    return new BundleError("SERVICE_NOT_FOUND", `there is no service ${name}, ${text}`, {
      bundle,
      fix,
      ...(root && { cause: root }),
    });
  }

  #describe(bundle: BundleRecord): string {
    const condition = this.condition(bundle);
    const problem = condition === "waiting" || condition === "failed" ? this.problem(bundle) : undefined;
    if (problem) return problem.message;
    const text = [
      `${bundle} ${this.#situation(bundle).text}`,
      ...idleIn(bundle).map((idle) => this.#idle(bundle, idle)),
    ].join("\n");
    const obstacle = condition === "stopped" || condition === "sleeping" ? this.#foreseeable(bundle) : undefined;
    return obstacle ? `${text}\n${obstacle.message}` : text;
  }

  #idle(bundle: BundleRecord, component: IdleComponent): string {
    const { text, fix } = this.#stalled(component) ?? this.#awaited(bundle, component);
    return `its component ${component.name} ${text}${fix ? `\n  ${fix}` : ""}`;
  }

  #awaited(bundle: BundleRecord, { name, awaits }: IdleComponent): Story {
    const story = this.#follow(awaits as string, [componentOf(bundle, name)]);
    return { ...story, text: `waits for service ${awaits}, ${story.text}` };
  }

  /** Completes "the component …", unless it waits for a service that has a story of its own. */
  #stalled({ awaits, filter, failure }: IdleComponent): Story | undefined {
    if (awaits === undefined)
      return { text: failure ? `threw ${failure.reason}` : "is about to be activated", root: failure };
    if (!filter || this.#state.registry.named(awaits).length === 0) return undefined;
    return {
      text: `waits for a service ${awaits} that matches ${filter}`,
      fix: "widen the filter, or provide a match",
    };
  }

  /** A problem that a start would meet. A lazy provider would be woken for it, so its service is none. */
  #foreseeable(bundle: BundleRecord): BundleError | undefined {
    const service = this.#facts.lacking(bundle);
    const sleeps = service !== undefined && this.#provider(service)?.state === "SLEEPING";
    return sleeps ? this.#direct(bundle) : this.problem(bundle);
  }

  #direct(bundle: BundleRecord): BundleError | undefined {
    return this.#wiring.reason(bundle) ? this.#wiring.unresolved(bundle) : this.#facts.failure(bundle);
  }

  /** Completes "service x, …". `waiting` are the bundles or components that led here. */
  #follow(service: string, waiting: readonly (BundleRecord | string)[], first?: BundleRecord): Story {
    const seen = new Set(waiting);
    const links: string[] = [];
    const walked: { provider: BundleRecord; name: string }[] = [];
    const end = ({ text, root, fix }: Story): Story => {
      const shown = links.length > MAX_LINKS ? [...links.slice(0, 3), "…", ...links.slice(-3)] : links;
      return { text: [...shown, text].join(", "), root, fix };
    };
    for (let name = service, provider = first ?? this.#provider(name); ; provider = this.#provider(name)) {
      if (!provider) return this.#shorten(walked, end(this.#unprovided(name)));
      const component = idleIn(provider).find((idle) => idle.provides.includes(name));
      const link = component ? componentOf(provider, component.name) : provider;
      const provides = `which ${labelOf(link)} provides`;
      if (seen.has(link)) {
        const path = [...[...seen].slice([...seen].indexOf(link)), link].map(labelOf).join(" → ");
        return end({
          text: `${provides}: a cycle`,
          fix: `break ${path}: let one of them track or use the service instead`,
        });
      }
      seen.add(link);
      const stalled = component && this.#stalled(component);
      if (stalled) return end({ ...stalled, text: `${provides}, which ${stalled.text}` });
      const idle =
        provider.activation || provider.state === "SLEEPING" || !provider.wanted || !this.#state.allows(provider);
      const root = provider.activation ? undefined : this.#direct(provider);
      const next = root || idle ? component?.awaits : this.#facts.lacking(provider);
      if (next === undefined) {
        const story = root ? blame(root, provider) : this.#situation(provider, name);
        return this.#shorten(walked, end({ ...story, text: `${provides}, ${root ? "" : "which "}${story.text}` }));
      }
      links.push(`${provides}, which waits for service ${next}`);
      walked.push({ provider, name });
      name = (links.length > MAX_LINKS ? this.#shortcuts.get(provider) : undefined) ?? next;
    }
  }

  /** Notes where a long chain ends, so that a list of the problems of all its bundles does not walk it for each. */
  #shorten(walked: readonly { provider: BundleRecord; name: string }[], story: Story): Story {
    const near = walked.length > MAX_LINKS ? walked.at(-3) : undefined;
    if (!near) return story;
    if (this.#shortcuts.size === 0) queueMicrotask(() => this.#shortcuts.clear());
    for (const { provider } of walked.slice(0, -3)) this.#shortcuts.set(provider, near.name);
    return story;
  }

  /** Completes "the bundle …", for one that has no problem. */
  #situation(bundle: BundleRecord, service?: string): Story {
    const { name, startLevel } = bundle.manifest;
    switch (this.condition(bundle)) {
      case "running":
        return service === undefined
          ? { text: "is ACTIVE" }
          : { text: "is ACTIVE but has not registered it", fix: `register ${service} in the start of ${name}` };
      case "changing":
        if (bundle.overlap) return { text: "is starting, while the revision that it replaces serves" };
        return {
          text: bundle.state === "STARTING" || this.#starter.startOf(bundle) ? "is starting" : "is stopping",
          fix: "services.use waits for that",
        };
      case "sleeping":
        return {
          text: "is lazy, and starts when first used",
          fix: "call services.use or services.wake, which wake it",
        };
      case "attached":
        return { text: `is a fragment, attached to ${bundle.wires[0]}` };
    }
    if (bundle.wanted === false) return { text: "was stopped", fix: `start ${name}` };
    if (!bundle.wanted) return { text: "has not been started", fix: `start ${name}` };
    if (this.#state.halted) return { text: "does not run, as the host is stopped", fix: "start the host" };
    if (this.#state.allows(bundle) && !bundle.revision && !bundle.resolvesByItself)
      return { text: "could not be resolved when it was started, and now can be", fix: `start ${name} again` };
    if (this.#state.allows(bundle)) return { text: "is about to start", fix: "await host.settled()" };
    return {
      text: `has start level ${startLevel}, and the host is at ${this.#state.level}`,
      fix: "raise the host's start level",
    };
  }

  #unprovided(name: string): Story {
    const similar = this.#state.catalog.isSmall ? nearest(name, this.#serviceNames()) : undefined;
    const fix = similar
      ? `did you mean ${similar}?`
      : "install a bundle that registers it and lists it under services.provides";
    return { text: "which no installed bundle provides", fix };
  }

  /** The likeliest provider: one that declares the service, or registered it before it stopped. */
  #provider(name: string): BundleRecord | undefined {
    const { catalog, registry } = this.#state;
    const declared = catalog.providers.get(name);
    const known =
      declared.find(({ failure }) => failure) ??
      declared.find(({ wanted }) => wanted) ??
      declared[0] ??
      catalog.of(registry.named(name)[0]?.owner);
    if (known) return known;
    for (const bundle of catalog.bundles.values()) {
      if (bundle.activation ? hasIdleProvider(bundle, name) : bundle.lastProvided.includes(name)) return bundle;
    }
    return undefined;
  }

  /** A few of the bundles that should provide the service, and have failed or wait. */
  #troubledProviders(name: string): BundleRecord[] {
    const isTroubled = (bundle: BundleRecord): boolean => {
      if (bundle.activation) return hasIdleProvider(bundle, name);
      const provides = bundle.manifest.services.provides.includes(name) || bundle.lastProvided.includes(name);
      return provides && ["failed", "waiting"].includes(this.condition(bundle));
    };
    const { catalog } = this.#state;
    const candidates = catalog.isSmall ? catalog.all() : catalog.providers.get(name);
    return candidates.filter(isTroubled).slice(0, MAX_NAMED_PROVIDERS);
  }

  #serviceNames(): string[] {
    const declared = [...this.#state.catalog.bundles.values()].flatMap((bundle) => bundle.manifest.services.provides);
    return [...this.#state.registry.names(), ...declared];
  }
}

const idleIn = (bundle: BundleRecord): readonly IdleComponent[] => idleComponents(bundle.activation?.activator);
const hasIdleProvider = (bundle: BundleRecord, name: string): boolean =>
  idleIn(bundle).some((idle) => idle.provides.includes(name));
const componentOf = (bundle: BundleRecord, name: string): string => `${name} of ${bundle.manifest.name}`;
const labelOf = (link: BundleRecord | string): string => (typeof link === "string" ? link : link.manifest.name);

/** Completes "which x provides, …". */
function blame(root: BundleError, { manifest }: BundleRecord): Story {
  const { code, cause, reason, summary, fix } = root;
  if (code === "START_FAILED") return { text: `whose start threw ${thrownBy(manifest, cause)}`, root, fix };
  if (code === "UNRESOLVED") return { text: `which cannot be resolved: ${reason?.replaceAll("\n", "; ")}`, root, fix };
  // The reason of a syntax error is an excerpt, which does not fit on a line.
  const detail = reason && code !== "MODULE_SYNTAX" ? `: ${reason.replaceAll("\n", "; ")}` : "";
  return { text: `which failed: ${summary}${detail}`, root, fix };
}
