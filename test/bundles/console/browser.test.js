import { describe, expect, test } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { lacksBrowser } from "../../support/browser.js";
import { addBundle, archiveOf, startConsole, TOKEN } from "../../support/console.js";
import { MARKUP, useConsolePages } from "../../support/console-pages.js";

const offering = (name, properties) => ({
  services: { provides: [name] },
  activator: { start: ({ services }) => services.register(name, {}, properties) },
});

describe.skipIf(lacksBrowser())("the console in a browser", () => {
  const open = useConsolePages();

  test("signs in, follows the host without a refresh, and is worked by keyboard", async () => {
    const { host, url } = await startConsole();
    await addBundle(host, "report", { label: MARKUP, services: { requires: ["pdf"] } });
    const { page, row, button } = await open(url, "/console");
    await page.getByLabel("Token").fill("wrong");
    await page.keyboard.press("Enter");
    await page.getByText("That is not the token").waitFor();
    await page.getByLabel("Token").fill(TOKEN);
    await page.keyboard.press("Enter");

    await page.getByText("report waits for service pdf").waitFor();
    expect(await row("report").textContent()).toContain(MARKUP);
    expect(await page.locator("#status").textContent()).toBe("degraded");
    expect(page.url()).toBe(`${url}/console`);
    await page.reload();

    const printer = await addBundle(host, "printer", offering("pdf"));
    await row("report").getByText("running", { exact: true }).waitFor();
    expect(await row("report").locator("time").getAttribute("datetime")).toBe(
      host.bundle("report").started.at.toISOString(),
    );

    await page.keyboard.press("/");
    await page.keyboard.type("printer");
    await row("report").waitFor({ state: "detached" });
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel);
    for (let tabs = 0; tabs < 20 && (await focused()) !== "Stop printer"; tabs++) await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await button("Start printer").waitFor();
    expect([printer.state, await focused()]).toEqual(["RESOLVED", "Start printer"]);
    await page.keyboard.press("Space");
    await button("Stop printer").waitFor();
    expect(printer.state).toBe("ACTIVE");

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: "dark" });
    expect(await background()).not.toBe(light);
    await page.getByLabel("Theme").selectOption("Light");
    expect(await background()).toBe(light);
  });

  test("installs an upload, reloads it, logs the events and uninstalls it", async () => {
    const { host, url } = await startConsole();
    const archive = await archiveOf("acme.up", "1.2.0", "export default { start() {} };");
    const { page, row, button, go } = await open(url);
    await page.getByText("An archive runs trusted, outside the sandbox").waitFor();
    const chooser = page.waitForEvent("filechooser");
    await button("Install archive…").click();
    await (await chooser).setFiles(archive);
    await row("acme.up").getByText("running", { exact: true }).waitFor();
    await button("Reload acme.up").click();
    await page.getByText("Reloaded acme.up 1.2.0.").waitFor();

    await go("Events");
    await page
      .getByRole("row")
      .filter({ hasText: /UPDATED.*acme\.up/ })
      .waitFor();
    await host.bundle("bundlehost.console").update();
    host.services.register(MARKUP, {});
    await page.getByRole("cell", { name: MARKUP }).waitFor();

    await go("Bundles");
    await button("Uninstall acme.up").click();
    await page.keyboard.press("Escape");
    await button("Uninstall acme.up").click();
    expect(host.bundle("acme.up").state).toBe("ACTIVE");
    await button("Uninstall").click();
    await row("acme.up").waitFor({ state: "detached" });
    expect(host.bundle("acme.up")).toBeUndefined();

    await host.stop();
    await page.getByRole("alert").getByText("The host does not answer").waitFor();
  });

  test("filters services, and draws a graph in which no boxes overlap", async () => {
    const { host, url } = await startConsole();
    await addBundle(host, "french", offering("greeter", { lang: "fr", note: MARKUP }));
    await addBundle(host, "reader", {
      services: { requires: ["greeter"] },
      activator: { start: ({ services }) => services.get("greeter") },
    });
    for (let n = 0; n < 30; n++) {
      const requires = n ? { [`n${n >> 2}`]: "^1.0.0", [`n${n >> 1}`]: "^1.0.0" } : {};
      await addBundle(host, `n${n}`, { requires });
    }
    await addBundle(host, "egg", { requires: { hen: "^1.0.0" } });
    await addBundle(host, "hen", { requires: { egg: "^1.0.0", absent: "^2.0.0" } });
    const { page, go } = await open(url);

    await go("Services");
    await page.getByRole("rowheader", { name: /http\.server/ }).waitFor();
    await page.getByLabel("Filter services").fill("(lang=");
    await page
      .locator(".notice")
      .filter({ hasText: /filter/ })
      .waitFor();
    await page.getByLabel("Filter services").fill("(lang=f*)");
    await page.getByRole("rowheader", { name: /greeter/ }).waitFor();
    expect(await page.getByRole("cell").allTextContents()).toEqual([`lang=frnote=${MARKUP}`, "french", "reader"]);

    await go("Graph");
    await page.locator(".node.missing").getByText("absent ^2.0.0", { exact: true }).waitFor();
    const boxes = await page
      .locator(".node rect")
      .evaluateAll((all) => all.map((one) => one.getBoundingClientRect().toJSON()));
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    expect(boxes).toHaveLength(host.bundles().length + 1);
    expect(boxes.filter((a) => boxes.some((b) => meet(a, b)))).toEqual([]);
    const edge = (from, to) =>
      page.locator(`.edge[data-from="${host.bundle(from).id}"][data-to="${host.bundle(to).id}"]`);
    const drawn = [
      edge("reader", "french"),
      edge("egg", "hen"),
      edge("hen", "egg"),
      edge("n8", "n4"),
      edge("n8", "n2"),
    ];
    expect(await Promise.all(drawn.map((each) => each.count()))).toEqual([1, 1, 1, 1, 0]);
    await page.getByLabel("Every dependency").check();
    await edge("n8", "n2").waitFor({ state: "attached" });
    await page.getByRole("link", { name: "reader, running" }).press("Enter");
    await page.getByRole("heading", { name: "reader" }).waitFor();
  });

  test("edits a config through its form", async () => {
    const { host, url } = await startConsole({ config: { tuned: { key: "the-secret" } } });
    const seen = [];
    const properties = {
      greeting: { type: "string", title: "Greeting", description: MARKUP, pattern: "^[A-Z]", default: "Hello" },
      size: { type: "integer", default: 5 },
      loud: { type: "boolean" },
      level: { enum: ["low", 7] },
      tags: { type: "array" },
      key: { type: "string", secret: true },
    };
    const activator = { start: ({ config }) => seen.push(config) };
    await addBundle(host, "tuned", { config: { type: "object", properties }, activator });
    const { page, button, go } = await open(url);
    const field = (name) => page.getByLabel(name, { exact: true });
    await go("tuned");
    await field("Greeting").fill("hi");
    await field("size").fill("8");
    await field("loud").check();
    await field("level").selectOption("7");
    await field("tags").fill("[a]");
    await button("Save and apply").click();
    await page.getByRole("alert").getByText("tags is not JSON").waitFor();
    await field("tags").fill('["a"]');
    await button("Save and apply").click();
    await page
      .getByRole("alert")
      .getByText(/greeting/)
      .waitFor();

    await addBundle(host, "news", { requires: { tuned: "^1.0.0" } });
    await page.getByRole("link", { name: "news" }).waitFor();
    await field("Greeting").fill("Hi");
    await page.keyboard.press("Enter");
    await page.getByText("Configured tuned").waitFor();
    expect(seen.slice(1)).toEqual([{ greeting: "Hi", size: 8, loud: true, level: 7, tags: ["a"], key: "the-secret" }]);
    expect(await page.content()).not.toContain("the-secret");
    expect(await page.locator("img, b").count()).toBe(0);
  });

  test("every page passes the accessibility rulebase", async () => {
    const { host, url } = await startConsole();
    const properties = { name: { type: "string" }, size: { type: "number" }, level: { enum: [1, 2] } };
    await addBundle(host, "failing", { config: { type: "object", properties, required: ["name"] } });
    await addBundle(host, "waiting", { requires: { absent: "^1.0.0" } });
    const { page, button, go } = await open(url, "/console?token=wrong");
    const pages = { signIn: await page.content() };
    const keep = async (name, selector) => {
      await page.locator(selector).first().waitFor();
      pages[name] = await page.content();
    };
    await page.goto(`${url}/console?token=${TOKEN}`);
    await button("Start failing").click();
    await keep("bundles", ".toast");
    await button("Uninstall failing").click();
    await keep("dialog", "dialog[open]");
    await button("Cancel").click();
    await go("failing");
    await keep("form", "#view select");
    await go("Services");
    await keep("services", "table.services");
    await go("bundlehost.console");
    await page.getByLabel("Token", { exact: true }).fill("short");
    await button("Save and apply").click();
    await keep("formWithError", "form [role=alert]");
    await go("Graph");
    await keep("graph", ".node");
    await go("Events");
    await keep("events", "table.events");
    expect(await accessibilityFailures(pages)).toEqual([]);
  });
});
