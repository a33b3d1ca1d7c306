import { EventEmitter } from "node:events";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { contextOperations } from "../isolation/host-context.js";
import { serviceOperations } from "../isolation/host-services.js";
import { type Parcel, pack, type Thrown, unpack, unpackThrown } from "../isolation/parcel.js";
import type { ContextOperations, LogLevel, ReferenceData, ServiceOperations } from "../isolation/protocol.js";
import type { Shape } from "../isolation/stand-ins.js";
import type { Thread } from "../isolation/thread.js";
import type { BundleContext, Logger } from "../lifecycle/types.js";
import { hideSecrets, secretsOf } from "../manifest/secrets.js";
import type { Manifest } from "../manifest/types.js";
import { parseFilter } from "../services/filter.js";
import { Fetcher } from "./fetch.js";
import type { Account } from "./grants.js";
import { LIMITS } from "./limits.js";
import { type Key, type Kind, keyOf, keysOf } from "./permissions.js";
import type { SandboxOperations } from "./protocol.js";

/** Below any ranking that a trusted provider can have. */
const RANKING = Number.MIN_SAFE_INTEGER - 1;
/** Filters ignore case. */
const HOST_PROPERTY = /^(service\..*|objectclass)$/i;
/** The fields by which a line is told from another bundle's, or from the host's. */
const HOST_FIELD = /^(bundle|level|time|msg|message|event|pid|hostname|code)$/i;

/** What one sandbox's thread may ask of the host: the operations of a worker, as far as they are granted. */
export class Guard {
  readonly #manifest: Manifest;
  readonly #account: Account;
  readonly #asked: ReadonlySet<Key>;
  readonly #fetcher: Fetcher;
  /** What its modules have logged before it had a context. */
  readonly #early: ((log: Logger) => void)[] = [];
  #log: Logger | undefined;
  #lines = { left: LIMITS.logBurst as number, at: performance.now(), isDropping: false };

  constructor(manifest: Manifest, account: Account) {
    this.#manifest = manifest;
    this.#account = account;
    this.#asked = keysOf(manifest.permissions);
    this.#fetcher = new Fetcher(manifest.name, (origin) => this.#allow("fetch", origin));
  }

