import { BundleError } from "../errors/bundle-error.js";
import { type Filter, type Properties, propertyOf } from "../services/filter.js";
import type {
  ServiceFactory,
  ServiceInstance,
  ServiceReference,
  ServiceRegistration,
  Services,
  ServiceTracker,
  ServiceTrackerOptions,
  Token,
} from "../services/types.js";
import type { Channel } from "./channel.js";
import { type Parcel, pack, unpack } from "./parcel.js";
import type { HostOperations, ReferenceData, ServiceCallbacks, Tracked, TrackerEvent } from "./protocol.js";
import type { Handle, StandIns } from "./stand-ins.js";

interface Provided {
  readonly name: string;
  /** Loans are weak, so this is what keeps the service, or a factory's objects, alive. */
  readonly objects: unknown[];
  readonly factory?: ServiceFactory<unknown>;
  unregistered?: boolean;
}

/** In the worker: the registry, by way of the host. */
export class WorkerServices implements Services {
  readonly #channel: Channel<HostOperations>;
  readonly #standIns: StandIns;
  readonly #guard: (what: string, callback: () => unknown) => void;
  readonly #provided = new Map<number, Provided>();
  readonly #uses = new Map<number, (services: unknown[]) => Promise<void>>();
  readonly #trackers = new Map<number, (event: TrackerEvent, tracked: Tracked) => unknown>();
  #lastId = 0;

  /** `guard` runs a callback, and reports what it throws. */
  constructor(
    channel: Channel<HostOperations>,
    standIns: StandIns,
    guard: (what: string, callback: () => unknown) => void,
  ) {
    this.#channel = channel;
    this.#standIns = standIns;
    this.#guard = guard;
    channel.offer({
      used: async (id, services) => await this.#uses.get(id)?.(services.map((handle) => standIns.borrow(handle))),
      tracked: async (id, event, tracked) => void (await this.#trackers.get(id)?.(event, tracked)),
      make: (id, consumer) => {
        const { factory, objects, name } = this.#provided.get(id) as Provided;
        const service = factory?.create(consumer);
        objects.push(service);
        return standIns.lend(name, service);
      },
      unmake: async (id, handle, consumer) => {
        const provided = this.#provided.get(id) as Provided;
        const service = standIns.borrow(handle);
        provided.objects.splice(provided.objects.indexOf(service), 1);
        this.#forgetIfUnused(id);
        await provided.factory?.release?.(service, consumer);
      },
    } satisfies ServiceCallbacks);
  }

  register<T>(name: Token<T>, service: T, properties?: Properties): ServiceRegistration<T> {
    const id = ++this.#lastId;
    const handle = this.#standIns.lend(name, service);
    const reference = this.#channel.callBlocking("register", id, name, handle, packProperties(name, properties));
    return this.#registration(id, reference, { name, objects: [service] });
  }

  registerFactory<T>(name: Token<T>, factory: ServiceFactory<T>, properties?: Properties): ServiceRegistration<T> {
    if (typeof factory?.create !== "function") {
      const reason = "a factory is { create(consumer) { … } }";
      throw new BundleError("SERVICE_INVALID", `the service ${name} cannot be registered`, { reason });
    }
    const id = ++this.#lastId;
    const reference = this.#channel.callBlocking(
      "registerFactory",
      id,
      name,
      factory.scope,
      packProperties(name, properties),
    );
    return this.#registration(id, reference, { name, objects: [], factory });
  }

  get<T>(name: Token<T>, filter?: string | Filter): T {
    return this.#borrow(this.#channel.callBlocking("get", name, filter?.toString()));
  }

  find<T>(name: Token<T>, filter?: string | Filter): T | undefined {
    return this.#borrow(this.#channel.callBlocking("findService", name, filter?.toString()));
  }

  all<T>(name: Token<T>, filter?: string | Filter): T[] {
    return this.#channel.callBlocking("all", name, filter?.toString()).map((handle) => this.#borrow(handle));
  }

  use<T, R>(name: Token<T>, fn: (service: T) => R, filter?: string | Filter): Promise<Awaited<R>> {
    return this.#use("use", name, ([service]: T[]) => fn(service as T), filter);
  }

  useAll<T, R>(name: Token<T>, fn: (services: T[]) => R, filter?: string | Filter): Promise<Awaited<R>> {
    return this.#use("useAll", name, fn, filter);
  }

  wake(name: string): Promise<void> {
    return this.#channel.call("wake", name);
  }

