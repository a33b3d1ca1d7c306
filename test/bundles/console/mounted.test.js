import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { lacksBrowser, launchBrowser } from "../../support/browser.js";
import { addBundle, archiveOf, bearer, startConsole, TOKEN } from "../../support/console.js";
import { runCli, tempFolder } from "../../support/index.js";
import { mountedAt } from "../../support/mounted.js";
import { eventually } from "../../support/programs.js";

const config = { "bundlehost.http": { listen: false } };

test("the commands find a mounted console while the app listens, also after a reload of the HTTP bundle", async () => {
  const data = join(tempFolder(), "data");
  const file = join(data, "bundles/bundlehost.console/address.json");
  const { host, lines, token } = await startConsole({ data, config, settings: {} });
  expect(existsSync(file)).toBe(false);
  const { url, server } = await mountedAt(host, "/ops/host");
  const link = `${url}/console?token=${token}`;
  await eventually(() => expect(lines.at(-1)).toBe(`Open ${link}`));
  await host.bundle("bundlehost.http").update();
  const env = { BUNDLEHOST_URL: "", BUNDLEHOST_TOKEN: "" };
  expect((await runCli(["list", "--data", data], { env })).stdout).toContain("The host is ready.");
  expect((await runCli(["list", "--url", link], { env })).stdout).toContain("The host is ready.");
  await once(server.close(), "close");
  expect(existsSync(file)).toBe(false);
});

test("wrong tokens from one client behind a proxy keep no other out", async () => {
  const { url } = await startConsole({ config: { "bundlehost.http": { port: 0, trustedProxies: ["127.0.0.1"] } } });
  const status = async (token, client) =>
    (await fetch(`${url}/health`, { headers: { ...bearer(token), "x-forwarded-for": client } })).status;
  for (let attempt = 0; attempt < 20; attempt++) expect(await status("wrong", "192.0.2.1")).toBe(401);
  expect(await status(TOKEN, "192.0.2.2")).toBe(200);
});

test.skipIf(lacksBrowser())("below a base path, a browser signs in, follows events and makes changes", async () => {
  const { host } = await startConsole({ config, data: join(tempFolder(), "data") });
  const { url, strays } = await mountedAt(host, "/ops/host");
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${url}/console/`);
  await page.getByLabel("Token").fill(TOKEN);
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: "bundlehost.http" }).waitFor();
  expect(page.url()).toBe(`${url}/console`);
  expect(await page.context().cookies()).toMatchObject([{ path: "/ops/host/console" }]);

  await page.reload();
  await page.getByRole("button", { name: "Reload bundlehost.http" }).click();
  await page.locator(".toast.running").waitFor();
  await host.settled();
  await addBundle(host, "late");
  await page.getByRole("button", { name: "Stop late" }).click();
  await page.getByText("Stopped late").waitFor();
  await page.locator("#archive").setInputFiles(await archiveOf("uploaded", "1.0.0", "export function start() {}"));
  await page.getByText("Installed uploaded").waitFor();

  await page.evaluate(() => sessionStorage.clear());
  await page.goto(`${url}/console`, { waitUntil: "commit" });
  await page.getByLabel("Token").waitFor();
  expect([page.url(), strays]).toEqual([`${url}/console?token=`, []]);
});
