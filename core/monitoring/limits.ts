/** As stated in docs/host/monitoring.md. Those on counts are for each bundle. */
export const LIMITS = {
  names: 100,
  nameLength: 200,
  revisions: 10,
  /** Milliseconds between two points of a history. */
  step: 2000,
  points: 150,
  marks: 50,
  errors: 20,
  stalls: 20,
  leaks: 50,
  lines: 200,
  textLength: 2000,
  /** Calls of one service in one step, beyond which only some are timed. */
  timedCalls: 10_000,
  profileMilliseconds: 60_000,
} as const;

/** Adds an entry to a list that keeps only its newest. */
export function keep<T>(list: T[], entry: T, most: number): void {
  if (list.push(entry) > most) list.shift();
}

/** A copy of the text's beginning. A mere slice would keep the whole text in memory. */
export function shortened(text: string, most: number): string {
  return Buffer.from(text.length > most ? `${text.slice(0, most - 1)}…` : text).toString();
}