  /** Those that its modules can use before it starts. */
  early(report: (error: BundleError) => void): object {
    return {
      log: (level: LogLevel, bindings: Parcel, args: Parcel[]) =>
        this.#write(level, unpack(bindings), args.map(unpack)),
      report: (thrown: Thrown) => void (this.#mayLog() && report(this.#reported(unpackThrown(thrown)))),
      fetch: (...args) => this.#fetcher.fetch(...args),
      abortFetch: (id) => this.#fetcher.abort(id),
    } satisfies Partial<SandboxOperations> & Record<"log" | "report", unknown>;
  }

  connect(thread: Thread, context: BundleContext): void {
    this.#log = context.log;
    for (const write of this.#early.splice(0)) write(context.log);
    thread.channel.offer(this.#services(serviceOperations(context.services, thread)));
    thread.channel.offer(this.#context(contextOperations(context, thread), context));
  }

  end(): void {
    this.#fetcher.abort();
  }

  #allow(kind: Kind, name?: string): void {
    this.#account.allow(this.#asked, kind, name);
  }

  #services(plain: ServiceOperations): ServiceOperations {
    /** Wraps an operation whose argument at that position names a service to use. */
    const using =
      <A extends unknown[], R>(operation: (...args: A) => R, position: number) =>
      (...args: A): R => {
        this.#allow("services", args[position] as string);
        return operation(...args);
      };
    const providing = (name: string, given: Parcel): Parcel => {
      const isListener = Object(given.value)["service.hook"] === true;
      this.#allow(isListener || this.#asked.has(keyOf("hooks", name)) ? "hooks" : "provides", name);
      return confined(given);
    };
    const mayUse = ({ name }: ReferenceData): boolean => this.#account.has(this.#asked, keyOf("services", name));
    return {
      register: (id, name, service, properties) => plain.register(id, name, service, providing(name, properties)),
      registerFactory: (id, name, scope, properties) =>
        plain.registerFactory(id, name, scope, providing(name, properties)),
      setProperties: (id, properties) => plain.setProperties(id, confined(properties)),
      unregister: plain.unregister,
      release: plain.release,
      end: plain.end,
      get: using(plain.get, 0),
      findService: using(plain.findService, 0),
      all: using(plain.all, 0),
      wake: using(plain.wake, 0),
      acquire: using(plain.acquire, 0),
      use: using(plain.use, 1),
      useAll: using(plain.useAll, 1),
      track: using(plain.track, 1),
      create: using(plain.create, 1),
      references: (name, filter) => {
        if (name !== undefined) this.#allow("services", name);
        const names = name === undefined ? (this.#manifest.permissions?.services ?? []) : [name];
        return names.flatMap((one) => plain.references(one, filter)).filter(mayUse);
      },
    };
  }

  #context(
    plain: ContextOperations,
    context: BundleContext,
  ): Omit<ContextOperations, "log"> & Partial<SandboxOperations> {
    const { name: bundle } = this.#manifest;
    const store = (): ReturnType<Account["storeIn"]> => {
      this.#allow("storage");
      return this.#account.storeIn(context.dataFolder);
    };
    return {
      onStop: plain.onStop,
      cancelOnStop: plain.cancelOnStop,
      onHandover: plain.onHandover,
      abortHook: plain.abortHook,
      fact: (name) => (name === "problem" ? pack(undefined, name) : plain.fact(name)),
      dataFolder() {
        const fix = "keep data in context.storage, with the permission storage";
        throw new BundleError("SANDBOX_DENIED", `${bundle} runs in the sandbox, which has no files`, { bundle, fix });
      },
      callHook: (id, mode, name, args, options) => {
        // To call a hook is to use its listeners. The permission to listen does not let a bundle make events up.
        this.#allow("services", name);
        // A service of that name would fail as a listener, with an error that blames its provider and that no limit covers.
        const filter = `(&(service.hook=true)${options.filter ? parseFilter(options.filter) : ""})`;
        return plain.callHook(id, mode, name, args, { ...options, filter });
      },
      stored: (key) => store().get(key),
      store: (key, value) => store().set(key, value),
      storedKeys: () => store().keys(),
    };
  }

  #write(level: LogLevel, bindings: unknown, [first, second]: unknown[]): void {
    if (!this.#mayLog()) return;
    const hasFields = typeof first === "object" && first !== null;
    const given = { ...Object(bindings), ...(first instanceof Error ? { err: first } : hasFields ? first : undefined) };
    const fields = Object.fromEntries(
      Object.entries(given).map(([key, value]) => [HOST_FIELD.test(key) ? `_${key}` : key, value]),
    );
    const text = hasFields ? (second ?? (first instanceof Error ? first.message : undefined)) : first;
    const message = text === undefined ? undefined : messageOf(text);
    this.#withLog((log) => log[level](fields, message));
  }

  #withLog(write: (log: Logger) => void): void {
    if (this.#log) write(this.#log);
    else if (this.#early.length <= LIMITS.logBurst) this.#early.push(write);
  }

  #mayLog(): boolean {
    const now = performance.now();
    const { at, isDropping } = this.#lines;
    const left = Math.min(this.#lines.left + ((now - at) * LIMITS.logsPerSecond) / 1000, LIMITS.logBurst);
    const mayLog = left >= 1;
    this.#lines = {
      left: mayLog ? left - 1 : left,
      at: now,
      isDropping: !mayLog || (isDropping && left < LIMITS.logBurst),
    };
    const warning = `${this.#manifest.name} is past the sandbox's limit of ${LIMITS.logsPerSecond} log lines and errors a second; the rest are dropped`;
    if (!mayLog && !isDropping) this.#withLog((log) => log.warn({}, warning));
    return mayLog;
  }

  /** The app acts on an error's code, so the guest has only those that a bundle's own slips can have. */
  #reported(error: unknown): BundleError {
    const { code, summary, reason, location } =
      error instanceof BundleError ? error : new BundleError("", messageOf(error));
    const hidden = (text = ""): string => hideSecrets(text, secretsOf(this.#manifest));
    const known = code === "TIMER_FAILED" || code === "UNHANDLED_REJECTION" ? code : "CALLBACK_FAILED";
    return new BundleError(known, hidden(summary), { bundle: this.#manifest.name, reason: hidden(reason), location });
  }
}

function confined(given: Parcel): Parcel {
  const entries = Object.entries(Object(unpack(given)));
  const own = entries.filter(([key, value]) => !HOST_PROPERTY.test(key) || (key === "service.hook" && value === true));
  return pack({ ...Object.fromEntries(own), "service.ranking": RANKING, "service.sandboxed": true }, "properties");
}

/** What a guest sees of a service: its own methods, and those of its classes. Only a service that has none is data. */
export function methodsOf(service: object): Shape | undefined {
  const methods = new Set<string>();
  const callable = typeof service === "function";
  for (let holder = service; holder && !isLibraryPrototype(holder); holder = Object.getPrototypeOf(holder)) {
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (typeof value === "function" && key !== "constructor" && key !== "then" && !key.startsWith("_"))
        methods.add(key);
    }
  }
  const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(service));
  return methods.size === 0 && isPlain ? undefined : { callable, methods: [...methods], data: [] };
}

/** That of a built-in class, or of the base of Node's servers, sockets and streams. */
function isLibraryPrototype(holder: object): boolean {
  const type: unknown = Object.getOwnPropertyDescriptor(holder, "constructor")?.value;
  if (typeof type !== "function" || type.prototype !== holder) return false;
  return type === EventEmitter || Reflect.get(globalThis, type.name) === type;
}
