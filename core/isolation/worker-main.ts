import { AsyncLocalStorage } from "node:async_hooks";
import { getHeapStatistics } from "node:v8";
import { workerData } from "node:worker_threads";
import { type ActivatorFactory, exportedActivator, noActivator } from "../lifecycle/activator.js";
import type { Activator, BundleContext } from "../lifecycle/types.js";
import { Channel } from "./channel.js";
import { type ActivatorOperations, type HostOperations, OUT_OF_MEMORY, type WorkerData } from "./protocol.js";
import { StandIns } from "./stand-ins.js";
import { linkInWorker } from "./worker-code.js";
import { workerContext } from "./worker-context.js";

/** Buffers lie outside the heap that V8 limits. This many megabytes of them may be garbage yet to be collected. */
const BUFFER_SLACK = 128;

const { port, replies, pulse, interval, memory } = workerData as WorkerData;
const beat = (): void => void Atomics.add(pulse, 0, 1);

// A long queue of calls delays timers, and is no endless loop.
port.on("message", beat);
setInterval(() => {
  beat();
  if (getHeapStatistics().external_memory > (memory + BUFFER_SLACK) * 2 ** 20) process.exit(OUT_OF_MEMORY);
}, interval);

beat();

const channel = new Channel<HostOperations>(port, replies, new AsyncLocalStorage());
const standIns = new StandIns(channel);
const { manifest, code } = linkInWorker(channel, standIns);

let makeActivator: ActivatorFactory;
let activator: Activator | undefined;
let context: BundleContext;
let failure: unknown;

async function attempt(step: () => unknown): Promise<void> {
  try {
    await step();
  } catch (error) {
    failure = error;
    throw error;
  }
}

channel.offer({
  async evaluate() {
    const main = await code.main();
    const factory = main && exportedActivator(main, manifest);
    if (!factory) throw noActivator(manifest);
    makeActivator = factory;
  },
  start: (data) =>
    attempt(() => {
      context = workerContext(data, channel, standIns);
      activator = makeActivator();
      return activator.start(context);
    }),
  stop: () => attempt(() => activator?.stop?.(context)),
  handleException: async () => (await activator?.handleException?.(failure)) === true,
  async close(overdue) {
    code.dispose(overdue ? new Promise(() => {}) : undefined);
    // A worker's output goes through the host, and what is still queued would be lost.
    const queued = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
    await Promise.all(queued.map((stream) => new Promise((resolve) => stream.write("", resolve))));
  },
} satisfies ActivatorOperations);
