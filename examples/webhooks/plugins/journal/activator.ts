import { open } from "node:fs/promises";
import { join } from "node:path";
import { Received } from "@webhooks/sdk";
import type { BundleContext } from "bundlehost";

export async function start({ hooks, dataFolder, onStop }: BundleContext): Promise<void> {
  const file = await open(join(dataFolder, "journal.jsonl"), "a");
  onStop(() => file.close());
  hooks.on(Received, ({ source, body, notes }) => file.appendFile(`${JSON.stringify({ source, body, notes })}\n`));
}
