import { BundleError } from "../errors/bundle-error.js";

const MEBIBYTE = 2 ** 20;

/** As stated in docs/host/sandbox.md. Those on memory and time are with the manifest. */
export const LIMITS = {
  messageBytes: 8 * MEBIBYTE,
  /** For a message that the host keeps or logs. */
  keptMessageBytes: 64 * 1024,
  messageValues: 200_000,
  messageDepth: 100,
  pendingCalls: 1000,
  pendingBytes: 32 * MEBIBYTE,
  /** Services, trackers, instances and clean-ups. */
  held: 1000,
  timers: 1000,
  callbackMilliseconds: 1000,
  stopMilliseconds: 5000,
  logBurst: 200,
  logsPerSecond: 20,
  openFetches: 8,
  fetchBytes: 8 * MEBIBYTE,
  fetchMilliseconds: 30_000,
  redirects: 10,
  storageBytes: MEBIBYTE,
  fileBytes: 4 * MEBIBYTE,
  codeBytes: 32 * MEBIBYTE,
  imports: 20_000,
} as const;

export function pastLimit(bundle: string, what: string, fix: string): BundleError {
  return new BundleError("SANDBOX_LIMIT", `${bundle} is past the sandbox's limit of ${what}`, { bundle, fix });
}

export function bytes(count: number): string {
  return count >= MEBIBYTE ? `${count / MEBIBYTE} MiB` : `${count / 1024} KiB`;
}
