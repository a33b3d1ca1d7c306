import { createHmac } from "node:crypto";
import * as sdk from "@webhooks/sdk";
import { assertSurvivesReload, startBundle, type TestBundle } from "bundlehost/testing";
import { expect, onTestFinished, test } from "vitest";

const plugin = new URL(".", import.meta.url);
// vitest has its own instance of the SDK, so the plugin is given that very object.
const options = { shared: { "@webhooks/sdk": sdk }, config: { secret: "test secret" } };

function verify({ host }: TestBundle, source: string, secret: string): Promise<true | undefined> {
  const signature = createHmac("sha256", secret).update("{}").digest("hex");
  return host.hooks.first(sdk.Verify, { source, body: "{}", signature, notes: {} });
}

test("it accepts the shop's signature, refuses another, and leaves other sources to other plugins", async () => {
  const running = await startBundle(plugin, options);
  onTestFinished(running.stop);
  expect(await verify(running, "shop", "test secret")).toBe(true);
  await expect(verify(running, "shop", "a guess")).rejects.toBeInstanceOf(sdk.Refusal);
  expect(await verify(running, "bank", "test secret")).toBeUndefined();
});

test("it survives a reload", () =>
  assertSurvivesReload(plugin, { ...options, exercise: (running) => verify(running, "shop", "test secret") }));
