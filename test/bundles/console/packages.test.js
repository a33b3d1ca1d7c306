import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { lacksBrowser } from "../../support/browser.js";
import { bearer, startConsole, TOKEN } from "../../support/console.js";
import { MARKUP, useConsolePages } from "../../support/console-pages.js";
import { tempFolder } from "../../support/index.js";
import { ask, useRegistry } from "../../support/packages.js";
import { loopback } from "../../support/sandbox.js";

const LONG = 180_000;
let registry;
useRegistry(async (started) => {
  registry = started;
  for (const version of ["1.0.0", "2.0.0"]) await registry.publishLibrary("fmt", version);
  await registry.publishLibrary("weather-words", "1.0.0");
  await weather("1.0.0", "^1");
  await registry.publishBundle("@acme/built", "1.0.0", {
    scripts: { postinstall: "node build.cjs" },
    files: {
      "build.cjs": 'require("fs").writeFileSync("made.js", "export default 42;")',
      "made.js": "export default 0;",
    },
    imports: 'import made from "./made.js";',
    answer: "made",
  });
  await registry.publishBundle("mail", "1.0.0");
  await registry.publishBundle("mail", "2.0.0", {
    manifest: "config: { type: object, required: [key], properties: { key: { type: string, secret: true } } }",
    answer: "context.config.key",
  });
  await registry.publishBundle("guest", "1.0.0", { manifest: "services: { provides: [guest] }" });
  await registry.publishBundle("guest", "2.0.0", {
    manifest: "services: { provides: [guest] }\npermissions: { storage: true }",
  });
});

const weather = (version, fmt, start) =>
  registry.publishBundle("weather", version, {
    description: `Forecasts ${MARKUP}`,
    dependencies: { fmt },
    imports: 'import fmt from "fmt";',
    answer: `"${version} on " + fmt`,
    manifest: "services: { provides: [weather] }",
    start,
  });

