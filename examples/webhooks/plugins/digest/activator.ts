import { createHash } from "node:crypto";
import { Annotate } from "@webhooks/sdk";
import type { BundleContext } from "bundlehost";

// It runs in a worker, so hashing a large body holds up no other plugin.
export function start({ hooks }: BundleContext): void {
  hooks.on(Annotate, (webhook) => {
    const digest = createHash("sha256").update(webhook.body).digest("hex");
    return { ...webhook, notes: { ...webhook.notes, digest } };
  });
}
