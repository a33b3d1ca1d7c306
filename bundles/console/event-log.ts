import type { BundleError, Framework } from "bundlehost";
import type { LogEntry } from "./api.js";

const KEPT_ENTRIES = 500;
const LONGEST_TEXT = 4000;
/** A reader this many messages behind is cut off. It connects again. */
const LONGEST_BACKLOG = 5000;
const HEARTBEAT = 5000;

type Reader = ReadableStreamDefaultController<Uint8Array>;

/** The host's latest events, and the streams that follow them. */
export class EventLog {
  readonly entries: LogEntry[];
  readonly #readers = new Set<Reader>();
  readonly #heartbeat = setInterval(() => this.#broadcast([]), HEARTBEAT);

  constructor(host: Framework, earlier: readonly LogEntry[]) {
    this.entries = [...earlier];
    host.on("bundle", ({ type, bundle }) => {
      this.#add({ kind: "bundle", type, bundle: bundle.name, text: bundle.version });
    });
    host.on("service", ({ type, reference }) => {
      this.#add({ kind: "service", type, bundle: reference.bundle?.name, text: reference.name });
    });
    host.on("error", (error) => this.addError(error));
  }

  addError(error: unknown): void {
    const { code, bundle, message = String(error) } = Object(error) as Partial<BundleError>;
    this.#add({ kind: "error", type: String(code ?? "ERROR"), bundle, text: message.slice(0, LONGEST_TEXT) });
  }

  /** Has the pages draw again, for a change that is no event of the host. */
  redraw(): void {
    this.#broadcast([]);
  }

  /** Server-sent events, each an array of entries. The first holds all that are kept; an empty one is a heartbeat. */
  stream(): ReadableStream<Uint8Array> {
    let reader: Reader;
    return new ReadableStream(
      {
        start: (controller) => {
          reader = controller;
          this.#readers.add(reader);
          reader.enqueue(encode(this.entries));
        },
        cancel: () => void this.#readers.delete(reader),
      },
      { highWaterMark: LONGEST_BACKLOG },
    );
  }

  close(): void {
    clearInterval(this.#heartbeat);
    for (const reader of this.#readers) this.#end(reader);
  }

  #add(event: Omit<LogEntry, "at">): void {
    const entry = { at: new Date().toISOString(), ...event };
    if (this.entries.push(entry) > KEPT_ENTRIES) this.entries.shift();
    this.#broadcast([entry]);
  }

  #broadcast(entries: readonly LogEntry[]): void {
    for (const reader of this.#readers) {
      if ((reader.desiredSize ?? 0) > 0) reader.enqueue(encode(entries));
      else this.#end(reader);
    }
  }

  #end(reader: Reader): void {
    this.#readers.delete(reader);
    reader.close();
  }
}

function encode(entries: readonly LogEntry[]): Uint8Array {
  return Buffer.from(`data: ${JSON.stringify(entries)}\n\n`);
}
