import type { BundleContext } from "bundlehost";
import type { Redis, RedisOptions } from "ioredis";
import type { BullConfig, Libraries } from "./types.js";

const WARNING_INTERVAL = 60_000;

interface Options extends Pick<RedisOptions, "enableOfflineQueue" | "maxRetriesPerRequest" | "commandTimeout"> {
  /** Whether a write that a replica has refused is sent again on the new connection. Otherwise it fails. */
  readonly resend: boolean;
}

/** A failover leaves a connection open to the old primary, though the address leads to the new one. It is made anew. */
export function connect(
  { config, log }: BundleContext<BullConfig>,
  { Redis }: Libraries,
  { resend, ...options }: Options,
): Redis {
  let warned = 0;
  return new Redis(config.url, {
    ...options,
    retryStrategy: () => config.retryInterval,
    reconnectOnError({ message }) {
      if (!/\bREADONLY\b/.test(message)) return false;
      if (Date.now() - warned > WARNING_INTERVAL) {
        log.warn("Redis has become a read-only replica; connecting again until its address leads to a primary");
        warned = Date.now();
      }
      return resend ? 2 : 1;
    },
  });
}
