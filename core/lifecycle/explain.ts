import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import { manifestLocation } from "../manifest/location.js";
import type { Manifest } from "../manifest/types.js";
import type { Filter } from "../services/filter.js";
import type { Party } from "../services/record.js";
import { type IdleComponent, idleComponents } from "./activator.js";
import { thrownBy } from "./failures.js";
import type { Kernel } from "./kernel.js";
import type { BundleCondition } from "./types.js";
import type { Unit } from "./unit.js";
import { MAX_LINKS } from "./unresolved.js";
import type { Wiring } from "./wiring.js";

/** What is, or would be, the case. A survey, which runs nothing, answers from the manifests. */
export interface Facts {
  lacking(unit: Unit): string | undefined;
  failure(unit: Unit): BundleError | undefined;
}

interface Story {
  readonly text: string;
  /** What lies at its root. */
  readonly root?: BundleError;
  readonly fix?: string;
}

/** Says why a bundle does not run, or a service is missing, down to the root cause. */
export class Explainer {
  readonly #kernel: Kernel;
  readonly #wiring: Wiring;
  readonly #facts: Facts;
  /** From a provider in a long chain to the service awaited near its end. Good until the next microtask. */
  readonly #shortcuts = new Map<Unit, string>();

  constructor(kernel: Kernel, wiring: Wiring, facts?: Facts) {
    this.#kernel = kernel;
    this.#wiring = wiring;
    this.#facts = facts ?? { lacking: (unit) => kernel.lacking(unit), failure: (unit) => unit.failure };
  }

  condition(unit: Unit): BundleCondition {
    if (unit.state === "ACTIVE") return "running";
    if (unit.activation || unit.rising || unit.holds.length > 0) return "changing";
    if (unit.sleeping) return "sleeping";
    if (unit.manifest.fragmentHost && unit.revision) return "attached";
    if (unit.failure) return "failed";
    return unit.wanted && this.#kernel.allows(unit) ? "waiting" : "stopped";
  }

  /** What keeps a bundle from running, were it asked to. */
  problem(unit: Unit): BundleError | undefined {
    const direct = this.#direct(unit);
    const service = direct ? undefined : this.#facts.lacking(unit);
    return service === undefined ? direct : this.awaited(unit, service);
  }

  /** `manifest` is the one that requires the service. */
  awaited(unit: Unit, service: string, manifest: Manifest = unit.manifest): BundleError {
    const { name } = manifest;
    const { text, root, fix } = this.#follow(service, [unit]);
    return new BundleError("SERVICE_AWAITED", `${name} waits for service ${service}, ${text}`, {
      bundle: name,
      location: manifestLocation(manifest),
      fix,
      ...(root && { cause: root }),
    });
  }

  explain(name: string): string {
    const { catalog, registry } = this.#kernel;
    const units = catalog.named.get(name);
    if (units.length > 0) return units.map((unit) => this.#describe(unit)).join("\n");
    const providers = registry.named(name).map(({ owner }) => (owner ? String(owner) : "the app"));
    if (providers.length > 0) return `service ${name} is provided by ${[...new Set(providers)].join(", ")}`;
    if (this.#provider(name) || catalog.consumers.get(name).length > 0) return this.missing(name).message;
    const similar = nearest(name, [...catalog.all().map((unit) => unit.manifest.name), ...this.#serviceNames()]);
    return `no bundle or service is named ${name}${similar ? `; did you mean ${similar}?` : ""}`;
  }

  missing(name: string, filter?: Filter, consumer?: Party): BundleError {
    const records = this.#kernel.registry.named(name);
    const sleeper = this.#kernel.catalog.providers.get(name).find((unit) => unit.sleeping);
    const bundle = consumer?.handle.name;
    if (records.length > 0 && !sleeper) {
      return new BundleError("SERVICE_NOT_FOUND", `no service ${name} matches ${filter}`, {
        bundle,
        reason: `${records.length} of that name ${records.length > 1 ? "are" : "is"} registered, with other properties`,
        fix: "widen the filter; references(name) lists them with their properties",
      });
    }
    const { text, root, fix } = this.#follow(String(name), [], sleeper);
    return new BundleError("SERVICE_NOT_FOUND", `there is no service ${name}, ${text}`, {
      bundle,
      fix,
      ...(root && { cause: root }),
    });
  }

  #describe(unit: Unit): string {
    const condition = this.condition(unit);
    const problem = condition === "waiting" || condition === "failed" ? this.problem(unit) : undefined;
    if (problem) return problem.message;
    const text = [`${unit} ${this.#situation(unit).text}`, ...idleIn(unit).map((idle) => this.#idle(unit, idle))].join(
      "\n",
    );
    const obstacle = condition === "stopped" || condition === "sleeping" ? this.#foreseeable(unit) : undefined;
    return obstacle ? `${text}\n${obstacle.message}` : text;
  }

  #idle(unit: Unit, component: IdleComponent): string {
    const { text, fix } = this.#stalled(component) ?? this.#awaited(unit, component);
    return `its component ${component.name} ${text}${fix ? `\n  ${fix}` : ""}`;
  }

  #awaited(unit: Unit, { name, awaits }: IdleComponent): Story {
    const story = this.#follow(awaits as string, [componentOf(unit, name)]);
    return { ...story, text: `waits for service ${awaits}, ${story.text}` };
  }

  /** Completes "the component …", unless it waits for a service that has a story of its own. */
  #stalled({ awaits, filter, failure }: IdleComponent): Story | undefined {
    if (awaits === undefined)
      return { text: failure ? `threw ${failure.reason}` : "is about to be activated", root: failure };
    if (!filter || this.#kernel.registry.named(awaits).length === 0) return undefined;
    return {
      text: `waits for a service ${awaits} that matches ${filter}`,
      fix: "widen the filter, or provide a match",
    };
  }

  /** A problem that a start would meet. A lazy provider would be woken for it, so its service is none. */
  #foreseeable(unit: Unit): BundleError | undefined {
    const service = this.#facts.lacking(unit);
    const sleeps = service !== undefined && this.#provider(service)?.sleeping;
    return sleeps ? this.#direct(unit) : this.problem(unit);
  }

  #direct(unit: Unit): BundleError | undefined {
    return this.#wiring.reason(unit) ? this.#wiring.unresolved(unit) : this.#facts.failure(unit);
  }

