import { getHeapStatistics } from "node:v8";
import { tapConsole } from "../monitoring/tap.js";
import { Traces } from "../monitoring/traces.js";
import type { Channel } from "./channel.js";
import type { HostOperations } from "./protocol.js";

/** In the worker of a host that has metrics: tells the host of its memory, its `console` and its spans. */
export function startMetrics(channel: Channel<HostOperations>, gauge: Int32Array, interval: number): void {
  const measure = (): void => {
    const { used_heap_size, external_memory } = getHeapStatistics();
    Atomics.store(gauge, 0, (used_heap_size + external_memory) / 1024);
  };
  measure();
  setInterval(measure, interval);
  // It waits for the host to take each line, so that a loop which prints cannot fill the host's memory.
  tapConsole((level, text) => channel.callBlocking("printed", level, text()));
  channel.traces = new Traces();
}
