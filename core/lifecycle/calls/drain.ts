import { type Call, onEnd } from "../../services/call.js";
import { after } from "../../tasks/deadline.js";
import type { Steps } from "../../tasks/task.js";
import type { HostState } from "../host-state.js";
import type { Gate } from "./gate.js";

/** Milliseconds after which a drain that has not ended counts as stalled; a fifth of `drainTimeout` if that is less. */
const STALL_AFTER = 1000;
/** Milliseconds after which the gate first opens for all; half of `drainTimeout` if that is less. */
const FIRST_REOPENING = 2500;
/** How often the gate opens for all in a drain that cannot be called off, or keeps meeting endless calls. Once, if the host is stopping. */
const MAX_REOPENINGS = 2;

export interface DrainOptions {
  /** Nothing has stopped yet, so whatever is let through finds all that it needs. */
  readonly isFirst?: boolean;
  /** Called before each round with the number of times that the gate has opened for all. Throws to call the drain off. */
  readonly check?: ((reopenings: number, calls: readonly Call[]) => void) | undefined;
}

/**
 * Waits until no call that `matters` is in flight, other than overdue ones.
 *
 * A call in flight may be waiting for a held one that nothing ties to it, as when a queue lies between them. So a round
 * that stalls lets held calls go to the old providers, and the next round tries again. That cannot cost a call, as the
 * drain never ends while one is in flight. At first only the calls that are unlike the stalled ones go through: under
 * steady load, more of the same would stall the next round too.
 */
export function* drain(
  state: HostState,
  gate: Gate,
  matters: (call: Call) => boolean,
  { isFirst, check }: DrainOptions = {},
): Steps {
  const { scheduler, calls, environment } = state;
  const limit = environment.timeouts.drainTimeout;
  const inFlight = (): Call[] => calls.filter((call) => !isOver(call) && matters(call));
  const stalledKinds = new Set<string>();
  let reopenings = 0;
  let overdueRounds = 0;

  for (let first = inFlight(); first.length > 0; first = inFlight()) {
    check?.(reopenings, first);
    const began = performance.now();
    for (const call of first) track(call, limit).isAwaited = true;
    gate.recheck();
    const stallsAt = began + Math.min(limit / 5, STALL_AFTER);
    let stalled = first;
    for (; stalled.length > 0 && performance.now() < stallsAt; stalled = inFlight())
      yield* wait(state, stalled, stallsAt);
    if (stalled.length === 0) return;

    for (const call of stalled) {
      track(call, limit);
      stalledKinds.add(kindOf(call));
    }
    let isOpen = false;
    const admits = (call: Call): boolean => isOpen || (isFirst === true && !stalledKinds.has(kindOf(call)));
    const close = gate.admit(scheduler.groupOf(scheduler.current), admits);
    const patience = Math.min(Math.min(limit / 2, FIRST_REOPENING) * 2 ** reopenings, limit);
    yield* wait(state, stalled, began + patience);
    if (!stalled.every(isOver) && (check ? overdueRounds : reopenings) < (state.halted ? 1 : MAX_REOPENINGS)) {
      isOpen = true;
      reopenings++;
      // A call that the gate itself may have kept from ending gets time to end.
      if (calls.filter(({ service }) => !service).length > 0) postpone(stalled, limit);
      gate.recheck();
    }
    if (yield* waitUntilOverdue(state, stalled)) overdueRounds++;
    close();
  }
}

function isOver({ done, drain }: Call): boolean {
  return done || drain?.isGivenUp === true;
}

/** A call's time counts from when a drain first waits for it, so no call needs to read the clock. */
function track(call: Call, limit: number): NonNullable<Call["drain"]> {
  call.drain ??= { deadline: performance.now() + limit, isAwaited: false, isGivenUp: false };
  return call.drain;
}

function postpone(calls: readonly Call[], limit: number): void {
  for (const { drain } of calls) if (drain) drain.deadline = Math.max(drain.deadline, performance.now() + limit / 2);
}

/** Calls are alike if the same code has made them for the same service. */
function kindOf({ caller, name, callback }: Call): string {
  return `${caller?.handle.id} ${name} ${callback}`;
}

/** Gives whether any call became overdue. */
function* waitUntilOverdue(state: HostState, calls: readonly Call[]): Steps<boolean> {
  const { scheduler, environment } = state;
  const limit = environment.timeouts.drainTimeout;
  const deadlineOf = (call: Call): number => track(call, limit).deadline;
  let hasOverdue = false;
  for (let left = calls.filter((call) => !isOver(call)); left.length > 0; left = left.filter((call) => !isOver(call))) {
    yield* wait(
      state,
      left,
      left.reduce((soonest, call) => Math.min(soonest, deadlineOf(call)), Infinity),
    );
    const late = (): Call[] => left.filter((call) => !isOver(call) && deadlineOf(call) <= performance.now());
    // Time that a call spends held by another reload, or waiting for a start, is not its own slowness.
    if (limit > 0) postpone(scheduler.waits.delayedElsewhere(late(), scheduler.current), limit);
    const overdue = late();
    hasOverdue ||= overdue.length > 0;
    giveUp(state, overdue);
  }
  return hasOverdue;
}

function giveUp({ environment }: HostState, calls: readonly Call[]): void {
  const counts = new Map<string, { count: number; readonly bundle: string | undefined }>();
  for (const call of calls) {
    const entry = counts.get(call.name) ?? {
      count: 0,
      bundle: call.held.length === 1 ? call.service?.owner?.handle.name : undefined,
    };
    counts.set(call.name, { ...entry, count: entry.count + 1 });
    call.excuse();
  }
  for (const [service, { count, bundle }] of counts) {
    const message = `${count} call(s) to ${service} still run after ${environment.timeouts.drainTimeout} ms (drainTimeout); the stop goes ahead without them`;
    environment.logger?.warn({ bundle, service }, message);
  }
}

/** Waits until the calls are over, or until that time. */
export function* wait({ scheduler }: HostState, calls: readonly Call[], until: number): Steps {
  const latch = scheduler.latch();
  const end = (): void => scheduler.finish(latch);
  latch.waitingOn = calls.filter(({ drain }) => drain?.isAwaited);
  const cancels = [onEnd(calls, isOver, end), after(Math.max(0, Math.ceil(until - performance.now())), end)];
  yield latch;
  for (const cancel of cancels) cancel();
}