  /** Completes "service x, …". `waiting` are the bundles or components that led here. */
  #follow(service: string, waiting: readonly (Unit | string)[], first?: Unit): Story {
    const seen = new Set(waiting);
    const links: string[] = [];
    const walked: { provider: Unit; name: string }[] = [];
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
      const idle = provider.activation || provider.sleeping || !provider.wanted || !this.#kernel.allows(provider);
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
  #shorten(walked: readonly { provider: Unit; name: string }[], story: Story): Story {
    const near = walked.length > MAX_LINKS ? walked.at(-3) : undefined;
    if (!near) return story;
    if (this.#shortcuts.size === 0) queueMicrotask(() => this.#shortcuts.clear());
    for (const { provider } of walked.slice(0, -3)) this.#shortcuts.set(provider, near.name);
    return story;
  }

  /** Completes "the bundle …", for one that has no problem. */
  #situation(unit: Unit, service?: string): Story {
    const { name, startLevel } = unit.manifest;
    switch (this.condition(unit)) {
      case "running":
        return service === undefined
          ? { text: "is ACTIVE" }
          : { text: "is ACTIVE but has not registered it", fix: `register ${service} in the start of ${name}` };
      case "changing":
        return {
          text: unit.state === "STARTING" || unit.rising ? "is starting" : "is stopping",
          fix: "services.use waits for that",
        };
      case "sleeping":
        return {
          text: "is lazy, and starts when first used",
          fix: "call services.use or services.wake, which wake it",
        };
      case "attached":
        return { text: `is a fragment, attached to ${unit.wires[0]}` };
    }
    if (unit.wanted === false) return { text: "was stopped", fix: `start ${name}` };
    if (!unit.wanted) return { text: "has not been started", fix: `start ${name}` };
    if (this.#kernel.halted) return { text: "does not run, as the host is stopped", fix: "start the host" };
    if (this.#kernel.allows(unit) && !unit.revision && !unit.insistent)
      return { text: "could not be resolved when it was started, and now can be", fix: `start ${name} again` };
    if (this.#kernel.allows(unit)) return { text: "is about to start", fix: "await host.settled()" };
    return {
      text: `has start level ${startLevel}, and the host is at ${this.#kernel.level}`,
      fix: "raise the host's start level",
    };
  }

  #unprovided(name: string): Story {
    const similar = this.#kernel.catalog.isSmall ? nearest(name, this.#serviceNames()) : undefined;
    const fix = similar
      ? `did you mean ${similar}?`
      : "install a bundle that registers it and lists it under services.provides";
    return { text: "which no installed bundle provides", fix };
  }

  /** The likeliest provider: one that declares the service, or registered it before it stopped. */
  #provider(name: string): Unit | undefined {
    const { catalog, registry } = this.#kernel;
    const declared = catalog.providers.get(name);
    const known = declared.find((unit) => unit.wanted) ?? declared[0] ?? registry.named(name)[0]?.owner;
    if (known) return known as Unit;
    for (const unit of catalog.units.values()) {
      if (unit.activation ? hasIdleProvider(unit, name) : unit.provided.length > 0 && unit.provided.includes(name))
        return unit;
    }
    return undefined;
  }

  #serviceNames(): string[] {
    const declared = [...this.#kernel.catalog.units.values()].flatMap((unit) => unit.manifest.services.provides);
    return [...this.#kernel.registry.names(), ...declared];
  }
}

const idleIn = (unit: Unit): readonly IdleComponent[] => idleComponents(unit.activation?.activator);
const hasIdleProvider = (unit: Unit, name: string): boolean =>
  idleIn(unit).some((idle) => idle.provides.includes(name));
const componentOf = (unit: Unit, name: string): string => `${name} of ${unit.manifest.name}`;
const labelOf = (link: Unit | string): string => (typeof link === "string" ? link : link.manifest.name);

/** Completes "which x provides, …". */
function blame(root: BundleError, { manifest }: Unit): Story {
  const { code, cause, reason, summary, fix } = root;
  if (code === "START_FAILED") return { text: `whose start threw ${thrownBy(manifest, cause)}`, root, fix };
  if (code === "UNRESOLVED") return { text: `which cannot be resolved: ${reason?.replaceAll("\n", "; ")}`, root, fix };
  // The reason of a syntax error is an excerpt, which does not fit on a line.
  const detail = reason && code !== "MODULE_SYNTAX" ? `: ${reason.replaceAll("\n", "; ")}` : "";
  return { text: `which failed: ${summary}${detail}`, root, fix };
}
