import { expect, onTestFinished, test } from "vitest";
import { lacksBrowser, launchBrowser } from "../../support/browser.js";
import { addBundle, startConsole, TOKEN } from "../../support/console.js";
import { runCli } from "../../support/index.js";

async function appWithHooks() {
  const parts = await startConsole({ shared: { "@acme/sdk": { version: "2.1.0" } } });
  const listening = (properties) => ({
    activator: { start: ({ hooks }) => void hooks.on("order.placed", () => {}, properties) },
  });
  await addBundle(parts.host, "idle", { ...listening(), activation: "lazy", services: { provides: ["order.placed"] } });
  await addBundle(parts.host, "mail", listening());
  await addBundle(parts.host, "fraud", listening({ "service.ranking": 5 }));
  parts.host.hooks.on("order.placed", () => {});
  return parts;
}

test("the commands mark a shared module, and list a hook's listeners in order, apart from the services", async () => {
  const { url } = await appWithHooks();
  const run = (...args) => runCli([...args, "--url", url, "--token", TOKEN]);
  expect((await run("list")).stdout).toMatch(/^@acme\/sdk +2\.1\.0 .* shared by the app$/m);
  expect((await run("stop", "@acme/sdk")).stderr).toContain("is a module that the app shares");
  const [services, hooks] = (await run("services")).stdout.split("\n\n");
  expect(services).toMatch(/^SERVICE.*http\.server/s);
  expect(services).not.toContain("order.placed");
  expect(hooks.split("\n")).toEqual([
    "HOOK          ORDER  LISTENER   PROPERTIES",
    "order.placed  1      fraud      service.ranking=5",
    "order.placed  2      mail",
    "order.placed  3      (the app)",
    "order.placed  -      idle       (sleeping)",
    "",
  ]);
  expect((await run("services", "mail")).stdout).toMatch(/^HOOK .*\norder\.placed +2 +mail\n$/);
});

test.skipIf(lacksBrowser())("the page does so too, and has no buttons for a shared module", async () => {
  const { url } = await appWithHooks();
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const follow = (name) => page.getByRole("link", { name, exact: true }).first().click();
  await page.goto(`${url}/console?token=${TOKEN}`);
  await page.getByRole("row", { name: /@acme\/sdk.*shared by the app/ }).waitFor();
  expect(await page.getByRole("button", { name: "@acme/sdk" }).count()).toBe(0);
  await follow("@acme/sdk");
  await page.locator(".summary").getByText("shared by the app").waitFor();
  expect(await page.locator("#view button").count()).toBe(0);

  await follow("Services");
  const hooks = page.getByRole("table", { name: "hooks" });
  await hooks.waitFor();
  expect(await hooks.locator("tbody td:nth-of-type(2)").allTextContents()).toEqual([
    "fraud",
    "mail",
    "the app",
    "idle",
  ]);
  expect(await page.getByRole("table", { name: "services" }).textContent()).not.toContain("order.placed");
  await follow("mail");
  await page.locator(".summary").waitFor();
  expect(await hooks.locator("tbody tr").allTextContents()).toEqual(["order.placed2mail"]);
});
