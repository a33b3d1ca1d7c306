// The thread of a sandbox.
import { workerData } from "node:worker_threads";
import { JSException, type JSValueHandle, MAX_STACK_SIZE, QuickJS, type QuickJSOptions } from "quickjs-wasi";
import { BundleError, messageOf } from "../../errors/bundle-error.js";
import { announceChildren } from "../../isolation/announce.js";
import { Channel } from "../../isolation/channel.js";
import { portTransport } from "../../isolation/port.js";
import { OUT_OF_MEMORY, type WorkerData } from "../../isolation/worker-data.js";
import { LIMITS, pastLimit } from "../limits.js";
import type { Failure, Guest, Questions, RelayData, RelayOperations } from "../protocol.js";
import { Messages } from "./messages.js";
import { Modules } from "./modules.js";

const data = workerData as WorkerData & RelayData;
const { manifest, engine, pulse, replies } = data;
const beat = (): void => void Atomics.add(pulse, 0, 1);
setInterval(beat, data.interval);
// The compiler of standard decorators is a process.
announceChildren(data);
beat();

const host = new Channel<RelayOperations>(portTransport(data.relay, replies));
const messages = new Messages(manifest.name, portTransport(data.port, replies), host);
const modules = new Modules(data, host, beat);
const timers = new Map<number, NodeJS.Timeout>();
/** By promise, the reasons of the rejections that nothing has handled yet. */
const rejections = new Map<number, JSValueHandle>();
const MAX_REJECTIONS = 100;
const URL_PARTS = "href origin protocol username password host hostname port pathname search hash".split(" ");

const questions: Questions = {
  manifest: () => manifest,
  resolve: (specifier, importer, syntax, mayBeTypes) =>
    modules.resolve(String(specifier), String(importer), syntax === "require" ? syntax : "import", mayBeTypes === true),
  compiled: (file) => modules.compiled(String(file)),
  url(input, base, part, value) {
    if (!URL.canParse(String(input), base ?? undefined)) return undefined;
    const url = new URL(String(input), base ?? undefined);
    if (part !== undefined && URL_PARTS.includes(part)) Reflect.set(url, part, String(value));
    return Object.fromEntries(URL_PARTS.map((key) => [key, Reflect.get(url, key)]));
  },
  setTimer(given, delay) {
    const id = Number(given);
    questions.clearTimer(id);
    if (timers.size >= LIMITS.timers)
      throw pastLimit(manifest.name, `${LIMITS.timers} timers`, "clear those that it no longer needs");
    const fire = (): void => {
      timers.delete(id);
      enter("fire", vm.newNumber(id));
    };
    timers.set(id, setTimeout(fire, Math.min(Math.max(Number(delay) || 0, 0), 2 ** 31 - 1)));
  },
  clearTimer(id) {
    clearTimeout(timers.get(id));
    timers.delete(id);
  },
};

const vm = await QuickJS.create({
  ...(engine as unknown as Pick<QuickJSOptions, "wasm" | "extensions">),
  memoryLimit: manifest.worker.memory * 2 ** 20,
  maxStackSize: MAX_STACK_SIZE,
  // The engine's own output would go round the limit on logs.
  wasi: () => ({ fd_write: () => 8 }),
  onUnhandledRejection(promise: JSValueHandle, reason: JSValueHandle, isHandled: boolean) {
    rejections.get(promise.identity)?.dispose();
    if (isHandled) rejections.delete(promise.identity);
    else if (rejections.size < MAX_REJECTIONS) rejections.set(promise.identity, reason.dup());
    else rejections.delete(promise.identity);
  },
});

/** The engine takes a copy of what a function gives, so each result can be freed at the next call. */
let lastResult: JSValueHandle | undefined;

function offer(name: string, work: (...texts: string[]) => string | JSValueHandle | undefined): JSValueHandle {
  return vm.newFunction(name, (...args) => {
    const result = work(...args.slice(0, 2).map((arg) => (arg.isString ? arg.toString() : "")));
    lastResult?.dispose();
    lastResult = typeof result === "string" ? vm.newString(result) : result;
    return lastResult ?? vm.undefined;
  });
}

function failureOf(error: unknown): Failure {
  if (!(error instanceof BundleError)) return { code: "SANDBOX_INVALID", summary: messageOf(error) };
  const { code, summary, bundle, location, reason, fix } = error;
  return { code, summary, bundle, location, reason, fix };
}

function ask(text = ""): string {
  try {
    if (text.length > LIMITS.keptMessageBytes)
      throw pastLimit(manifest.name, "64 KiB in a URL or an import", "shorten it");
    const [name, ...args] = JSON.parse(text) as [keyof Questions, ...unknown[]];
    if (!Object.hasOwn(questions, name)) throw new TypeError("there is no such question");
    return JSON.stringify({ answer: Reflect.apply(questions[name], undefined, args) });
  } catch (error) {
    return JSON.stringify({ failure: failureOf(error) });
  }
}

function send(text = ""): string | undefined {
  try {
    return void messages.fromGuest(text);
  } catch (error) {
    return JSON.stringify(failureOf(error));
  }
}

const bridge = vm.newObject();
bridge.setProp("send", offer("send", send));
bridge.setProp(
  "wait",
  offer("wait", () => messages.wait()),
);
bridge.setProp("ask", offer("ask", ask));
bridge.setProp(
  "evaluate",
  offer("evaluate", (code = "", file = "") => vm.evalCode(code, file)),
);
// The guest's code takes it from there, before any of the bundle's runs.
vm.global.setProp("bridge", bridge);
vm.evalBytecode(engine.guest).dispose();
const guest: Record<keyof Guest, JSValueHandle> = {
  receive: bridge.getProp("receive"),
  fire: bridge.getProp("fire"),
  unhandled: bridge.getProp("unhandled"),
};

/** Runs the guest until it has nothing left to do. What escapes from it ends the thread. */
function enter(name: keyof Guest, argument: JSValueHandle): void {
  try {
    vm.callFunction(guest[name], vm.undefined, argument).dispose();
    argument.dispose();
    vm.executePendingJobs();
    for (const [promise, reason] of rejections) {
      rejections.delete(promise);
      vm.callFunction(guest.unhandled, vm.undefined, reason).dispose();
      reason.dispose();
      vm.executePendingJobs();
    }
  } catch (error) {
    if (/^out of memory$|^wasm_malloc failed$/.test(messageOf(error))) process.exit(OUT_OF_MEMORY);
    throw error instanceof JSException ? new Error(error.message.slice(0, 1000)) : error;
  }
  beat();
  if (data.gauge) Atomics.store(data.gauge, 0, vm.getAllocatedSize() / 1024);
}

messages.listen((text) => enter("receive", vm.newString(text)));
