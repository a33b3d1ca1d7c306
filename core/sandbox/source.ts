import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { setImmediate } from "node:timers/promises";
import { MessageChannel } from "node:worker_threads";
import { BundleError } from "../errors/bundle-error.js";
import { isWithin } from "../files/containment.js";
import { ownFile } from "../files/installation.js";
import { readBytes } from "../files/read.js";
import { Channel } from "../isolation/channel.js";
import { portTransport } from "../isolation/port.js";
import { Thread, type ThreadHooks } from "../isolation/thread.js";
import { Threads } from "../isolation/threads.js";
import { realPath } from "../loader/blame.js";
import { CODE } from "../loader/resolution/paths.js";
import type { Surroundings } from "../loader/source-files.js";
import type { Code, CodeHooks, Namespace, Revision, Sandbox, Source } from "../loader/types.js";
import { Fields } from "../manifest/fields.js";
import { readPermissions } from "../manifest/permissions.js";
import type { Manifest, Permission, Permissions } from "../manifest/types.js";
import { checked } from "./checks.js";
import { type Account, approvalNeeded, type Grants } from "./grants.js";
import { Guard, methodsOf } from "./guard.js";
import { LIMITS } from "./limits.js";
import { Patience } from "./patience.js";
import { type Key, keyOf, keysOf } from "./permissions.js";
import type { Engine, RelayData, RelayOperations } from "./protocol.js";

declare const WebAssembly: { compile(bytes: Uint8Array): Promise<object> };

const EXTENSIONS = ["encoding", "headers", "crypto", "structured-clone"];
/** For the relay, whose largest need is the syntax tree of a file. The engine's own frames take more stack than V8's. */
const THREAD_LIMITS = { maxOldGenerationSizeMb: 1024, maxYoungGenerationSizeMb: 4, stackSizeMb: 8 };
const MAX_KEPT_BYTES = 8 * 2 ** 20;

/** What the sources of one version share. */
interface Content {
  readonly manifest: Manifest;
  readonly location: string;
  readonly packages: readonly string[];
  readonly surroundings: Pick<Surroundings, "cache" | "shared">;
  readonly engine: Engine;
  readonly known: Map<string, string>;
  readonly kept: Map<string, Uint8Array>;
  /** Orders the versions by when they were opened. */
  readonly number: number;
}

let engine: Promise<Engine> | undefined;
let lastNumber = 0;

export async function openSandboxed(
  opened: Pick<Content, "manifest" | "location" | "packages">,
  { cache, shared }: Surroundings,
  grants: Grants,
): Promise<Source> {
  const { manifest } = opened;
  const base = ownFile("sandbox.js", manifest.name);
  const read = (name: string): Promise<Buffer> => readFile(new URL(`sandbox/${name}`, base));
  const compile = async (name: string): Promise<object> => WebAssembly.compile(await read(name));
  engine ??= (async () => ({
    wasm: await compile("quickjs.wasm"),
    extensions: await Promise.all(EXTENSIONS.map(async (name) => ({ name, wasm: await compile(`${name}.so`) }))),
    guest: await read("guest.bin"),
  }))();
  const content = {
    ...opened,
    surroundings: { cache, shared },
    known: new Map(),
    kept: new Map(),
    number: ++lastNumber,
  };
  return new SandboxedSource({ ...content, engine: await engine }, grants.of(manifest.name));
}

/** One version of a sandboxed bundle, under the grants of one moment. */
export class SandboxedSource implements Source, Sandbox {
  readonly sandbox: Sandbox = this;
  readonly original: Source;
  readonly manifest: Manifest;
  readonly location: string;
  readonly account: Account;
  readonly asked: ReadonlySet<Key>;
  readonly #content: Content;

  constructor(content: Content, account: Account, original?: Source) {
    this.original = original ?? this;
    const { manifest, location, surroundings } = content;
    const asked = keysOf(manifest.permissions);
    const has = (...keys: Key[]): boolean => keys.some((key) => account.has(asked, key));
    this.#content = content;
    this.account = account;
    this.asked = asked;
    this.location = location;
    // The lifecycle holds calls for what a manifest declares, and restarts it with what it requires.
    this.manifest = Object.freeze({
      ...manifest,
      activation: account.undecided(asked).length > 0 ? "eager" : manifest.activation,
      requires: manifest.requires.filter(({ name }) => surroundings.shared?.has(name)),
      services: {
        provides: manifest.services.provides.filter((name) => has(keyOf("provides", name), keyOf("hooks", name))),
        requires: manifest.services.requires.filter((name) => has(keyOf("services", name))),
      },
    });
  }

