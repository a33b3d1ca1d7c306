import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { lacksBrowser, launchBrowser } from "../../support/browser.js";
import { sharedHost } from "../../support/metadata.js";
import { mountedAt } from "../../support/mounted.js";
import { PASSWORD } from "../../support/store.js";

const shared = sharedHost(["manifests/default.yaml"], {
  "bundlehost.http": { listen: false, trustedProxies: ["127.0.0.1"] },
  "bundlehost.download-routes": { wait: 0 },
});

async function registry(user) {
  if (user) await shared.host.services.use("store", (store) => store.makeSuperuser(user, PASSWORD));
  return mountedAt(shared.host, "/meta");
}

test("behind a proxy, one client's wrong passwords lock out only that client", async () => {
  const { url } = await registry("ann");
  const logIn = async (path, body, hops) =>
    (await fetch(url + path, { method: "POST", body, redirect: "manual", headers: { "x-forwarded-for": hops } }))
      .status;
  const byForm = (password, hops) => logIn("/login", new URLSearchParams({ name: "ann", password }), hops);
  const byApi = (password, hops) => logIn("/api/v1/session", JSON.stringify({ name: "ann", password }), hops);
  // The client makes up a new address each time, and the proxy adds the true one.
  for (let attempt = 0; attempt < 10; attempt++)
    expect(await (attempt % 2 ? byForm : byApi)("wrong", `198.51.100.${attempt}, 192.0.2.1`)).toBe(401);
  expect([await byForm(PASSWORD, "192.0.2.1"), await byApi(PASSWORD, "192.0.2.1")]).toEqual([429, 429]);
  expect([await byForm(PASSWORD, "192.0.2.2"), await byApi(PASSWORD, "192.0.2.2")]).toEqual([303, 200]);
});

test("the paths in the answers of the API and of downloads begin with the base path", async () => {
  const { url } = await registry();
  const json = async (path) => (await fetch(new URL(path, url))).json();
  expect((await json("/meta/api")).servers).toEqual([{ url: "/meta/api/v1" }]);
  const { next, items } = await json("/meta/api/v1/items?limit=1");
  expect((await json(next)).offset).toBe(1);
  const response = await fetch(`${url}/download/json/${items[0].id}`);
  let job = await response.json();
  expect(response.headers.get("location")).toBe(job.url);
  while (job.state !== "done") job = await json(job.url);
  expect((await json(job.file)).items[0].id).toBe(items[0].id);
});

test.skipIf(lacksBrowser())("below a base path, a browser logs in, edits and downloads", async () => {
  const { url, strays } = await registry("admin");
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const press = (name) => page.getByRole("button", { name, exact: true }).last().click();
  const follow = (name) => page.getByRole("link", { name, exact: true }).first().click();
  const outside = () =>
    page.$$eval("[href], [src], [action], [formaction]", (elements) =>
      elements
        .flatMap(({ attributes }) => [...attributes].map(({ value }) => value))
        .filter((value) => /^\/(?!meta\/)/.test(value)),
    );
  await page.goto(url);
  for (const name of ["Value domains", "Material code NN", "Log in"]) await follow(name);
  await page.getByLabel("User name").fill("admin");
  await page.getByLabel("Password").fill(PASSWORD);
  await press("Log in");
  await page.getByRole("link", { name: "Edit" }).waitFor();
  expect(await outside()).toEqual([]);

  const item = page.url();
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.locator('[href*="/download/csv"]').click(),
  ]);
  expect(readFileSync(await download.path(), "utf8")).toContain("Printed book");

  await page.goto(`${url}/create/DataElement`);
  await page.getByLabel(/^Name$/).fill("Mounted element");
  await page.getByRole("combobox", { name: /Value domain/i }).fill("Material");
  await page.getByRole("option", { name: /Material code NN/ }).click();
  await page.locator("main button.primary").last().click();
  await follow("Material code NN");
  await page.waitForURL(item);
  for (const name of ["Search", "Import", "Reviews", "Workgroups", "Authorities", "Rules", "Users", "Help"]) {
    await follow(name);
    await page.waitForLoadState();
    expect(await outside()).toEqual([]);
  }
  await press("Log out");
  await page.getByRole("link", { name: "Log in" }).waitFor();
  expect([page.url(), strays]).toEqual([`${url}/`, []]);
});
