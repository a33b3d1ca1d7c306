// Runs in QuickJS, before the bundle's code and in the same realm.
import { activatorOf } from "../../components/activator-of.js";
import { BundleError, messageOf } from "../../errors/bundle-error.js";
import { Channel } from "../../isolation/channel.js";
import { Loans } from "../../isolation/loans.js";
import { packThrown } from "../../isolation/parcel.js";
import type { ActivatorOperations, HostOperations } from "../../isolation/protocol.js";
import { StandIns } from "../../isolation/stand-ins.js";
import { activatorOperations } from "../../isolation/worker-activator.js";
import { workerContext } from "../../isolation/worker-context.js";
import type { SandboxContext } from "../../lifecycle/types.js";
import { locationInStack } from "../../loader/blame.js";
import type { SandboxOperations } from "../protocol.js";
import { ask, bridge } from "./bridge.js";
import { addGlobals } from "./globals.js";
import { GuestGraph } from "./graph.js";
import { guestLogger } from "./log.js";
import { endIntervals, runTimers } from "./timers.js";
import { causes, transport } from "./transport.js";

const manifest = ask("manifest");
const channel = new Channel<HostOperations & SandboxOperations>(transport, causes);
const loans = new Loans(channel, false);
const standIns = new StandIns(channel, loans);

function report(code: string, summary: string, cause: unknown): void {
  const details = {
    bundle: manifest.name,
    location: locationInStack(cause, manifest),
    reason: messageOf(cause).slice(0, 2000),
  };
  try {
    channel.notify("report", packThrown(new BundleError(code, summary, details)));
  } catch {
    // To throw here would be one more error to report.
  }
}

const storage: SandboxContext["storage"] = {
  get: async (key) =>
    channel.call("stored", String(key)).then((text) => (text === undefined ? undefined : JSON.parse(text))),
  set: async (key, value) => channel.call("store", String(key), JSON.stringify(value)),
  delete: async (key) => channel.call("store", String(key), undefined),
  keys: () => channel.call("storedKeys"),
};

const log = guestLogger(channel);
addGlobals(channel, log);
runTimers((error) => report("TIMER_FAILED", `a timer of ${manifest.name} threw`, error));
bridge.unhandled = (reason) => report("UNHANDLED_REJECTION", `unhandled rejection in ${manifest.name}`, reason);

channel.offer({
  ...activatorOperations(
    async () => activatorOf(await new GuestGraph(manifest).main(), manifest),
    (data) => Object.assign(workerContext(data, channel, standIns, loans), { log, storage }),
  ),
  close: async () => endIntervals(),
} satisfies ActivatorOperations);
