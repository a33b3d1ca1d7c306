import { MessageChannel, type MessagePort, type ResourceLimits, Worker } from "node:worker_threads";
import { BundleError, type ErrorDetails, messageOf } from "../errors/bundle-error.js";
import { ownFile } from "../files/installation.js";
import { locationInStack } from "../loader/blame.js";
import { manifestLocation } from "../manifest/location.js";
import { hideSecrets, secretsOf } from "../manifest/secrets.js";
import type { Manifest } from "../manifest/types.js";
import type { Meter } from "../tasks/meter.js";
import { type Args, Channel, type Result, type Transport } from "./channel.js";
import { END_TIMEOUT, WorkerEnding } from "./ending.js";
import { isDebugged } from "./inspector.js";
import { Loans } from "./loans.js";
import { portTransport } from "./port.js";
import type { WorkerOperations } from "./protocol.js";
import { StandIns, type Stranger } from "./stand-ins.js";
import { OUT_OF_MEMORY, type WorkerData } from "./worker-data.js";

const BEATS_PER_TIMEOUT = 10;
const MAX_BEAT_INTERVAL = 500;

export interface ThreadHooks {
  readonly meter: Meter | undefined;
  /** It has ended other than by `end`, and its pending calls have been failed. */
  died(error: BundleError): void;
  report(error: BundleError): void;
}

/** What a thread that runs a sandbox has in place of a plain worker's ways. */
export interface SandboxSetup extends Stranger {
  /** More of its `workerData`, with the ports in it. */
  readonly data: object;
  readonly ports: readonly MessagePort[];
  readonly limits: ResourceLimits;
  /** Checks the messages. */
  check(transport: Transport): Transport;
  /** Gives the answer to a clean-up or a callback, or stops waiting for it. */
  wait<T>(operation: keyof WorkerOperations, answer: Promise<T>): Promise<T | undefined>;
  /** The thread is ending. */
  ended(): void;
}

/** One worker thread, watched from the host. */
export class Thread {
  readonly channel: Channel<WorkerOperations>;
  readonly standIns: StandIns;
  readonly loans: Loans;
  /** As in `portTransport`. */
  readonly replies: Int32Array;
  readonly #sandbox: SandboxSetup | undefined;
  readonly #manifest: Manifest;
  /** What errors call it. */
  readonly #title: string;
  readonly #worker: Worker;
  readonly #watch: NodeJS.Timeout;
  readonly #hooks: ThreadHooks;
  readonly #ending: WorkerEnding;
  readonly #removeGauge: (() => void) | undefined;
  #missedBeats = 0;
  #ended: Promise<unknown> | undefined;

