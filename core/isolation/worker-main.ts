import { AsyncLocalStorage } from "node:async_hooks";
import { workerData } from "node:worker_threads";
import { activatorOf } from "../components/activator-of.js";
import { writeCoverage } from "../loader/coverage/tools.js";
import { announceChildren } from "./announce.js";
import { Channel, type Served } from "./channel.js";
import { Loans } from "./loans.js";
import { checkBuffers, guardHeap } from "./memory-guard.js";
import { portTransport } from "./port.js";
import type { ActivatorOperations, HostOperations } from "./protocol.js";
import { StandIns } from "./stand-ins.js";
import { activatorOperations } from "./worker-activator.js";
import { linkInWorker } from "./worker-code.js";
import { workerContext } from "./worker-context.js";
import type { WorkerData } from "./worker-data.js";

const { port, replies, pulse, interval, memory, gauge } = workerData as WorkerData;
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
const channel = new Channel<HostOperations>(portTransport(port, replies), served);
const loans = new Loans(channel, false);
const standIns = new StandIns(channel, loans);
const { manifest, code } = linkInWorker(channel, standIns, () => {
  const call = served.getStore();
  return call?.operation === "invoke" || call?.operation === "used" ? call : undefined;
});

channel.offer({
  ...activatorOperations(
    async () => {
      if (gauge) (await import("./worker-metrics.js")).startMetrics(channel, gauge, interval);
      return activatorOf((await code.main()) ?? {}, manifest);
    },
    (data) => workerContext(data, channel, standIns, loans),
  ),
  async close(overdue) {
    code.dispose(overdue ? new Promise(() => {}) : undefined);
    // The thread is about to be terminated, with no exit event.
    writeCoverage();
    // A worker's output goes through the host, and what is still queued would be lost.
    const queued = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
    await Promise.all(queued.map((stream) => new Promise((resolve) => stream.write("", resolve))));
  },
} satisfies ActivatorOperations);
