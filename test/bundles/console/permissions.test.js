import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { lacksBrowser } from "../../support/browser.js";
import { addBundle, archiveOf, bearer, startConsole, TOKEN } from "../../support/console.js";
import { MARKUP, useConsolePages } from "../../support/console-pages.js";
import { tempFolder } from "../../support/index.js";
import { inside, PROBE, stranger } from "../../support/sandbox.js";

const asking = (permissions, keys) =>
  stranger("acme.probe", PROBE, { label: MARKUP, services: { provides: ["probe"] }, permissions, ...keys });

async function withStrangers(files, options) {
  const folder = tempFolder(files);
  const places = { sandboxed: [join(folder, "community")], data: join(folder, "data") };
  const started = await startConsole({ ...places, watch: false, ...options });
  started.host.services.register("clock", { now: () => 7 });
  return { ...started, folder };
}

describe.skipIf(lacksBrowser())("permissions in a browser", () => {
  const open = useConsolePages();

  test("a bundle is approved in part, is denied the rest, loses a grant, and has its upgrade approved", async () => {
    const { host, url, folder } = await withStrangers(asking({ services: ["clock"], storage: true }));
    const bundle = host.bundle("acme.probe");
    const outcomeOf = (fn, ...args) => inside(host, fn, ...args).catch(({ code }) => code);
    const use = (name) => outcomeOf(({ services }, name) => services.use(name, (one) => one.now()), name);
    const store = () => outcomeOf(({ storage }) => storage.keys());
    const { page, row, button, go } = await open(url);
    const form = page.getByRole("form", { name: "Permissions of acme.probe" });
    const press = async (name) => {
      await button(name).click();
      await page.getByText("Saved the permissions of acme.probe").waitFor();
      await button("Dismiss").click();
    };

    await row("acme.probe").getByText("sandboxed", { exact: true }).waitFor();
    expect(await page.getByText("sandboxed", { exact: true }).count()).toBe(1);
    const pages = { first: await page.content() };
    await go("See what acme.probe asks for");
    await page.getByText("None of its code runs until you decide.").waitFor();
    await page.getByText("sandbox: it can do only what it is granted").waitFor();
    expect(await form.locator("label").allTextContents()).toEqual([
      "provide the service probe, and see what its callers send",
      "call the service clock",
      "keep up to 1 MiB of data on this machine",
    ]);
    expect(host.services.references("probe")).toEqual([]);

    await page.getByLabel("provide the service probe").check();
    await page.getByLabel("call the service clock").check();
    await press("Grant only what is ticked");
    expect([await use("clock"), await store(), await store(), await use("<b>vault</b>")]).toEqual([
      7,
      ...Array(3).fill("SANDBOX_DENIED"),
    ]);
    const denied = page.getByRole("list", { name: "Denied" }).getByRole("listitem");
    await denied.getByText("call the service <b>vault</b>").waitFor();
    expect(await denied.allTextContents()).toEqual([
      expect.stringMatching(/^keep up to 1 MiB.*2 times.*not granted$/),
      expect.stringMatching(/vault.*once.*never asked for$/),
    ]);
    expect(await page.locator("img, b").count()).toBe(0);
    pages.denied = await page.content();

    await page.getByLabel("call the service clock").uncheck();
    await press("Grant only what is ticked");
    expect(await use("clock")).toBe("SANDBOX_DENIED");

    const next = asking({ services: ["clock"], storage: true, hooks: ["order.placed"] }, { version: "2.0.0" });
    for (const [file, text] of Object.entries(next)) writeFileSync(join(folder, file), text);
    await expect(bundle.update()).rejects.toMatchObject({ code: "APPROVAL_NEEDED" });
    await go("Bundles");
    await page.getByText("An upgrade of acme.probe waits for your approval.").waitFor();
    await go("See what acme.probe asks for");
    await page.getByLabel("listen to the hook order.placed").check();
    expect(bundle.version).toBe("1.0.0");
    await press("Grant only what is ticked");
    expect([bundle.version, await use("clock")]).toEqual(["2.0.0", "SANDBOX_DENIED"]);

    await press("Grant all");
    expect([await use("clock"), await store()]).toEqual([7, []]);
    await button("Revoke all").click();
    await button("Revoke all").waitFor({ state: "detached" });
    expect(bundle.permissions.filter(({ status }) => status === "granted")).toEqual([]);
    expect(host.services.references("probe")).toEqual([]);
    expect(await accessibilityFailures(pages)).toEqual([]);
  });
});

test.for(["1.0.0", "2.0.0"])("an archive %s with a sandboxed bundle's name does not run unasked", async (version) => {
  const { host, api, folder } = await withStrangers(asking({}));
  const body = readFileSync(await archiveOf("acme.probe", version, "export function start() {}"));
  expect((await api("bundles?name=probe.tgz", { method: "POST", body })).body.warning).toContain("would run trusted");
  const namesakes = (one) => one.bundles().filter(({ name }) => name === "acme.probe");
  const stopped = [{ version, condition: "stopped", permissions: undefined }];
  expect(namesakes(host)).toMatchObject(stopped);
  await host.stop();
  const again = await startConsole({ sandboxed: [join(folder, "community")], data: join(folder, "data") });
  expect(namesakes(again.host)).toMatchObject(stopped);
});

test("a request that lists no permissions grants none", async () => {
  const { host, api } = await withStrangers(asking({ storage: true }));
  const bundle = host.bundle("acme.probe");
  const put = async ({ id }, body) => (await api(`bundles/${id}/permissions`, { method: "PUT", body })).status;
  for (const body of [undefined, "{", "null", "true", "[]"]) expect(await put(bundle, body)).toBe(400);
  expect(await put(bundle, '{ "files": true }')).toBe(422);
  expect(await put(host.bundle("bundlehost.http"), "{}")).toBe(422);
  expect(bundle.permissions.map(({ status }) => status)).toEqual(["waiting", "waiting"]);
});

test("a sandboxed bundle that waits or fails degrades the host only through a trusted one that needs it", async () => {
  const failing = stranger("acme.failing", 'export function start() { throw new Error("on purpose"); }');
  const { host, url } = await withStrangers({ ...asking({}), ...failing });
  const health = async () => {
    const response = await fetch(`${url}/health`, { headers: bearer(TOKEN) });
    const { status, problems } = await response.json();
    return [response.status, status, problems.map(({ name, sandboxed }) => [name, sandboxed]).sort()];
  };
  const strangers = [
    ["acme.failing", true],
    ["acme.probe", true],
  ];
  expect(await health()).toEqual([200, "ready", strangers]);
  await addBundle(host, "report", { services: { requires: ["probe"] } });
  expect(await health()).toEqual([503, "degraded", [...strangers, ["report", undefined]]]);
});