describe.skipIf(lacksBrowser())("packages in a browser", () => {
  const open = useConsolePages();

  /** `plan` waits for a plan and gives its text, and `apply` waits for the outcome. */
  async function openPackages(url, name = "") {
    const opened = await open(url, `/console?token=${TOKEN}#/packages/${encodeURIComponent(name)}`);
    const { page, button } = opened;
    const plan = async () => {
      await button("Apply").waitFor();
      return page.getByRole("list", { name: "Plan" }).innerText();
    };
    const apply = async (outcome = "done") => {
      await button("Apply").click();
      await page.locator("#change").getByRole("status").getByText(outcome).waitFor();
    };
    return { ...opened, plan, apply };
  }

  test("under 50 callers: add, upgrade to a new major of a dependency, try a broken one, roll back, restart offline", {
    timeout: LONG,
  }, async () => {
    const data = tempFolder({});
    const { host, url } = await startConsole({ data });
    const { page, button, go, plan, apply } = await openPackages(url);
    const pages = {};
    await page.getByLabel("Search the registry").fill("weather");
    await page.keyboard.press("Enter");
    await page.getByText(`Forecasts ${MARKUP}`).waitFor();
    expect(await page.getByRole("list", { name: "Results" }).getByRole("link").allTextContents()).toEqual(["weather"]);
    pages.search = await page.content();

    await go("weather");
    await button("Add…").click();
    expect(await plan()).toMatch(/Add weather 1\.0\.0\s+Dependencies: fmt 1\.0\.0\s+It runs trusted/);
    expect(host.bundle("weather")).toBeUndefined();
    pages.plan = await page.content();
    await apply();

    const answers = [];
    let isOver = false;
    onTestFinished(() => {
      isOver = true;
    });
    const callers = Array.from({ length: 50 }, async (_, index) => {
      while (!isOver) {
        const answer = await host.services.use("weather", (service) => sleep(10 + index).then(service)).catch(String);
        if (answers.at(-1) !== answer) answers.push(answer);
      }
    });

    await weather("2.0.0", "^2");
    await go("Packages");
    await button("Check for updates").click();
    await page.getByRole("link", { name: "Packages 1 update" }).waitFor();
    await button("Upgrade to 2.0.0: weather").click();
    expect(await plan()).toMatch(/Change weather 1\.0\.0 → 2\.0\.0\s+Dependencies: fmt 1\.0\.0 → 2\.0\.0/);
    await apply();
    await page.locator("#updates").waitFor({ state: "hidden" });
    await page.getByText("The registry has no newer version.").waitFor();

    await weather("3.0.0", "^2", `throw new Error(${JSON.stringify(`broken ${MARKUP}`)});`);
    await button("Check for updates").click();
    await button("Upgrade to 3.0.0: weather").click();
    await apply("failed");
    expect(await page.locator("#change").getByRole("alert").textContent()).toContain(`broken ${MARKUP}`);
    expect(await page.locator("img, b").count()).toBe(0);
    expect(await ask(host, "weather")).toBe("2.0.0 on 2.0.0");
    pages.failed = await page.content();

    await registry.stop();
    onTestFinished(() => registry.start());
    await button("Back to 1.0.0: weather").click();
    expect(await plan()).toContain("weather 2.0.0 → 1.0.0");
    await apply();
    await vi.waitFor(() => expect(answers).toHaveLength(3));
    isOver = true;
    await Promise.all(callers);
    expect(answers).toEqual(["1.0.0 on 1.0.0", "2.0.0 on 2.0.0", "1.0.0 on 1.0.0"]);

    await host.stop();
    const again = await startConsole({ data });
    expect([await ask(again.host, "weather"), again.errors]).toEqual(["1.0.0 on 1.0.0", []]);
    const offline = await openPackages(again.url);
    await offline.row("weather").getByText("running").waitFor();
    await offline.page.getByText("Newer versions could not be looked up.").waitFor();
    await offline.button("Remove: weather").click();
    expect(await offline.plan()).toBe("Remove weather 1.0.0");
    await offline.apply();
    expect([again.host.bundle("weather"), await again.host.packages.list()]).toEqual([undefined, []]);
    expect(await accessibilityFailures(pages)).toEqual([]);
  });

  test("install scripts run only if they are allowed, and a cancelled plan changes nothing", {
    timeout: LONG,
  }, async () => {
    const { host, url } = await startConsole({ data: tempFolder({}) });
    const { page, button, plan, apply } = await openPackages(url, "@acme/built");
    await button("Add…").click();
    expect(await plan()).toContain("The install scripts of @acme/built will not run");
    await page.reload();
    await button("Cancel").click();
    await button("Dismiss").click();
    await page.locator("#change").waitFor({ state: "detached" });
    expect(await host.packages.list()).toEqual([]);

    await page.getByLabel("Allow install scripts").check();
    await button("Add…").click();
    expect(await plan()).toContain("The install scripts of @acme/built will run");
    await apply();
    expect(await ask(host, "@acme/built")).toBe(42);
  });

  test("a sandboxed package shows what it asks for, and its upgrade waits for approval", {
    timeout: LONG,
  }, async () => {
    const { host, url } = await startConsole({ data: tempFolder({}) });
    const { page, button, go, plan, apply } = await openPackages(url, "guest");
    await page.getByLabel("Version").selectOption("1.0.0");
    await page.getByLabel("Run it in the sandbox").check();
    expect(await page.getByLabel("Allow install scripts").isDisabled()).toBe(true);
    await button("Add…").click();
    expect(await plan()).toMatch(/in the sandbox, and asks to:\s+provide the service guest/);
    await apply();
    await go("See what guest asks for");
    await button("Grant all").click();
    await page.getByText("Saved the permissions of guest 1.0.0.").waitFor();

    await go("guest");
    await button("Upgrade to 2.0.0: guest").click();
    expect(await plan()).toMatch(/callers send\s+keep up to 1 MiB of data on this machine new/);
    await apply("waits for approval");
    expect(await ask(host, "guest")).toBe("1.0.0");
    await go("See what guest asks for");
    await page.getByText("Version 1.0.0 runs until you grant").waitFor();
    await button("Grant all").click();
    await page.getByText("Saved the permissions of guest 2.0.0.").waitFor();
    expect(await ask(host, "guest")).toBe("2.0.0");
    await go("guest");
    await button("Back to 1.0.0: guest").waitFor();
    expect(await page.getByText("waits for approval").count()).toBe(0);
  });

  test("a package that needs config is asked for it, and a secret is not sent back", { timeout: LONG }, async () => {
    const data = tempFolder({});
    const { host, url, api } = await startConsole({ data });
    const { page, button, apply } = await openPackages(url, "mail");
    const box = page.getByLabel("Config of mail");
    const addWith = async (text) => {
      await box.fill(text);
      await button("Add with this config…").click();
    };
    await button("Add…").click();
    await apply("failed");
    await page.getByText("key is required").waitFor();
    const pages = { config: await page.content() };
    await addWith("key: 1");
    await page.getByText("The config is not a JSON object").waitFor();
    await button("Dismiss").last().click();
    await addWith('{ "key": [1] }');
    await page
      .getByRole("alert")
      .getByText(/key .*(string|text)/)
      .waitFor();
    expect(JSON.parse(await box.inputValue())).toEqual({ key: [1] });
    await addWith('{ "key": "the-secret" }');
    await apply();
    expect((await api("packages")).text + (await page.content())).not.toContain("the-secret");
    await host.stop();
    expect(await ask((await startConsole({ data })).host, "mail")).toBe("the-secret");
    expect(await accessibilityFailures(pages)).toEqual([]);
  });

  test("an upgrade that needs config says how to give it, and that works", { timeout: LONG }, async () => {
    const { host, url } = await startConsole({ data: tempFolder({}) });
    await host.add("mail@^1");
    const { page, button, go, apply } = await openPackages(url, "mail");
    expect(await page.getByLabel("Version").inputValue()).toBe("^1");
    await button("Upgrade to 2.0.0: mail").click();
    await apply("failed");
    await page.getByText("Stop the bundle, and make this change again.").waitFor();
    await host.bundle("mail").stop();
    await button("Upgrade to 2.0.0: mail").click();
    await apply();
    await go("mail");
    await page.getByLabel("key").fill("the-secret");
    await button("Save and apply").click();
    await page.getByText("Configured mail").waitFor();
    await button("Start mail").click();
    await button("Stop mail").waitFor();
    expect(await ask(host, "mail")).toBe("the-secret");
  });

  test("a host without packages asks no registry until somebody searches", async () => {
    const { origin, requests } = await loopback((_request, response) => response.writeHead(404).end("{}"));
    const settings = readFileSync(registry.settings, "utf8");
    writeFileSync(registry.settings, settings.replace(registry.url, `${origin}/`));
    onTestFinished(() => writeFileSync(registry.settings, settings));
    const { url, api } = await startConsole({ data: tempFolder({}) });
    const { page, button } = await openPackages(url);
    await page.getByText("No bundle has been added from npm.").waitFor();
    expect((await api("packages/check", { method: "POST" })).body).toEqual({ added: [], check: { state: "done" } });
    await page.getByLabel("Search the registry").fill("unlisted");
    await button("Search").click();
    await page.getByRole("link", { name: "Open the package named unlisted" }).waitFor();
    expect(new Set(requests.map(({ url }) => url.split("?")[0]))).toEqual(new Set(["/-/v1/search"]));
  });
});

