import type { CallStats } from "../lifecycle/monitor-types.js";

/** Buckets to each doubling of a duration. A percentile is then off by 4.5% at most. */
const STEPS = 8;
/** The first bucket ends at 2^-20 seconds, about a microsecond, and the last takes all above 2^8. */
const LOWEST = -20;
const BUCKETS = 28 * STEPS + 1;

/** Sums and a histogram of some calls. Its size does not depend on their number. */
export class Tally {
  calls = 0;
  errors = 0;
  ownErrors = 0;
  inFlight = 0;
  /** The calls that the durations stand for. */
  timed = 0;
  time = 0;
  ownTime = 0;
  #buckets: Float64Array | undefined;

  static sum(tallies: Iterable<Tally>): Tally {
    const sum = new Tally();
    for (const tally of tallies) sum.add(tally);
    return sum;
  }

  /** Takes the duration of a call that stands for `weight` calls. */
  record(time: number, ownTime: number, weight: number): void {
    const bucket = Math.min(Math.max(Math.ceil((Math.log2(time / 1000) - LOWEST) * STEPS), 0), BUCKETS - 1);
    this.#count(bucket, weight);
    this.timed += weight;
    this.time += time * weight;
    this.ownTime += ownTime * weight;
  }

  add(other: Tally): void {
    this.calls += other.calls;
    this.errors += other.errors;
    this.ownErrors += other.ownErrors;
    this.inFlight += other.inFlight;
    this.timed += other.timed;
    this.time += other.time;
    this.ownTime += other.ownTime;
    other.#buckets?.forEach((count, bucket) => void (count > 0 && this.#count(bucket, count)));
  }

  /** How many calls took at most 2^`power` seconds. */
  upTo(power: number): number {
    return this.#buckets?.subarray(0, (power - LOWEST) * STEPS + 1).reduce((sum, count) => sum + count, 0) ?? 0;
  }

  stats(): CallStats {
    const { calls, errors, ownErrors, inFlight, timed, time, ownTime } = this;
    const [p50, p95, p99] = [this.#percentile(0.5), this.#percentile(0.95), this.#percentile(0.99)];
    return {
      calls,
      errors,
      ownErrors,
      inFlight,
      latency: { mean: timed && time / timed, p50, p95, p99 },
      time,
      ownTime,
    };
  }

  #count(bucket: number, count: number): void {
    this.#buckets ??= new Float64Array(BUCKETS);
    this.#buckets[bucket] = (this.#buckets[bucket] as number) + count;
  }

  #percentile(share: number): number {
    let left = this.timed * share;
    const bucket = this.#buckets?.findIndex((count) => {
      left -= count;
      return left <= 0;
    });
    return bucket === undefined ? 0 : 1000 * 2 ** (LOWEST + (bucket - 0.5) / STEPS);
  }
}
