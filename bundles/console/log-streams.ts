import type { Bundle, LogLine, Monitor } from "bundlehost";

/** A reader this many bytes behind is cut off. It connects again, and goes on with the lines that are kept. */
const LONGEST_BACKLOG = 4 * 2 ** 20;
const HEARTBEAT = 5000;

/**
 * Server-sent events, each an array of lines. The first has the kept lines after the id `after`; an empty one is a
 * heartbeat. The stream ends when `stopping` aborts.
 */
export function logStream(
  monitor: Monitor,
  bundle: Bundle | undefined,
  after: number,
  stopping: AbortSignal,
): ReadableStream<Uint8Array> {
  let release = (): void => {};
  return new ReadableStream<Uint8Array>(
    {
      start(reader) {
        const send = (lines: readonly LogLine[]): void =>
          reader.enqueue(Buffer.from(`data: ${JSON.stringify(lines)}\n\n`));
        const end = (): void => {
          release();
          reader.close();
        };
        const follow = (lines: readonly LogLine[]): void => ((reader.desiredSize ?? 0) > 0 ? send(lines) : end());
        send(monitor.logs(bundle).filter(({ id }) => id > after));
        if (stopping.aborted) return end();
        const heartbeat = setInterval(() => follow([]), HEARTBEAT);
        const unlisten = monitor.onLog((line) => (!bundle || line.bundle === bundle.name ? follow([line]) : undefined));
        stopping.addEventListener("abort", end);
        release = () => {
          clearInterval(heartbeat);
          unlisten();
          stopping.removeEventListener("abort", end);
        };
      },
      cancel: () => release(),
    },
    new ByteLengthQueuingStrategy({ highWaterMark: LONGEST_BACKLOG }),
  );
}
