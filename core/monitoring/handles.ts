import { Socket as UdpSocket } from "node:dgram";
import type { EventEmitter } from "node:events";
import { Server, Socket } from "node:net";
import type { Location } from "../errors/bundle-error.js";
import { framesOf } from "../loader/blame.js";
import { type Blame, isOfHost, isOfPackage } from "./blame.js";
import type { Leak, Ledger } from "./ledger.js";
import { LIMITS, shortened } from "./limits.js";
import type { RevisionMeter } from "./revision-meter.js";
import { stackHere } from "./stacks.js";
import { TAP_FRAME, tap } from "./tap.js";

/** Node's own pools keep connections open on purpose, and what a package sets up as it loads is for the process. */
const POOL_OR_LOADER = /\bnode:(_http_agent|_http_client|https|internal\/deps\/undici|internal\/modules)\b/;
/** The frame in which a call reaches us. Above it are our own, and those of whoever has wrapped `process.emit`. */
const ENTRY = new RegExp(`\\b(${TAP_FRAME}|_addListener)\\b`);
const FIRST_SWEEP = 64;
/** Of one revision, so many open things are followed. */
const MAX_HANDLES = 10_000;

/** Something that a revision has opened. */
export interface Handle {
  readonly kind: Leak["kind"];
  readonly location: Location | undefined;
  /** Opened by a module's top level, which the next start will not run again. */
  readonly lasting: boolean;
  /** Opened by a package, perhaps once for the whole process, or for another bundle's pool. It has leaked if they pile up. */
  readonly mayBeShared: boolean;
  /** Says what it is, while it is open. */
  describe(): string | undefined;
}

interface Turn {
  isOver: boolean;
}

type Describe<T> = (resource: T, byPackage: boolean) => string | undefined;

/**
 * Notes the servers, sockets, intervals and listeners on `process` that each revision opens. The test kit has an async
 * hook for this, which sees more kinds, but slows every promise of the process.
 */
export class Handles {
  readonly #blame: Blame;
  readonly #author: () => RevisionMeter | undefined;
  /** What each revision has opened; and for each bundle, that of all its runs which may be shared. */
  readonly #opened = new WeakMap<RevisionMeter | Ledger, { handles: Handle[]; sweepAt: number }>();
  /** A server that a bundle's next run opens again is no longer the earlier run's. A listener has a turn for each event. */
  readonly #turns = new WeakMap<object, Map<string, Turn>>();

  constructor(blame: Blame, author: () => RevisionMeter | undefined) {
    this.#blame = blame;
    this.#author = author;
  }

