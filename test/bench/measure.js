// What the cases under cases/ share. A case runs as `node cases/<name>.js <contender> [size]`, and prints one figure.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const range = (length) => Array.from({ length }, (_, index) => index);

/** Runs the contender that the command line names. */
export async function contend(contenders) {
  const [name, size] = process.argv.slice(2);
  const figure = await contenders[name](Number(size));
  process.stdout.write(`${JSON.stringify(figure)}\n`, () => process.exit(0));
}

export async function milliseconds(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** The median nanoseconds of one step of `loop(count)`, after a warm-up. Each step must add 1 to the result. */
export async function nanoseconds(loop, count) {
  const samples = [];
  for (const round of range(25)) {
    const time = await milliseconds(async () => check((await loop(count)) === count));
    if (round >= 10) samples.push((time * 1e6) / count);
  }
  return median(samples);
}

export async function heapBytes() {
  for (const _ of range(4)) {
    await new Promise(setImmediate);
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}

export function check(condition) {
  if (!condition) throw new Error("the contender did not do the work");
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "bundlehost-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
