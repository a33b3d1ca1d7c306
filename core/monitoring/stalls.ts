import { randomUUID } from "node:crypto";
import type { EventEmitter } from "node:events";
import { clearInterval, setInterval } from "node:timers";
import { Worker } from "node:worker_threads";
import { hostRequire } from "../files/installation.js";
import { framesOf } from "../loader/blame.js";
import { type Blame, type Culprit, isOfHost } from "./blame.js";
import type { RevisionMeter } from "./revision-meter.js";
import { stackHere } from "./stacks.js";
import { ThreadClock } from "./thread-clock.js";

/** Milliseconds without a turn of the event loop that are a stall. */
const STALL = 100;
/** Loading and starting take their time, so a host or a revision that is starting gets more. */
const STALL_IN_START = 1000;
const BEAT = 20;
const MAX_SAMPLES = 200;

/**
 * The thread that notices a stall while it lasts. The inspector interrupts even an endless loop, and has the host's
 * thread emit an event on top of whatever runs. It disconnects without waiting for the answer, as Node says "Waiting for
 * the debugger" if it exits with an inspector connected. The gaps between samples grow, so that a long stall is not
 * made much longer by them.
 */
const WATCHDOG = `
const { Session } = require("node:inspector");
const { pulse, event, interval } = require("node:worker_threads").workerData;
let last, missed = 0, due = 3;
setInterval(() => {
  const beat = Atomics.load(pulse, 0);
  if (beat !== last) [last, missed, due] = [beat, 0, 3];
  else if (++missed >= due) {
    due = Math.ceil(missed * 1.1);
    const session = new Session();
    session.connectToMainThread();
    session.post("Runtime.evaluate", { expression: "void process.emit('" + event + "')" });
    session.disconnect();
  }
}, interval);
`;

interface Sample {
  readonly at: number;
  readonly stack: ReturnType<typeof stackHere>;
  readonly author: RevisionMeter | undefined;
}

export interface StallHooks {
  readonly blame: Blame;
  author(): RevisionMeter | undefined;
  isHostStarting(): boolean;
  /** `culprit` is absent for the time that the app, the host itself or other processes took. */
  stalled(duration: number, culprit: Culprit | undefined, isStarting: boolean): void;
  failed(error: unknown): void;
}

/** Finds out who blocks the event loop. Gives the function that ends this. */
export function watchStalls(hooks: StallHooks): () => Promise<unknown> {
  const pulse = new Int32Array(new SharedArrayBuffer(4));
  const event = `bundlehost:stall:${randomUUID()}`;
  const workerData = { pulse, event, interval: BEAT };
  const watchdog = new Worker(WATCHDOG, { eval: true, name: "bundlehost watchdog", workerData, execArgv: [], env: {} });
  watchdog.on("error", hooks.failed).unref();

  let samples: Sample[] = [];
  const clock = new ThreadClock();
  let lastBeat = performance.now();
  let lastOwnBeat = clock.now();
  let isHostStarting = hooks.isHostStarting();
  const sample = (): void => {
    if (samples.length < MAX_SAMPLES) samples.push({ at: clock.now(), stack: stackHere(), author: hooks.author() });
  };
  const timer = setInterval(() => {
    const [began, ownBegan, taken] = [lastBeat + BEAT / 2, lastOwnBeat + BEAT / 2, samples];
    const wasHostStarting = isHostStarting || hooks.isHostStarting();
    isHostStarting = hooks.isHostStarting();
    lastBeat = performance.now();
    lastOwnBeat = clock.now();
    Atomics.add(pulse, 0, 1);
    if (taken.length === 0) return;
    samples = [];
    // A pause at a breakpoint is no stall.
    if (lastBeat - began < STALL || hostRequire("node:inspector").url() !== undefined) return;
    const isStarting = (meter: RevisionMeter): boolean =>
      wasHostStarting || meter.phase !== "running" || meter.startedAt > began;
    // Only the time in which the thread could run makes a culprit, who then answers for that share of the whole.
    let rest = lastBeat - began;
    for (const { culprit, time } of shares(taken, ownBegan, lastOwnBeat, hooks.blame)) {
      if (time < (isStarting(culprit.meter) ? STALL_IN_START : STALL)) continue;
      const duration = (time * (lastBeat - began)) / (lastOwnBeat - ownBegan);
      hooks.stalled(duration, culprit, isStarting(culprit.meter));
      rest -= duration;
    }
    if (rest >= STALL) hooks.stalled(rest, undefined, false);
  }, BEAT).unref();
  (process as EventEmitter).on(event, sample);

  return () => {
    clearInterval(timer);
    clock.close();
    (process as EventEmitter).off(event, sample);
    return watchdog.terminate();
  };
}

/** Each sample stands for the time since the one before it, and the last also for the time until the end. */
function shares(samples: readonly Sample[], began: number, ended: number, blame: Blame): Iterable<Share> {
  const byMeter = new Map<RevisionMeter, Share>();
  let from = began;
  for (const [index, { at, stack, author }] of samples.entries()) {
    const until = index === samples.length - 1 ? ended : at;
    const culprit = blame.of(stack, author);
    if (culprit && !isHostsWork(String(stack.stack), culprit)) {
      const share = byMeter.get(culprit.meter) ?? { culprit, time: 0 };
      byMeter.set(culprit.meter, { ...share, time: share.time + until - from });
    }
    from = until;
  }
  return byMeter.values();
}

/** A bundle that has asked for a reload or a profile is not at fault for what the host or V8 then does. */
function isHostsWork(stack: string, { through }: Culprit): boolean {
  if (stack.includes("node:inspector")) return true;
  // The frames above `process.emit` are those of the sample itself.
  const [top] = framesOf({ stack: stack.slice(stack.indexOf("(node:events:")) });
  return through === "context" && top !== undefined && isOfHost(top.file);
}

interface Share {
  readonly culprit: Culprit;
  readonly time: number;
}