  track<T>(name: Token<T>, options: ServiceTrackerOptions<T> = {}): ServiceTracker<T> {
    const id = ++this.#lastId;
    const members = new Map<number, { service: T; reference: ServiceReference<T> }>();
    const notice = (event: TrackerEvent, tracked: Tracked): unknown => {
      const known = members.get(tracked.reference.id);
      // A reference keeps its identity, as callers use it as a key.
      const reference = Object.assign(known?.reference ?? {}, referenceOf<T>(tracked.reference));
      const service = known?.service ?? this.#borrow<T>(tracked.service);
      if (event === "removed") members.delete(reference.id);
      else members.set(reference.id, { service, reference });
      return options[event]?.(service, reference);
    };
    const close = (): void => {
      members.clear();
      if (this.#trackers.delete(id)) this.#channel.callBlocking("end", id);
    };

    const first = this.#channel.callBlocking("track", id, name, options.filter?.toString());
    this.#trackers.set(id, notice);
    for (const tracked of first) this.#guard(`a tracker of ${name}`, () => notice("added", tracked));
    return {
      get services(): T[] {
        return [...members.values()].sort((a, b) => byRank(a.reference, b.reference)).map(({ service }) => service);
      },
      close,
      [Symbol.dispose]: close,
    };
  }

  references<T>(name?: Token<T>, filter?: string | Filter): ServiceReference<T>[] {
    return this.#channel.callBlocking("references", name, filter?.toString()).map(referenceOf<T>);
  }

  acquire<T>({ name, id }: ServiceReference<T>): T | undefined {
    return this.#borrow(this.#channel.callBlocking("acquire", name, id));
  }

  release({ id }: ServiceReference): boolean {
    return this.#channel.callBlocking("release", id);
  }

  create<T>(name: Token<T>, filter?: string | Filter): ServiceInstance<T> {
    const id = ++this.#lastId;
    const service = this.#borrow<T>(this.#channel.callBlocking("create", id, name, filter?.toString()));
    const end = (): boolean => this.#channel.callBlocking("end", id);
    const release = (): void => {
      if (!end())
        throw new BundleError("INSTANCE_RELEASED", `this instance of the service ${name} is already released`);
    };
    return { service, release, [Symbol.dispose]: end };
  }

  async #use<T, R>(
    operation: "use" | "useAll",
    name: string,
    fn: (services: T[]) => R,
    filter?: string | Filter,
  ): Promise<Awaited<R>> {
    const id = ++this.#lastId;
    // The outcome stays in this thread, so it need not be cloneable.
    let outcome: Promise<R> | undefined;
    this.#uses.set(id, async (services) => {
      outcome = (async () => fn(services as T[]))();
      await outcome.catch(() => {});
    });
    try {
      await this.#channel.call(operation, id, name, filter?.toString());
    } finally {
      this.#uses.delete(id);
    }
    return await (outcome as Promise<R>);
  }

  #borrow<T>(handle: Handle): T {
    return this.#standIns.borrow(handle) as T;
  }

  #registration<T>(id: number, data: ReferenceData, provided: Provided): ServiceRegistration<T> {
    const reference = referenceOf<T>(data);
    let live = true;
    const checkLive = (): void => {
      if (!live) throw new BundleError("SERVICE_UNREGISTERED", `the service ${data.name} is already unregistered`);
    };
    const dispose = async (): Promise<void> => {
      if (!live) return;
      live = false;
      await this.#channel.call("unregister", id);
      provided.unregistered = true;
      this.#forgetIfUnused(id);
    };
    this.#provided.set(id, provided);
    return {
      reference,
      setProperties: (properties) => {
        checkLive();
        const changed = this.#channel.callBlocking("setProperties", id, packProperties(data.name, properties));
        Object.assign(reference, referenceOf(changed));
      },
      unregister: () => {
        checkLive();
        return dispose();
      },
      [Symbol.dispose]: () => void dispose(),
      [Symbol.asyncDispose]: dispose,
    };
  }

  #forgetIfUnused(id: number): void {
    const provided = this.#provided.get(id);
    if (provided?.unregistered && (!provided.factory || provided.objects.length === 0)) this.#provided.delete(id);
  }
}

function packProperties(name: string, properties: Properties | undefined): Parcel {
  return pack(properties, `the properties of ${name}`);
}

function referenceOf<T>(data: ReferenceData): ServiceReference<T> {
  return { ...data, properties: Object.freeze(unpack(data.properties) as Properties) };
}

function byRank(a: ServiceReference, b: ServiceReference): number {
  const ranking = ({ properties }: ServiceReference): number => {
    const value = propertyOf(properties, "service.ranking");
    return Number.isInteger(value) ? (value as number) : 0;
  };
  const age = (reference: ServiceReference): number => (reference as ServiceReference & Pick<ReferenceData, "age">).age;
  return ranking(b) - ranking(a) || age(a) - age(b);
}
