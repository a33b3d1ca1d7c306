import { AsyncLocalStorage } from "node:async_hooks";
import { workerData } from "node:worker_threads";
import { activatorOf } from "../components/activator-of.js";
import type { ActivatorFactory } from "../lifecycle/start-stop/activator.js";
import type { Activator, BundleContext } from "../lifecycle/types.js";
import { writeCoverage } from "../loader/coverage/tools.js";
import { announceChildren } from "./announce.js";
import { Channel, type Served } from "./channel.js";
import { checkBuffers, guardHeap } from "./memory-guard.js";
import type { ActivatorOperations, HostOperations } from "./protocol.js";
import { StandIns } from "./stand-ins.js";
import { linkInWorker } from "./worker-code.js";
import { workerContext } from "./worker-context.js";
import type { WorkerData } from "./worker-data.js";

const { port, replies, pulse, interval, memory } = workerData as WorkerData;
const beat = (): void => void Atomics.add(pulse, 0, 1);

// A long queue of calls delays timers, and is no endless loop.
port.on("message", beat);
setInterval(() => {
  beat();
  checkBuffers(memory);
}, interval);

announceChildren(workerData as WorkerData);
guardHeap();
beat();

const served = new AsyncLocalStorage<Served>();
const channel = new Channel<HostOperations>(port, replies, served);
const standIns = new StandIns(channel);
const { manifest, code } = linkInWorker(channel, standIns, () => {
  const call = served.getStore();
  return call?.operation === "invoke" || call?.operation === "used" ? call : undefined;
});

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
    makeActivator = await activatorOf((await code.main()) ?? {}, manifest);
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
    // The thread is about to be terminated, with no exit event.
    writeCoverage();
    // A worker's output goes through the host, and what is still queued would be lost.
    const queued = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
    await Promise.all(queued.map((stream) => new Promise((resolve) => stream.write("", resolve))));
  },
} satisfies ActivatorOperations);
