import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { lacksBrowser } from "../../support/browser.js";
import { addBundle, startConsole } from "../../support/console.js";
import { MARKUP, useConsolePages } from "../../support/console-pages.js";
import { tempFolder } from "../../support/index.js";
import { nextError, plugin, twentyBundles } from "../../support/monitoring.js";

const eventually = (read) => expect.poll(read, { timeout: 30_000 });
const names = (page) => page.locator("table.bundles tbody th a").allTextContents();

async function startWith(files) {
  const folder = join(tempFolder(files), "plugins");
  const started = await startConsole({ bundles: [folder], metrics: true, cache: false });
  const call = async (name, times = 1, ...args) => {
    for (let n = 0; n < times; n++)
      await started.host.services.use(name, (service) => service(...args)).catch(() => {});
  };
  return { ...started, folder, call };
}

describe.skipIf(lacksBrowser())("the console's numbers in a browser", () => {
  const open = useConsolePages();

  test("the first page points to the slow, the throwing, the blocking and the leaking bundle among twenty", async () => {
    const { host, url, call } = await startWith(twentyBundles());
    const { page, row, button, go } = await open(url);
    await page.getByRole("heading", { name: "Findings" }).waitFor();
    const leak = nextError(host, "BUNDLE_LEAK");
    await host.bundle("acme.leaking").update();
    await leak;
    await call("acme.fine-3", 7);
    await call("acme.caller", 2);
    await call("acme.blocking");

    const findings = page.getByRole("list", { name: "Findings" }).getByRole("listitem");
    // On a starved machine, a stall may be put down to a shipped bundle too.
    await eventually(() => findings.filter({ hasText: /^acme/ }).allTextContents()).toEqual([
      "acme.throwingfailing2 of 2 recent calls failed: no such invoice",
      expect.stringMatching(/^acme.blockingblockingit blocked the event loop for \d+ ms/),
      expect.stringMatching(/^acme.leakingleakingrevision 1: a server still listens on port \d+/),
      expect.stringMatching(/^acme.slowslowa call takes \d+ ms of its own time/),
    ]);
    const usual = await names(page);
    expect(usual.slice(0, 5)).toEqual(["blocking", "leaking", "slow", "throwing", "caller"].map((n) => `acme.${n}`));
    expect(usual.slice(20).sort()).toEqual(["bundlehost.console", "bundlehost.http"]);
    expect((await row("acme.caller").locator(".number").allTextContents()).slice(0, 3)).toEqual(["2", "2", "0"]);

    const ofApp = async () => (await names(page)).filter((name) => name.startsWith("acme."));
    await button("Calls").press("Enter");
    await eventually(async () => (await ofApp())[0]).toBe("acme.fine-3");
    expect(await page.locator("[aria-sort=descending]").textContent()).toBe("Calls");
    await page.keyboard.press("Enter");
    await eventually(async () => (await ofApp()).at(-1)).toBe("acme.fine-3");
    await page.keyboard.press("Enter");
    await eventually(ofApp).toEqual(usual.slice(0, 20));

    const pages = { first: await page.content() };
    for (const [name, region, text] of [
      ["acme.throwing", "Recent errors", /no such invoice.*2 times/],
      ["acme.leaking", "Leaks", /still listens on port.*main\.js:\d+/],
      ["acme.blocking", "Stalls", /blocked the event loop for/],
    ]) {
      await go(name);
      await page.getByRole("region", { name: region }).getByRole("listitem").filter({ hasText: text }).waitFor();
      pages[region] = await page.content();
      await go("Bundles");
    }
    expect(await accessibilityFailures(pages)).toEqual([]);
  });

  test("a bundle's page charts it, marks its reload, shows that the upgrade is worse, and keeps its text as text", async () => {
    const { host, url, folder, call } = await startWith(
      plugin(
        "acme.shop",
        `services.register("shop", async (text) => { /* body */ });
         hooks.on(${JSON.stringify(MARKUP)}, () => log.warn(${JSON.stringify(MARKUP)}));`,
      ),
    );
    await call("shop", 12);
    const { page, go } = await open(url);
    await go("acme.shop");
    const chart = page.getByRole("img", { name: /^Latency/ });
    await chart.waitFor();
    // Above the plot, only a mark draws.
    const isMarked = () =>
      chart.evaluate((canvas) => canvas.getContext("2d").getImageData(0, 0, canvas.width, 5).data.some(Boolean));
    expect(await isMarked()).toBe(false);

    const main = join(folder, "acme.shop/main.js");
    const worse = "await new Promise((resolve) => setTimeout(resolve, 30)); throw new Error(text);";
    writeFileSync(main, readFileSync(main, "utf8").replace("/* body */", worse));
    await host.bundle("acme.shop").update();
    await call("shop", 12, MARKUP);
    await host.hooks.emit(MARKUP);

    const rows = (name) => page.getByRole("table", { name, exact: true }).locator("tbody tr");
    await rows("revisions")
      .filter({ hasText: /^2current.*slowermore errorsthan revision 1$/ })
      .waitFor();
    await page.getByText("reload of 1.0.0 at").waitFor();
    await eventually(isMarked).toBe(true);
    await page.getByRole("log").getByText(MARKUP).waitFor();
    await page.getByRole("region", { name: "Recent errors" }).getByText(MARKUP).waitFor();
    await rows("calls")
      .filter({ hasText: `${MARKUP}hook1` })
      .waitFor();
    expect((await rows("calls").filter({ hasText: "shop" }).getByRole("cell").allTextContents()).slice(0, 2)).toEqual([
      "24",
      "12",
    ]);
    expect(await page.locator("img, b").count()).toBe(0);

    const traffic = setInterval(() => call("shop", 1, "again"), 100);
    onTestFinished(() => clearInterval(traffic));
    await page
      .locator(".u-series")
      .filter({ hasText: /^p50[\d.]+ ms$/ })
      .waitFor();
    await page.setViewportSize({ width: 375, height: 700 });
    await eventually(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  });

  test("updates leave the focus, the selection, the scroll position and typed text alone", async () => {
    const config = { type: "object", properties: { greeting: { type: "string" } } };
    const { url, call } = await startWith({
      ...plugin(
        "acme.a",
        'services.register("a", (text) => { log.info(text); if (text === "fail") throw new Error(text); });',
        { config },
      ),
      ...plugin("acme.b", 'services.register("b", () => {});'),
    });
    const { page, row, button, go } = await open(url);
    const ofApp = async () => (await names(page)).filter((name) => name.startsWith("acme."));
    const select = (locator) => locator.evaluate((element) => getSelection().selectAllChildren(element));
    const selected = () => page.evaluate(() => getSelection().toString());
    const callsOf = (name) => row(name).locator(".number").first();

    await button("Calls").click();
    await select(callsOf("acme.b"));
    await button("Stop acme.b").focus();
    await call("b", 3);
    await eventually(ofApp).toEqual(["acme.b", "acme.a"]);
    expect([await selected(), await page.evaluate(() => document.activeElement.ariaLabel)]).toEqual([
      "0",
      "Stop acme.b",
    ]);
    await page.evaluate(() => getSelection().removeAllRanges());
    await callsOf("acme.b").getByText("3").waitFor();

    await row("acme.b").hover();
    await call("a", 100, "early");
    await callsOf("acme.a").getByText("100").waitFor();
    expect(await ofApp()).toEqual(["acme.b", "acme.a"]);

    await go("acme.a");
    const log = page.getByRole("log");
    await page.getByLabel("greeting").pressSequentially("Hel");
    await log.evaluate((box) => box.scrollTo(0, -500));
    const top = () => page.getByLabel("greeting").evaluate((input) => Math.round(input.getBoundingClientRect().top));
    await page.evaluate(() => scrollTo(0, document.querySelector(".columns").offsetTop));
    const before = await top();
    await call("a", 250, "late");
    await call("a", 1, "fail");
    await page.getByText("recent calls failed").waitFor();
    await page.keyboard.type("lo");
    expect(await page.getByLabel("greeting").inputValue()).toBe("Hello");
    expect(Math.abs((await top()) - before)).toBeLessThanOrEqual(1);
    expect([await log.evaluate((box) => box.scrollTop), await log.getByText("early").count()]).toEqual([-500, 100]);
    await log.evaluate((box) => box.scrollTo(0, 0));
    await log.getByText("fail", { exact: true }).waitFor();
  });

  test("takes a CPU profile, sums it by bundle and downloads it", async () => {
    // V8 may put the time of a loop around Date.now() down to the function's caller.
    const sum = "let sum = 0; for (let n = 0; n < 5e6; n++) sum += Math.sqrt(n); return sum;";
    const { url, call } = await startWith(
      plugin("acme.busy", `services.register("busy", function work() { ${sum} });`),
    );
    const { page, button } = await open(url);
    const traffic = setInterval(() => call("busy"), 40);
    onTestFinished(() => clearInterval(traffic));
    await page.getByLabel("Length of the profile").selectOption("1 s");
    await button("Take a CPU profile").click();
    await page.getByRole("table", { name: "profile" }).getByRole("link", { name: "acme.busy" }).waitFor();
    clearInterval(traffic);

    const download = page.waitForEvent("download");
    await page.getByRole("link", { name: "Download for Chrome's tools" }).click();
    expect((await download).suggestedFilename()).toMatch(/^bundlehost-\d{8}T\d{6}\.cpuprofile$/);
    const { nodes } = JSON.parse(readFileSync(await (await download).path(), "utf8"));
    expect(nodes.map(({ callFrame }) => callFrame.functionName)).toContain("work");
    expect(await accessibilityFailures({ profile: await page.content() })).toEqual([]);
    await button("Close the profile").click();
    await page.getByRole("table", { name: "profile" }).waitFor({ state: "detached" });
  });

  test("without metrics, folds the sleeping shipped bundles away and says how to turn metrics on", async () => {
    const { host, url } = await startConsole();
    const lazy = (service) => ({ activation: "lazy", services: { provides: [service] }, activator: { start() {} } });
    await addBundle(host, "bundlehost.asleep", lazy("one"));
    await addBundle(host, "zeta.asleep", lazy("two"));
    const { page, row, button, go } = await open(url);
    await page.getByText("metrics: true").waitFor();
    expect(await names(page)).toEqual(["zeta.asleep", "bundlehost.console", "bundlehost.http"]);
    expect(await button("Calls").or(button("Take a CPU profile")).count()).toBe(0);
    await button("Show 1 sleeping shipped bundle").click();
    await row("bundlehost.asleep").waitFor();
    await button("Hide 1 sleeping shipped bundle").click();
    await row("bundlehost.asleep").waitFor({ state: "detached" });
    await page.getByLabel("Filter bundles").fill("asleep");
    await go("bundlehost.asleep");
    await page.getByRole("heading", { name: "Status" }).waitFor();
    expect(await page.getByText("metrics: true").count()).toBe(1);
  });
});