  /** Gives the functions that end this. */
  watch(): (() => void)[] {
    const listening = (event: string | symbol, listener: object): void =>
      this.#opening("listener", listener, listenerFor(event), String(event));
    (process as EventEmitter).on("newListener", listening);
    return [
      () => void (process as EventEmitter).off("newListener", listening),
      tap(Server.prototype, "listen", (server) => this.#opening("server", server as Server, describeServer)),
      tap(Socket.prototype, "connect", (socket) => this.#opening("socket", socket as Socket, describeSocket)),
      tap(UdpSocket.prototype, "bind", (socket) => this.#opening("socket", socket as UdpSocket, describeUdp)),
      // The timers that the loader gives a bundle end by themselves. These are those of its packages, and of bundles in memory.
      tap(globalThis, "setInterval", (_, __, timer) => this.#opening("interval", timer as Interval, describeInterval)),
    ];
  }

  /** Gives those of the revision that pass the test, and no longer follows them. */
  take(meter: RevisionMeter, test: (handle: Handle) => boolean): Handle[] {
    const opened = this.#opened.get(meter);
    if (!opened) return [];
    const taken = opened.handles.filter(test);
    opened.handles = opened.handles.filter((handle) => !test(handle));
    return taken;
  }

  /** Describes what packages keep open for the other runs of a bundle than the one that has opened `own`. */
  openedByPackages(ledger: Ledger, own: readonly Handle[]): Set<string | undefined> {
    const excluded = new Set(own);
    const others = this.#opened
      .get(ledger)
      ?.handles.filter((one) => !excluded.has(one) && one.lasting === own[0]?.lasting);
    return new Set(others?.map((one) => one.describe()));
  }

  add(owner: RevisionMeter | Ledger, handle: Handle): void {
    const opened = this.#opened.get(owner) ?? { handles: [], sweepAt: FIRST_SWEEP };
    this.#opened.set(owner, opened);
    if (opened.handles.length >= opened.sweepAt) {
      opened.handles = opened.handles.filter((one) => one.describe() !== undefined).slice(0, MAX_HANDLES);
      opened.sweepAt = Math.max(FIRST_SWEEP, opened.handles.length * 2);
    }
    opened.handles.push(handle);
  }

  #opening<T extends object>(kind: Leak["kind"], resource: T, describe: Describe<T>, use = ""): void {
    const turn = this.#nextTurn(resource, use);
    const lines = String(stackHere().stack).split("\n");
    const callers = lines.slice(lines.findIndex((line) => ENTRY.test(line))).filter((line) => !ENTRY.test(line));
    const author = this.#author();
    if (isNobodys(callers, (file) => this.#blame.isOwn(file, author))) return;
    const culprit = this.#blame.of({ stack: callers.join("\n") }, author);
    if (culprit?.through !== "own" && culprit?.through !== "package") return;
    const { meter, location, through } = culprit;
    const byPackage = through === "package";
    // A pool grows under the calls of whichever bundle happens to use it.
    if (byPackage && kind === "socket" && meter.phase === "running") return;
    const place = location && { ...location, file: shortened(location.file, LIMITS.textLength) };
    const lasting = meter.phase === "loading";
    const mayBeShared = byPackage && kind !== "server";
    const handle = {
      kind,
      location: place,
      lasting,
      mayBeShared,
      describe: weakly(resource, turn, describe, byPackage),
    };
    this.add(meter, handle);
    if (mayBeShared) this.add(meter.ledger, handle);
  }

  #nextTurn(resource: object, use: string): Turn {
    const turns = this.#turns.get(resource) ?? new Map<string, Turn>();
    const [earlier, turn] = [turns.get(use), { isOver: false }];
    if (earlier) earlier.isOver = true;
    if (earlier || turns.size < LIMITS.names) this.#turns.set(resource, turns.set(use, turn));
    return turn;
  }
}

/** Whether the host, one of Node's pools or Node's loader comes before any bundle's or app's code on the stack. */
function isNobodys(stack: readonly string[], isOfBundle: (file: string) => boolean): boolean {
  for (const line of stack) {
    if (POOL_OR_LOADER.test(line)) return true;
    const [frame] = framesOf({ stack: line });
    if (!frame) continue;
    if (isOfHost(frame.file)) return true;
    if (!isOfPackage(frame.file) || isOfBundle(frame.file)) return false;
  }
  return false;
}

/** A listener refers to the code of its revision, so monitoring must not hold on to one. */
function weakly<T extends object>(
  resource: T,
  turn: Turn,
  describe: Describe<T>,
  byPackage: boolean,
): Handle["describe"] {
  const reference = new WeakRef(resource);
  return () => {
    const present = turn.isOver ? undefined : reference.deref();
    return present && describe(present, byPackage);
  };
}

function listenerFor(event: string | symbol): Describe<object> {
  const what = `a listener for ${shortened(String(event), LIMITS.nameLength)} is still on process`;
  return (listener) => (((process as EventEmitter).listeners(event) as object[]).includes(listener) ? what : undefined);
}

function describeServer(server: Server): string | undefined {
  const address = server.address();
  if (!server.listening || !address) return undefined;
  return `a server still listens on ${typeof address === "string" ? address : `port ${address.port}`}`;
}

/** A pool unrefs the connections that it keeps for later. */
function describeSocket(socket: Socket, byPackage: boolean): string | undefined {
  const { _handle: handle } = socket as { _handle?: { hasRef?(): boolean } };
  if (socket.destroyed || socket.writableEnded || (byPackage && handle?.hasRef?.() === false)) return undefined;
  return `a socket${socket.remotePort ? ` to ${socket.remoteAddress}:${socket.remotePort}` : ""} is still open`;
}

function describeUdp(socket: UdpSocket): string | undefined {
  try {
    return `a UDP socket on port ${socket.address().port} is still open`;
  } catch {
    return undefined;
  }
}

type Interval = NodeJS.Timeout & { readonly _destroyed?: boolean; readonly _repeat?: number };

function describeInterval(timer: Interval, byPackage: boolean): string | undefined {
  if (timer._destroyed !== false || (byPackage && !timer.hasRef())) return undefined;
  return `an interval of ${timer._repeat} ms still runs`;
}
