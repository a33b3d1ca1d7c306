import { looseKey } from "./text.js";

/** From the lowest to the highest. */
export const STATES = [
  "Not Progressed",
  "Incomplete",
  "Candidate",
  "Recorded",
  "Qualified",
  "Standard",
  "Preferred Standard",
  "Superseded",
  "Retired",
] as const;

export type State = (typeof STATES)[number];

export const DEFAULT_LOCKED_STATE: State = "Candidate";
export const DEFAULT_PUBLIC_STATE: State = "Recorded";

/** One endorsement. */
export interface Status {
  /** The id of the authority. */
  readonly authority: string;
  readonly state: State;
  /** The first day on which it holds, as YYYY-MM-DD. */
  readonly date: string;
  /** The last day on which it holds. */
  readonly until?: string;
  readonly comment?: string;
  /** The name of the user who recorded it, and when (ISO 8601). */
  readonly by?: string;
  readonly created?: string;
}

/** Reads a state however it is spaced or capitalised. */
export function parseState(text: string): State | undefined {
  const key = looseKey(text);
  return STATES.find((state) => looseKey(state) === key);
}

export function isAtLeast(state: State, threshold: State): boolean {
  return STATES.indexOf(state) >= STATES.indexOf(threshold);
}

/** As YYYY-MM-DD, in UTC. */
export function today(): string {
  return new Date().toISOString().slice(0, 10);
}

/** Oldest first. Those of one day keep the order of their recording. */
export function inDateOrder(statuses: readonly Status[]): Status[] {
  return statuses.toSorted((a, b) => Number(a.date > b.date) - Number(a.date < b.date));
}

/** For each authority, the latest status that has begun and not expired on that day. */
export function currentStatuses(statuses: readonly Status[], day: string = today()): Status[] {
  const current = new Map<string, Status>();
  for (const status of inDateOrder(statuses)) {
    if (status.date <= day && (status.until === undefined || status.until >= day))
      current.set(status.authority, status);
  }
  return [...current.values()];
}

/** The status with the same authority just before this one, which must be among `statuses`. */
export function previousStatus(statuses: readonly Status[], status: Status): Status | undefined {
  const history = inDateOrder(statuses.filter((other) => other.authority === status.authority));
  return history[history.indexOf(status) - 1];
}
