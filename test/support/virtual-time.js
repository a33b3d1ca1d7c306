import { AsyncResource } from "node:async_hooks";
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers";
import { format } from "node:util";
import { createHost } from "bundlehost";
import { expect, test } from "vitest";

/** Turns of the event loop in which all that waits for no timer comes to rest. The host needs one for each deadlock. */
const TURNS = 6;
const HOUR = 3_600_000;

/** The host imports its code for components on first need, which takes real time. */
const componentsLoaded = createHost()
  .install({ name: "first", version: "1.0.0", components: [class {}] })
  .then((bundle) => bundle.start());

/** Waits in virtual time. */
export const sleep = (milliseconds) =>
  new Promise((resolve) => (milliseconds === Infinity ? undefined : timers.setTimeout(resolve, milliseconds)));

/**
 * Runs `work` on a clock that jumps to the next timer whenever nothing else is left to do. The host's default timeouts
 * and calls of many seconds then take no time, and every run goes the same way. For in-memory bundles only.
 */
export async function inVirtualTime(work) {
  await componentsLoaded;
  const real = { setTimeout: timers.setTimeout, clearTimeout: timers.clearTimeout };
  const pending = new Set();
  let now = 0;
  timers.setTimeout = (callback, delay = 0) => {
    const timer = { at: now + Math.max(1, delay), fire: AsyncResource.bind(callback), unref: () => timer };
    pending.add(timer);
    return timer;
  };
  timers.clearTimeout = (timer) => pending.delete(timer) || real.clearTimeout(timer);
  syncBuiltinESMExports();
  performance.now = () => now;
  try {
    let isOver = false;
    const outcome = work().finally(() => {
      isOver = true;
    });
    outcome.catch(() => {});
    while (!isOver) {
      for (let turns = 0; turns < TURNS; turns++) await new Promise(setImmediate);
      if (isOver) break;
      const next = [...pending].reduce((first, timer) => (timer.at < first.at ? timer : first), { at: Infinity });
      if (next.at > HOUR) throw new Error(`it hangs, at ${now} ms`);
      now = next.at;
      for (const timer of [...pending]) if (timer.at === now && pending.delete(timer)) timer.fire();
    }
    return await outcome;
  } finally {
    Object.assign(timers, real);
    syncBuiltinESMExports();
    delete performance.now;
  }
}

/** The virtual milliseconds that `work` takes. */
export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** Runs jobs one by one in a loop of its own, so that they lose the async context of whoever adds them. */
export function jobQueue() {
  const jobs = [];
  let wake;
  void (async () => {
    for (;;) {
      while (jobs.length > 0) await jobs.shift()();
      await new Promise((resolve) => (wake = resolve));
    }
  })();
  return (job) =>
    new Promise((resolve, reject) => {
      jobs.push(() => job().then(resolve, reject));
      wake?.();
    });
}

/** A test in virtual time. It gets a host with the default settings, which must report no error. */
export function scenario(name, body, ...args) {
  test(name, () =>
    inVirtualTime(async () => {
      const [errors, warnings] = [[], []];
      const logger = { info() {}, warn: (_fields, message) => warnings.push(message), child: () => logger };
      const host = createHost({ logger });
      host.on("error", (error) => errors.push(error));
      await body({ host, errors, warnings }, ...args);
      await host.stop();
      expect(errors).toEqual([]);
    }),
  );
}

scenario.each = (rows) => (name, body) => {
  for (const row of rows) scenario(format(name, [row].flat()[0]), body, row);
};

/** The keys of a bundle whose service counts, hands its count over, and fails a call that it has stopped under. */
export const counter = (startTakes = 0) => ({
  provides: ["counter"],
  start({ services, handover, onHandover, signal }) {
    const service = {
      count: handover ?? 0,
      async add(takes) {
        if (takes > 0) await sleep(takes);
        signal.throwIfAborted();
        return ++service.count;
      },
    };
    onHandover(() => service.count);
    services.register("counter", service);
    return startTakes > 0 && sleep(startTakes);
  },
});

/** Makes a call at intervals, until `end`, which gives how long each took and what they threw. */
export function traffic(interval, call) {
  const failures = [];
  const waits = [];
  let isOver = false;
  void (async () => {
    for (; !isOver; await sleep(interval)) waits.push(timed(call).catch((error) => void failures.push(error)));
  })();
  return {
    async end() {
      isOver = true;
      return { calls: waits.length, waits: await Promise.all(waits), failures };
    },
  };
}
