import type { MessagePort } from "node:worker_threads";

export interface WorkerData {
  readonly port: MessagePort;
  readonly replies: Int32Array;
  /** The worker counts up in here whenever its event loop turns. */
  readonly pulse: Int32Array;
  /** Milliseconds between two beats of an idle worker. */
  readonly interval: number;
  /** Megabytes. */
  readonly memory: number;
  /** Present if the host has metrics. The worker keeps the kilobytes that it uses in here. */
  readonly gauge: Int32Array | undefined;
  /** The worker sends a `ChildNotice` here when a child process begins or ends. */
  readonly children: MessagePort;
  /** The worker puts the system's number for its thread in here, where there is a way to learn it. */
  readonly systemId: Int32Array;
}

export interface ChildNotice {
  readonly pid: number;
  readonly ended: boolean;
}

/** The exit code by which a worker says that its buffers have outgrown its memory limit. */
export const OUT_OF_MEMORY = 0x7fff_0001;
