import type { Properties } from "../services/filter.js";
import { Reference } from "../services/record.js";
import type { BundleIdentity, ServiceReference, ServiceRegistration, Services } from "../services/types.js";
import { packMembers, unpack } from "./parcel.js";
import type { ReferenceData, ServiceOperations, Tracked, TrackerEvent } from "./protocol.js";
import type { Handle } from "./stand-ins.js";
import type { Thread } from "./thread.js";

export const identityOf = ({ id, name, version }: BundleIdentity): BundleIdentity => ({ id, name, version });

/** Does with a bundle's real `services` what its worker asks for. */
export function serviceOperations(services: Services, thread: Thread): ServiceOperations {
  const { channel, standIns } = thread;
  const registrations = new Map<number, ServiceRegistration>();
  const held = new Map<number, Disposable>();
  const acquired = new Map<number, { readonly reference: ServiceReference; count: number }>();

  const keep = (id: number, registration: ServiceRegistration): ReferenceData => {
    registrations.set(id, registration);
    return describe(registration.reference);
  };

  return {
    register: (id, name, service, properties) =>
      keep(id, services.register(name, standIns.borrow(service), unpack(properties) as Properties)),

    registerFactory(id, name, scope, properties) {
      const made = new WeakMap<object, Promise<unknown>>();
      const create = (consumer: BundleIdentity | undefined): object => {
        const service = channel
          .call("make", id, consumer && identityOf(consumer))
          .then((each) => standIns.borrow(each));
        // If the factory throws, each call on the object fails with that error.
        service.catch(() => {});
        const standIn = standIns.promised(name, service);
        made.set(standIn, service);
        return standIn;
      };
      const release = async (standIn: object, consumer: BundleIdentity | undefined): Promise<void> => {
        const service = await made.get(standIn)?.catch(() => undefined);
        if (service === undefined) return;
        await thread.callIfAlive("unmake", id, standIns.lend(name, service), consumer && identityOf(consumer));
      };
      return keep(id, services.registerFactory(name, { scope, create, release }, unpack(properties) as Properties));
    },

    setProperties(id, properties) {
      const registration = registrations.get(id) as ServiceRegistration;
      registration.setProperties(unpack(properties) as Properties);
      return describe(registration.reference);
    },

    unregister(id) {
      const registration = registrations.get(id);
      registrations.delete(id);
      // Not awaited: that would tell the host that the worker's call awaits it, which only the worker knows.
      return (registration?.[Symbol.asyncDispose]() ?? Promise.resolve()) as Promise<void>;
    },

    get: (name, filter) => standIns.lend(name, services.get(name, filter)),
    findService: (name, filter) => standIns.lend(name, services.find(name, filter)),
    all: (name, filter) => services.all(name, filter).map((service) => standIns.lend(name, service)),
    use: (id, name, filter) =>
      services.use(name, (service) => channel.call("used", id, [standIns.lend(name, service)]), filter),
    useAll: (id, name, filter) =>
      services.useAll(
        name,
        (all) =>
          channel.call(
            "used",
            id,
            all.map((service) => standIns.lend(name, service)),
          ),
        filter,
      ),
    wake: (name) => services.wake(name),
    references: (name, filter) => services.references(name, filter).map(describe),

    track(id, name, filter) {
      const first: Tracked[] = [];
      const tell =
        (event: TrackerEvent) =>
        (service: unknown, reference: ServiceReference): Promise<unknown> | undefined => {
          const tracked = { service: standIns.lend(name, service), reference: describe(reference) };
          if (held.has(id)) return thread.callIfAlive("tracked", id, event, tracked);
          first.push(tracked);
          return undefined;
        };
      const callbacks = {
        added: tell("added"),
        modified: tell("modified"),
        leaving: tell("leaving"),
        removed: tell("removed"),
      };
      held.set(id, services.track(name, { filter, ...callbacks }));
      return first;
    },

    acquire(name, id): Handle {
      const [reference] = services.references(name, `(service.id=${id})`);
      const service = reference && services.acquire(reference);
      if (reference) acquired.set(id, { reference, count: (acquired.get(id)?.count ?? 0) + 1 });
      return standIns.lend(name, service);
    },

    release(id) {
      const use = acquired.get(id);
      if (use && --use.count === 0) acquired.delete(id);
      return use !== undefined && services.release(use.reference);
    },

    create(id, name, filter) {
      const instance = services.create(name, filter);
      held.set(id, instance);
      return standIns.lend(name, instance.service);
    },

    end(id) {
      held.get(id)?.[Symbol.dispose]();
      return held.delete(id);
    },
  };
}

function describe(reference: ServiceReference): ReferenceData {
  const { id, name, properties, bundle, users } = reference;
  return {
    id,
    age: Reference.recordOf(reference).age,
    name,
    properties: packMembers(properties),
    bundle: bundle && identityOf(bundle),
    users: users.map(identityOf),
  };
}