  constructor(manifest: Manifest, hooks: ThreadHooks, sandbox?: SandboxSetup) {
    // A worker inherits Node's flags, and with --input-type it refuses a file as its entry.
    const entry = `import ${JSON.stringify(ownFile(sandbox ? "sandbox.js" : "worker.js", manifest.name))}`;
    const { memory, timeout } = manifest.worker;
    const { port1, port2 } = new MessageChannel();
    const children = new MessageChannel();
    const counter = (): Int32Array => new Int32Array(new SharedArrayBuffer(4));
    const interval = Math.min(timeout / BEATS_PER_TIMEOUT, MAX_BEAT_INTERVAL);
    const workerData: WorkerData = {
      port: port2,
      replies: counter(),
      pulse: counter(),
      interval,
      memory,
      gauge: hooks.meter && counter(),
      children: children.port2,
      systemId: counter(),
    };
    this.#manifest = manifest;
    this.#title = `the ${sandbox ? "sandbox" : "worker"} of ${manifest.name}`;
    this.#hooks = hooks;
    this.#sandbox = sandbox;
    this.replies = workerData.replies;
    const transport = portTransport(port1, workerData.replies);
    this.channel = new Channel(sandbox?.check(transport) ?? transport);
    if (!sandbox) this.channel.traces = hooks.meter?.traces;
    this.loans = new Loans(this.channel, true);
    this.standIns = new StandIns(this.channel, this.loans, sandbox);
    port1.unref();

    this.#worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(entry)}`), {
      name: manifest.name,
      workerData: { ...workerData, ...sandbox?.data },
      transferList: [port2, children.port2, ...(sandbox?.ports ?? [])],
      resourceLimits: sandbox?.limits ?? { maxOldGenerationSizeMb: memory },
      // What the app preloads, such as tsx or a tracer, has no business in a sandbox, and would slow its start.
      ...(sandbox && { execArgv: [], env: {} }),
    });
    this.#ending = new WorkerEnding(this.#worker, children.port1, workerData.systemId, () => this.#missedBeats > 1);
    this.#worker.on("error", (error: unknown) => this.die(this.#thrown(error)));
    this.#worker.on("exit", (code) => this.die(this.#exited(code)));
    this.#removeGauge = workerData.gauge && hooks.meter?.addThread(workerData.gauge);
    this.#watch = this.#watchPulse(workerData);
  }

  get alive(): boolean {
    return this.#ended === undefined;
  }

  /** For clean-ups and callbacks. The death of the worker is reported once, not again by each of those. */
  async callIfAlive<K extends keyof WorkerOperations>(
    operation: K,
    ...args: Args<WorkerOperations[K]>
  ): Promise<Awaited<Result<WorkerOperations[K]>> | undefined> {
    if (!this.alive) return undefined;
    const answer = this.channel.call(operation, ...args);
    return await (this.#sandbox?.wait(operation, answer) ?? answer);
  }

  keepProcessAlive(keep: boolean): void {
    if (!this.alive) return;
    if (keep) this.#worker.ref();
    else this.#worker.unref();
  }

  /** Resolves when the thread is gone with its ports, files and processes, or has been reported as stuck. */
  end(error?: BundleError): Promise<unknown> {
    if (this.#ended) return this.#ended;
    const { name } = this.#manifest;
    clearInterval(this.#watch);
    this.#removeGauge?.();
    this.#ended = this.#ending.end(!error).then((gone) => gone || this.#hooks.report(this.#stuck()));
    const fix = "call its services through services.use, which waits out a reload";
    this.channel.close(error ?? new BundleError("WORKER_STOPPED", `${this.#title} has stopped`, { bundle: name, fix }));
    this.loans.close();
    this.#sandbox?.ended();
    return this.#ended;
  }

  /** Counts missed beats rather than time, so that a busy or suspended host does not blame the worker. */
  #watchPulse({ pulse, interval }: WorkerData): NodeJS.Timeout {
    const { worker } = this.#manifest;
    let last = 0;
    return setInterval(() => {
      const beat = Atomics.load(pulse, 0);
      // Until the first beat, Node itself is starting.
      this.#missedBeats = beat === last && beat !== 0 ? this.#missedBeats + 1 : 0;
      last = beat;
      // A worker at a breakpoint misses beats too.
      if (this.#missedBeats * interval < worker.timeout || isDebugged()) return;
      this.die(
        new BundleError("WORKER_UNRESPONSIVE", `${this.#title} was busy for ${worker.timeout} ms on end`, {
          ...this.#details(),
          reason: "it seems to be in an endless loop, or in a synchronous call that does not return",
          fix: this.#sandbox
            ? "have it pause, with a timer, in long computations"
            : "if it is meant to compute for that long, raise worker.timeout in its manifest",
        }),
      );
    }, interval).unref();
  }

  /** Ends it as a crash does. */
  die(error: BundleError): void {
    if (!this.alive) return;
    void this.end(error);
    this.#hooks.died(error);
  }

  #thrown(cause: unknown): BundleError {
    const { code, syscall } = (cause ?? {}) as NodeJS.ErrnoException;
    if (code === "ERR_WORKER_OUT_OF_MEMORY") return this.#outOfMemory();
    // Node itself asks for the working folder when it starts a thread.
    if (code === "ENOENT" && syscall === "uv_cwd") {
      const summary = `${this.#title} needs the working folder, which has been deleted`;
      const fix = "change to a folder that exists, with process.chdir";
      return new BundleError("WORKING_FOLDER_GONE", summary, { bundle: this.#manifest.name, fix, cause });
    }
    return new BundleError("WORKER_CRASHED", `${this.#title} crashed`, {
      bundle: this.#manifest.name,
      location: locationInStack(cause, this.#manifest),
      reason: `nothing caught this: ${hideSecrets(messageOf(cause), secretsOf(this.#manifest))}`,
      cause,
    });
  }

  #exited(code: number): BundleError {
    if (code === OUT_OF_MEMORY) return this.#outOfMemory();
    return new BundleError("WORKER_EXITED", `${this.#title} exited with code ${code}`, {
      ...this.#details(),
      reason: "its code, or a package that it uses, called process.exit",
    });
  }

  #outOfMemory(): BundleError {
    const { worker } = this.#manifest;
    return new BundleError("WORKER_OUT_OF_MEMORY", `${this.#title} passed its limit of ${worker.memory} MB`, {
      ...this.#details(),
      fix: `find what it holds on to${this.#sandbox ? "" : ", or raise worker.memory in its manifest"}`,
    });
  }

  #stuck(): BundleError {
    const summary = `${this.#title} did not end within ${END_TIMEOUT} ms, and is left behind`;
    const pool =
      "execve" in process ? "" : "\nif that is an asynchronous file operation, this Node cannot exit before it";
    return new BundleError("WORKER_STUCK", summary, {
      ...this.#details(),
      reason: `it is in a call that cannot be interrupted, and keeps its memory, files and ports until that returns${pool}`,
      fix: "read pipes and devices through a socket or a child process, and give other such calls a timeout",
    });
  }

  #details(): ErrorDetails {
    return { bundle: this.#manifest.name, location: manifestLocation(this.#manifest) };
  }
}
