import { createHmac, timingSafeEqual } from "node:crypto";
import { Refusal, Verify } from "@webhooks/sdk";
import type { BundleContext } from "bundlehost";

export function start({ hooks, config }: BundleContext<{ secret: string }>): void {
  hooks.on(Verify, ({ source, body, signature = "" }) => {
    if (source !== "shop") return undefined;
    const expected = createHmac("sha256", config.secret).update(body).digest();
    const given = Buffer.from(signature, "hex");
    if (given.length === expected.length && timingSafeEqual(given, expected)) return true;
    throw new Refusal(401, "the signature is wrong");
  });
}
