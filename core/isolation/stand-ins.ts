import { BundleError } from "../errors/bundle-error.js";
import { isNext } from "../services/delivery.js";
import type { Channel } from "./channel.js";
import type { Loans, Sent } from "./loans.js";
import { type Parcel, pack, tryPack, uncloneable, unpack } from "./parcel.js";

/** A service on its way: an object of the sender's, one of the receiver's own, or plain data. */
export type Handle = { readonly mine: number } | { readonly yours: number } | { readonly data: Parcel };

export interface Shape {
  readonly callable: boolean;
  readonly methods: readonly string[];
  /** `undefined` for a value that cannot be cloned. */
  readonly data: readonly (readonly [string, Parcel | undefined])[];
}

export interface StandInOperations {
  define(id: number, name: string, shape: Shape): void;
  forget(id: number): void;
  /** Without a method, it calls the service itself. */
  invoke(id: number, what: string, method: string | undefined, args: readonly Sent[]): Promise<Sent>;
}

/** The other side, where that is not trusted. */
export interface Stranger {
  /** What it sees of a service. It can call nothing else. */
  describe(service: object): Shape | undefined;
}

/**
 * Lends services to the other thread, and makes stand-ins for those that it lends. A loan does not keep a service
 * alive, or a worker would hold on to every revision that it ever called.
 */
export class StandIns {
  readonly #channel: Channel<StandInOperations>;
  readonly #loans: Loans;
  readonly #stranger: Stranger | undefined;
  readonly #ids = new WeakMap<object, Handle>();
  readonly #lent = new Map<number, { readonly service: WeakRef<object>; readonly methods: readonly string[] }>();
  readonly #borrowed = new Map<number, object>();
  readonly #collected = new FinalizationRegistry<number>((id) => {
    this.#lent.delete(id);
    this.#channel.notify("forget", id);
  });
  #lastId = 0;

  constructor(channel: Channel<StandInOperations>, loans: Loans, stranger?: Stranger) {
    this.#channel = channel;
    this.#loans = loans;
    this.#stranger = stranger;
    channel.offer({
      define: (id, name, shape) => void this.#borrowed.set(id, this.#build(id, name, shape)),
      forget: (id) => void this.#borrowed.delete(id),
      invoke: async (id, what, method, args) => {
        const lent = this.#lent.get(id);
        const service = lent?.service.deref();
        if (!lent || !service) throw gone(what);
        if (method !== undefined && !lent.methods.includes(method)) throw new TypeError(`${what} is no method`);
        const target = method === undefined ? service : Reflect.get(service, method);
        return loans.sendResult(await Reflect.apply(target, service, loans.receiveAll(args)), what);
      },
    } satisfies StandInOperations);
  }

  lend(name: string, service: unknown): Handle {
    const object = service as object;
    let handle = this.#ids.get(object);
    if (!handle) {
      const shape = isData(service) ? undefined : (this.#stranger?.describe ?? shapeOf)(object);
      if (!shape) return { data: pack(service, `the service ${name}`) };
      const id = ++this.#lastId;
      this.#channel.notify("define", id, name, shape);
      handle = { mine: id };
      this.#ids.set(object, handle);
      this.#lent.set(id, { service: new WeakRef(object), methods: shape.methods });
      this.#collected.register(object, id);
    }
    return handle;
  }

  borrow(handle: Handle): unknown {
    if ("data" in handle) return unpack(handle.data);
    return "mine" in handle ? this.#borrowed.get(handle.mine) : this.#lent.get(handle.yours)?.service.deref();
  }

  /** Stands in for an object that is yet to be made, and whose shape is unknown: every member is taken for a method. */
  promised(name: string, made: Promise<unknown>): object {
    const call = async (method: string | undefined, args: unknown[]): Promise<unknown> => {
      const service = (await made) as object;
      const target = method === undefined ? service : Reflect.get(service, method);
      if (typeof target !== "function")
        throw new TypeError(`${[name, method ?? []].flat().join(".")} is not a function`);
      return await Reflect.apply(target, service, args);
    };
    return new Proxy(() => {}, {
      apply: (_target, _self, args) => this.#harmless(call(undefined, args)),
      get: (_target, key) =>
        typeof key === "symbol" || key === "then" || key === "toJSON"
          ? undefined
          : (...args: unknown[]) => this.#harmless(call(key, args)),
    });
  }

  /** A caller that takes a method for synchronous drops its promise. A stranger must not end the process by failing that. */
  #harmless(call: Promise<unknown>): Promise<unknown> {
    if (this.#stranger) call.catch(() => {});
    return call;
  }

  #build(id: number, name: string, { callable, methods, data }: Shape): object {
    const forward = (method?: string): ((...args: unknown[]) => Promise<unknown>) => {
      const what = method === undefined ? `${name}()` : `${name}.${method}()`;
      const send = (args: readonly unknown[]): Promise<unknown> =>
        this.#harmless(
          this.#loans.call(what, args, isNext, (sent) => this.#channel.call("invoke", id, what, method, sent)),
        );
      const asClass = (): never => {
        const reason = "a class stays in its own thread; to have one in both, the app can share its module by path";
        throw uncloneable(`the class ${method ?? name}`, reason);
      };
      function forwarder(...args: unknown[]): Promise<unknown> {
        return new.target ? asClass() : send(args);
      }
      return Object.defineProperty(forwarder, Symbol.hasInstance, { value: asClass });
    };
    const standIn = callable ? forward() : {};
    const add = (key: string, value: unknown): object =>
      Object.defineProperty(standIn, key, { value, enumerable: true, configurable: true });
    for (const method of methods) add(method, forward(method));
    for (const [key, parcel] of data) {
      const get = (): never => {
        throw uncloneable(`${name}.${key}`, "it is neither a method nor plain data");
      };
      if (parcel) add(key, unpack(parcel));
      else Object.defineProperty(standIn, key, { get });
    }
    this.#ids.set(standIn, { yours: id });
    return standIn;
  }
}

function isData(service: unknown): boolean {
  if (typeof service !== "object" || service === null) return typeof service !== "function";
  return [Array, Map, Set, Date, RegExp].some((type) => service.constructor === type) || ArrayBuffer.isView(service);
}

function shapeOf(service: object): Shape {
  const callable = typeof service === "function";
  const keys = new Set(callable ? Object.keys(service) : []);
  for (
    let holder = service;
    !callable && holder && holder !== Object.prototype;
    holder = Object.getPrototypeOf(holder)
  ) {
    for (const key of Object.getOwnPropertyNames(holder)) if (key !== "constructor" && key !== "then") keys.add(key);
  }

  const methods: string[] = [];
  const data: [string, Parcel | undefined][] = [];
  for (const key of keys) {
    try {
      const value: unknown = Reflect.get(service, key);
      if (typeof value === "function") methods.push(key);
      else data.push([key, tryPack(value)]);
    } catch {
      data.push([key, undefined]);
    }
  }
  return { callable, methods, data };
}

function gone(what: string): BundleError {
  return new BundleError("WORKER_SERVICE_GONE", `${what} was called after its service was unregistered`, {
    fix: "call it through services.use, which always finds the current one",
  });
}