describe("changes of packages", () => {
  async function changing(options) {
    const started = await startConsole({ data: tempFolder({}), ...options });
    const { api } = started;
    const begin = (request) => api("packages/changes", { method: "POST", body: JSON.stringify(request) });
    const apply = ({ id }) => api(`packages/changes/${id}/apply`, { method: "POST" });
    const reaches = (state) =>
      vi.waitFor(
        async () => {
          const { change } = (await api("packages")).body;
          expect(change.state).toBe(state);
          return change;
        },
        { timeout: 40_000, interval: 100 },
      );
    return { ...started, begin, apply, reaches };
  }

  test("take turns, and apply only the plan that was shown", { timeout: LONG }, async () => {
    const { host, begin, apply, reaches } = await changing();
    for (const bad of [
      undefined,
      null,
      { action: "list", name: "x" },
      { action: "add" },
      { action: "add", name: "x", sandbox: "no" },
    ])
      expect((await begin(bad)).status).toBe(400);
    await begin({ action: "add", name: "--help" });
    expect((await reaches("failed")).error.code).toBe("PACKAGE_SPEC_INVALID");

    await begin({ action: "add", name: "guest", config: [] });
    expect((await reaches("failed")).error.code).toBe("OPTION_INVALID");

    const early = (await begin({ action: "add", name: "guest@2.0.0" })).body;
    const first = await reaches("asking");
    expect((await begin({ action: "remove", name: "guest" })).body.error.code).toBe("CONSOLE_BUSY");
    expect((await apply(early)).body.error.code).toBe("CONSOLE_PLAN_GONE");

    await host.add("guest@1.0.0");
    await apply(first);
    const second = await reaches("asking");
    expect([first.plan[0].from, second.plan[0].from]).toEqual([undefined, "1.0.0"]);
    expect([(await apply(first)).status, host.bundle("guest").version]).toEqual([409, "1.0.0"]);
    await apply(second);
    expect((await reaches("done")).progress).toContain("switching over");
    expect(host.bundle("guest").version).toBe("2.0.0");
  });

  test("an open plan does not hold up the host's stop", async () => {
    const { host, errors, begin, reaches } = await changing();
    await begin({ action: "add", name: "guest" });
    await reaches("asking");
    await host.stop();
    expect([host.bundle("guest"), errors]).toEqual([undefined, []]);
  });

  test("the health route gives the hash of the lockfile in effect, to those with the token", async () => {
    const lockfile = join(tempFolder({}), "bundlehost.lock");
    const { host, url } = await changing({ lockfile, settings: { token: TOKEN, publicHealth: true } });
    const health = async (headers) => (await fetch(`${url}/health`, { headers })).json();
    expect([existsSync(lockfile), await health(bearer(TOKEN))]).toEqual([false, { status: "ready", problems: [] }]);
    await host.add("guest@1.0.0");
    const lockfileHash = `sha256:${createHash("sha256").update(readFileSync(lockfile)).digest("hex")}`;
    expect(await health(bearer(TOKEN))).toEqual({ status: "ready", problems: [], lockfileHash });
    expect(await health()).toEqual({ status: "ready" });
  });
});
