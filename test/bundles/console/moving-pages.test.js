// The host changes while an operator is at work on a page.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { lacksBrowser } from "../../support/browser.js";
import { startConsole } from "../../support/console.js";
import { useConsolePages } from "../../support/console-pages.js";
import { tempFolder } from "../../support/index.js";
import { plugin } from "../../support/monitoring.js";

const config = { type: "object", properties: { greeting: { type: "string" } } };
const startIn = (folder, options) =>
  startConsole({ bundles: [join(folder, "plugins")], metrics: true, cache: false, ...options });

test("a bundle that has failed stays a finding, with the cause; one that has waited for approval is none", async () => {
  const { host, api } = await startIn(
    tempFolder({
      ...plugin("acme.broken", 'throw new Error("no licence");'),
      ...plugin("acme.stranger", "", { isolation: "sandbox", permissions: { storage: true } }),
    }),
  );
  await host.bundle("acme.stranger").grant({ storage: true });
  const failing = async () =>
    (await api("stats")).body.bundles.flatMap(({ findings }) => findings.filter(({ kind }) => kind === "failing"));
  const expected = [{ kind: "failing", text: "acme.broken 1.0.0 failed to start: its start threw: no licence" }];
  expect(await failing()).toEqual(expected);
  vi.setSystemTime(Date.now() + 120_000);
  onTestFinished(() => vi.useRealTimers());
  expect(await failing()).toEqual(expected);
});

describe.skipIf(lacksBrowser())("a page of the console, while the host changes", () => {
  const open = useConsolePages();

  test("a new finding does not move a button from under the pointer", async () => {
    const { host, url } = await startIn(
      tempFolder(plugin("acme.a", 'services.register("a", () => { throw new Error("no such invoice"); });')),
    );
    const { page, row, button } = await open(url);
    await button("Stop acme.a").hover();
    const { y } = await button("Stop acme.a").boundingBox();
    await host.services.use("a", (service) => service()).catch(() => {});
    await row("acme.a").locator(".number").first().getByText("1").waitFor();
    expect((await button("Stop acme.a").boundingBox()).y).toBe(y);
    await page.mouse.move(0, 0);
    await page.getByText("no such invoice").waitFor();
  });

  test("a selected button says what it does", async () => {
    const { host, url } = await startIn(tempFolder(plugin("acme.a", "")));
    const { row, button } = await open(url);
    await row("acme.a").evaluate((element) => getSelection().selectAllChildren(element));
    await host.bundle("acme.a").stop();
    expect(await button("Start acme.a").textContent()).toBe("Start");
  });

  test("a bundle's page stays with its bundle when a restart gives its id to another", async () => {
    const folder = tempFolder(plugin("acme.b", "", { config }));
    const first = await startIn(folder);
    const { id } = first.host.bundle("acme.b");
    const { page, go } = await open(first.url);
    await go("acme.b");
    await page.getByLabel("greeting").waitFor();
    await first.host.stop();
    for (const [name, text] of Object.entries(plugin("acme.a", "", { config }))) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    const { host } = await startIn(folder, {
      config: { "bundlehost.http": { port: Number(new URL(first.url).port) } },
    });
    expect(host.bundle("acme.a").id).toBe(id);
    await page.waitForURL(new RegExp(`#/bundles/${host.bundle("acme.b").id}$`), { timeout: 15_000 });
    expect(await page.locator("#title").textContent()).toBe("acme.b");
  });

  test("typed text outlives the error page of a server in front of the host", async () => {
    const { url } = await startIn(tempFolder(plugin("acme.a", "", { config })));
    const { page, go } = await open(url);
    await go("acme.a");
    await page.getByLabel("greeting").fill("Hello");
    await page.route("**/api/**", (route) => route.fulfill({ status: 502, body: "Bad Gateway" }));
    // The second drawing begins only when the first has ended.
    for (let drawings = 0; drawings < 2; drawings++) await page.waitForResponse("**/api/host");
    expect(await page.getByLabel("greeting").inputValue({ timeout: 1000 })).toBe("Hello");
  });

  test("a paused log never takes the lines of a page that was left", async () => {
    const lines = (name) => plugin(name, `for (let n = 0; n < 60; n++) log.info("line of ${name}");`);
    const { host, url } = await startIn(tempFolder({ ...lines("acme.a"), ...lines("acme.b") }));
    const { page, go } = await open(url);
    await go("acme.a");
    await page.getByRole("log").evaluate((box) => box.scrollTo(0, -300));
    const { id } = host.bundle("acme.b");
    const held = new Promise((resolve) => page.route(`**/api/logs?bundle=${id}`, resolve));
    await page.goto(page.url().replace(/\d+$/, id));
    const route = await held;
    await page.goBack();
    await route.continue();
    for (let drawings = 0; drawings < 2; drawings++) await page.waitForResponse("**/api/logs?*");
    await page.waitForResponse("**/api/host");
    expect(await page.getByText("line of acme.a").count()).toBe(60);
  });
});