  get unapproved(): BundleError | undefined {
    const undecided = this.account.undecided(this.asked);
    return undecided.length > 0 ? approvalNeeded(this.manifest, undecided) : undefined;
  }

  get approvedUpgrade(): Source | undefined {
    const pending = this.account.pending as SandboxedSource | undefined;
    return pending && pending.#content.number > this.#content.number && !pending.unapproved
      ? pending.regranted()
      : undefined;
  }

  regranted(): Source {
    return new SandboxedSource(this.#content, this.account, this.original);
  }

  decide(permissions: Permissions | undefined): ReturnType<Sandbox["decide"]> {
    const { account, asked } = this;
    const given =
      permissions === undefined ? undefined : keysOf(readPermissions(new Fields(), permissions, ["permissions"], true));
    const all = [...asked, ...keysOf(account.pending?.manifest.permissions)];
    const [before, wasWaiting] = [account.granted, this.unapproved !== undefined];
    const saved = account.decide(new Set(all.filter((key) => given?.has(key) ?? true)), asked);
    const change = account.changeFor(asked, before);
    return { change: change === "none" && wasWaiting ? "gained" : change, saved };
  }

  permissions(): Permission[] {
    return this.account.list(this.asked);
  }

  link(_revision: Revision, hooks: CodeHooks): Code {
    const { name: bundle, activator } = this.manifest;
    const guards = new WeakMap<Thread, Guard>();
    const threads = new Threads(
      {
        create: (threadHooks) => {
          const guard = new Guard(this.manifest, this.account);
          const thread = this.#thread(guard, threadHooks);
          guards.set(thread, guard);
          return thread;
        },
        connect: (thread, context) => guards.get(thread)?.connect(thread, context),
      },
      hooks,
    );
    const refuse = (): never => {
      throw new BundleError(
        "SANDBOX_DENIED",
        `${bundle} is sandboxed, so none of its code can run outside its sandbox`,
        {
          bundle,
          fix: "call its services instead",
        },
      );
    };
    return {
      main: (): Promise<Namespace> | undefined => {
        this.#checkApproval();
        return activator === undefined ? undefined : threads.main();
      },
      exports: refuse,
      import: async () => refuse(),
      compile: () => this.#checkApproval(),
      open() {},
      close: (overdue) => threads.retire(overdue),
      dispose: (overdue) => threads.retire(overdue),
      unref: () => threads.unref(),
    };
  }

  keep(files: Iterable<string>): void {
    const root = realPath(this.manifest.folder as string);
    let room = MAX_KEPT_BYTES;
    for (const file of [...files].map(realPath)) {
      if (!isWithin(file, root) || !(CODE.test(extname(file)) || /\.json$/i.test(file))) continue;
      try {
        const bytes = readBytes(file, { maxBytes: Math.min(room, LIMITS.fileBytes) });
        room -= bytes.length;
        this.#content.kept.set(file, new Uint8Array(bytes));
      } catch {
        // It is read when it is imported.
      }
    }
  }

  #checkApproval(): void {
    const { account, unapproved } = this;
    const pending = account.pending as SandboxedSource | undefined;
    if (!pending || pending.#content.number <= this.#content.number) account.pending = unapproved && this.original;
    if (unapproved) throw unapproved;
  }

  #thread(guard: Guard, hooks: ThreadHooks): Thread {
    const { engine, known, kept, packages, surroundings } = this.#content;
    const { manifest, account } = this;
    const { port1, port2 } = new MessageChannel();
    const data: RelayData = { relay: port2, manifest, packages, engine, known, kept };
    const entry = { asked: this.asked, end: (error: BundleError): void => void thread.end(error) };
    const patience = new Patience(manifest.name, (error) => thread.die(error));
    const thread: Thread = new Thread(manifest, hooks, {
      data,
      ports: [port2],
      limits: THREAD_LIMITS,
      check: (transport) => checked(manifest.name, transport, (error) => thread.die(error)),
      describe: methodsOf,
      wait: (operation, answer) => patience.wait(operation, answer),
      ended() {
        account.threads.delete(entry);
        guard.end();
        port1.close();
      },
    });
    account.threads.add(entry);
    thread.channel.offer(guard.early((error) => hooks.report(error)));
    new Channel(portTransport(port1, thread.replies)).offer({
      remember: (key, value) => void (known.has(key) || known.set(key, value)),
      cached: (kind, content) => surroundings.cache?.get(kind, content),
      cache: (kind, content, value) => surroundings.cache?.set(kind, content, value),
      turn: () => setImmediate(),
    } satisfies RelayOperations);
    port1.unref();
    return thread;
  }
}
