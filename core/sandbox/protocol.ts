import type { MessagePort } from "node:worker_threads";
import type { ErrorDetails } from "../errors/bundle-error.js";
import type { Head } from "../isolation/http-values.js";
import type { Syntax } from "../loader/modules/evaluate.js";
import type { Manifest } from "../manifest/types.js";

// A sandbox has three parts. The guest is the bundle and our code beside it, in QuickJS; it speaks the worker's protocol,
// and is trusted with nothing. The relay is the Node code of the same thread: it bounds the guest's messages, and reads
// and compiles its files. The host checks each message, and what is granted.

/** What the guest can ask of the host beyond what a worker can. */
export interface SandboxOperations {
  fetch(
    id: number,
    head: Head,
    body: Uint8Array | undefined,
    redirect: string,
  ): Promise<{ head: Head; body?: Uint8Array }>;
  abortFetch(id: number): void;
  /** The values are JSON text. */
  stored(key: string): string | undefined;
  store(key: string, value: string | undefined): Promise<void>;
  storedKeys(): string[];
}

/** What the relay asks of the host, on a channel of its own that the guest cannot reach. */
export interface RelayOperations {
  /** Adds to `RelayData.known`. */
  remember(key: string, value: string): void;
  cached(kind: string, content: string): string | undefined;
  cache(kind: string, content: string, value: string): void;
  /** Resolves in the next turn of the host's event loop. */
  turn(): Promise<void>;
}

export interface RelayData {
  readonly relay: MessagePort;
  readonly manifest: Manifest;
  /** As in `Sandboxes`. */
  readonly packages: readonly string[];
  readonly engine: Engine;
  /** What earlier threads of this source have found and compiled, so that each runs the same code. */
  readonly known: ReadonlyMap<string, string>;
  /** By real path, files that were copied before they could change. */
  readonly kept: ReadonlyMap<string, Uint8Array>;
}

/** Compiled once for the process. The modules are WebAssembly's, which Node's types leave out. */
export interface Engine {
  readonly wasm: object;
  readonly extensions: readonly { readonly name: string; readonly wasm: object }[];
  /** Our code for the guest, as bytecode. */
  readonly guest: Uint8Array;
}

/** What the guest can ask of the relay. Arguments and answers cross as JSON. */
export interface Questions {
  manifest(): Manifest;
  /** Gives a file; the empty string for a module that a package leaves out; or nothing where there are only types. */
  resolve(specifier: string, importer: string, syntax: Syntax, mayBeTypes: boolean): string | undefined;
  /** A `Compiled`, as JSON text. */
  compiled(file: string): string;
  /** Parses a URL, and sets one of its parts. Gives nothing if it is invalid. */
  url(input: string, base: string | null, part?: string, value?: string): Record<string, string> | undefined;
  setTimer(id: number, delay: number): void;
  clearTimer(id: number): void;
}

export type Failure = Omit<ErrorDetails, "cause"> & { readonly code: string; readonly summary: string };

/** The functions that the relay gives the guest. */
export interface Bridge {
  /** Gives a `Failure`, as JSON, if the message is refused. */
  send(message: string): string | undefined;
  /** Blocks until the host has sent a message. */
  wait(): string;
  /** Gives `{ answer }` or `{ failure }`. */
  ask(question: string): string;
  evaluate(code: string, file: string): unknown;
}

/** The functions that the guest gives the relay. */
export interface Guest {
  receive(message: string): void;
  fire(timer: number): void;
  unhandled(reason: unknown): void;
}
