import { Handling } from "@webhooks/sdk";
import type { BundleContext } from "bundlehost";

export function start({ hooks }: BundleContext): void {
  hooks.on(Handling, async ({ source }, next) => {
    const began = performance.now();
    await next();
    console.log(`a webhook of ${source} took ${Math.round(performance.now() - began)} ms`);
  });
}
