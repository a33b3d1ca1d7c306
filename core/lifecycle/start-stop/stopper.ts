import type { BundleError } from "../../errors/bundle-error.js";
import type { Call } from "../../services/call.js";
import { after } from "../../tasks/deadline.js";
import type { Steps } from "../../tasks/task.js";
import type { Activation } from "../bundles/activation.js";
import { drain, wait } from "../calls/drain.js";
import type { Gate } from "../calls/gate.js";
import type { HostState } from "../host-state.js";
import type { Runner } from "./runner.js";

/** Milliseconds after which a stop counts as slow; half of `stopTimeout` if that is less. */
const SLOW_STOP = 5000;
/** Milliseconds that a bundle's own calls get before its signal aborts, if anything listens to that. */
const ABORT_AFTER = 100;

/** What a reload does with the state that a bundle hands over. */
export interface Handover {
  /** If false, the bundle is not asked for its state. */
  readonly isWanted: boolean;
  keep(state: unknown): void;
  /** Returns whether the bundle should run on, so that its state is not lost. */
  failed(error: BundleError): boolean;
}

/** Stops one activation, when the calls to it and by it have ended. */
export class Stopper {
  readonly #state: HostState;
  readonly #gate: Gate;
  readonly #runner: Runner;

  constructor(state: HostState, gate: Gate, runner: Runner) {
    this.#state = state;
    this.#gate = gate;
    this.#runner = runner;
  }

  /** Gives the error of the activator's `stop`. */
  *stop(activation: Activation, handover?: Handover): Steps<BundleError | undefined> {
    const runner = this.#runner;
    activation.stage = "finishing";
    if (activation.isSignalAwaited) yield* this.#abortIfCallsLast(activation);
    yield* this.#drain(activation, this.#outgoing(activation));
    const leaving = runner.announceLeaving(activation);
    if (leaving.length > 0) {
      const cancel = this.#admitIfSlow(activation);
      yield leaving;
      cancel();
      yield* this.#drain(activation, []);
    }
    const later = this.#outgoing(activation);
    if (later.length > 0) {
      // A bundle that keeps making calls would never be without one, unless it is told that it stops.
      activation.abort();
      yield* this.#drain(activation, later);
    }

    activation.stage = "closed";
    if (handover?.isWanted && activation.handOver && !(yield* this.#handOver(activation, handover))) return undefined;
    // Without a successor, its held calls to its own services have nowhere else to go.
    activation.takesOwnCalls = !handover;
    if (!handover) this.#gate.recheck();
    const cancel = this.#admitIfSlow(activation);
    const error = yield* runner.stop(activation);
    if (activation.activator?.stop) yield* this.#drain(activation, this.#outgoing(activation), false);
    yield* runner.release(activation);
    cancel();
    return error;
  }

  /** Its own calls may be waiting for its signal. Those of others to it must not see that abort. */
  *#abortIfCallsLast(activation: Activation): Steps {
    const isFromOthers = (call: Call): boolean => call.caller !== activation && isServedBy(call, activation);
    if (this.#outgoing(activation).length === 0) return;
    yield* wait(this.#state, this.#outgoing(activation), performance.now() + ABORT_AFTER);
    yield* drain(this.#state, this.#gate, isFromOthers);
    if (this.#outgoing(activation).length > 0) activation.abort();
  }

  /** Gives whether the stop goes on. */
  *#handOver(activation: Activation, handover: Handover): Steps<boolean> {
    try {
      handover.keep(yield* this.#runner.handOver(activation));
      return true;
    } catch (error) {
      if (!handover.failed(error as BundleError) || activation.isAborted) return true;
      activation.stage = "running";
      for (const record of activation.records) this.#state.registry.announceStaying(record);
      return false;
    }
  }

  *#drain(activation: Activation, outgoing: readonly Call[], withIncoming = true): Steps {
    if (this.#state.calls.isEmpty) return;
    const own = new Set(outgoing);
    yield* drain(this.#state, this.#gate, (call) => own.has(call) || (withIncoming && isServedBy(call, activation)));
  }

  /** Its own unfinished calls, but for those that this very operation holds until a provider is back. */
  #outgoing(activation: Activation): Call[] {
    const { calls, registry, scheduler } = this.#state;
    return calls.filter(({ caller, service, demand, drain }) => {
      if (caller !== activation || drain?.isGivenUp) return false;
      const hold = !service && demand && this.#gate.holdOf(demand, registry.best(demand.name, demand.filter, caller));
      return !hold || hold.group !== scheduler.current.group;
    });
  }

  /** A stop that drags on may be awaiting a held call, as a server awaits its requests, and would then time out. */
  #admitIfSlow(activation: Activation): () => void {
    const { scheduler, environment, calls } = this.#state;
    const { group } = scheduler.current;
    let cancel = after(Math.min(environment.timeouts.stopTimeout / 2, SLOW_STOP), () => {
      const { name } = activation.handle;
      const hasOwn = calls.filter(({ caller, service }) => caller === activation && !service).length > 0;
      if (hasOwn && activation.handOver && activation.stage === "closed") {
        const message = `${name} is slow to stop, so its held calls to its own services go ahead after its handover`;
        environment.logger?.warn({ bundle: name }, message);
      }
      activation.takesOwnCalls = activation.stage === "closed";
      if (group) cancel = this.#gate.admit(group, () => true);
    });
    return () => cancel();
  }
}

/** No gate holds the calls that a replaced revision makes to itself, so those count as its own calls alone. */
export function isServedBy({ held, caller }: Call, activation: Activation): boolean {
  return held.some(({ owner, isPrivate }) => owner === activation && !(isPrivate && caller === activation));
}
