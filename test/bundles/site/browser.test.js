import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { lacksBrowser, launchBrowser } from "../../support/browser.js";
import { root } from "../../support/index.js";
import { PASSWORD } from "../../support/store.js";

const EXAMPLE = join(root, "examples/questions");

test("the Question and Questionnaire bundle has under 40 lines", () => {
  expect(readFileSync(join(EXAMPLE, "bundle.yaml"), "utf8").split("\n").length).toBeLessThan(40);
});

describe.skipIf(lacksBrowser())("the registry in Chromium", () => {
  const faults = [];
  let folder, host, browser, page, url;

  const press = (name) => page.getByRole("button", { name, exact: true }).last().click();
  const follow = (name) => page.getByRole("link", { name, exact: true }).first().click();
  const field = (label) => page.getByLabel(new RegExp(`^${label}$`));
  const shows = (text) => page.getByText(text).first().waitFor();
  const asAdmin = (fn) => host.services.use("store", async (store) => fn(await store.view("admin")));
  const storedFields = (id) => asAdmin(async (view) => (await view.detail(id)).item.fields);

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "bundlehost-test-"));
    mkdirSync(join(folder, "plugins"));
    const bundles = [join(root, "manifests/registry.yaml"), join(folder, "plugins")];
    host = createHost({ bundles, watch: true, data: join(folder, "data"), config: { "bundlehost.http": { port: 0 } } });
    host.on("error", (error) => faults.push(error));
    [browser] = await Promise.all([launchBrowser(), host.start()]);
    await host.services.use("store", (store) => store.makeSuperuser("admin", PASSWORD));
    url = host.services.get("http.server").url;
    page = await browser.newPage();
    page.on("pageerror", (error) => faults.push(error));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
  });

  afterEach(() => expect(faults).toEqual([]));

  afterAll(async () => {
    await Promise.all([browser?.close(), host.stop()]);
    rmSync(folder, { recursive: true, force: true });
  });

  test("a visitor browses the sample items, and logs in where they stand", async () => {
    await page.goto(url);
    await follow("Value domains");
    await follow("Material code NN");
    await shows("Printed book");
    await follow("Log in");
    await field("User name").fill("admin");
    await field("Password").fill(PASSWORD);
    await press("Log in");
    await page.getByRole("link", { name: "Edit" }).waitFor();
    expect(await page.locator("h1").innerText()).toBe("Material code NN");
  });

  test("a dropped-in type's item is created, found, seen on its data element, validated and endorsed", async () => {
    cpSync(EXAMPLE, join(folder, "plugins/questions"), { recursive: true });
    await host.settled();

    await follow("New item");
    await follow("Question");
    await field("Question text").fill("how old were you at your last birthday?");
    await field("Collected data element").fill("member whole");
    await page.getByRole("option", { name: /Member—Age, whole years/ }).waitFor();
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await press("Suggest a name");
    const name = "how old were you at your last birthday? | Member—Age, whole years N[NN]";
    expect(await field("Name").inputValue()).toBe(name);
    await press("Save");
    await shows("It is created.");

    // "reporting" is in the linked data element's definition.
    await page.getByLabel("Search the registry").fill("birthday reporting");
    await page.keyboard.press("Enter");
    await shows("1 item");
    await follow(name);
    await follow("Member—Age, whole years N[NN]");
    await page.locator("section", { hasText: "Questions that collect it" }).getByRole("link", { name }).click();

    await follow("Validate");
    await page.getByRole("img", { name: "Error" }).waitFor();
    await follow("Endorse");
    await field("Status").selectOption("Standard");
    await shows("Checks for Standard");
    const colour = (mark) =>
      page.getByRole("img", { name: mark }).evaluate((element) => getComputedStyle(element).backgroundColor);
    expect([await colour("Error"), await colour("Warning")]).toEqual(["rgb(209, 31, 31)", "rgb(255, 152, 0)"]);
    await press("Endorse");
    await shows("The endorsement is recorded.");
    expect(await (await fetch(`${url}/search?q=birthday&state=Standard&type=Question`)).text()).toContain(
      "how old were you",
    );
  });

  test("the header keeps to one row on a laptop, and a phone shows both compared items", async () => {
    const box = (selector) => page.locator(selector).last().boundingBox();
    await page.goto(`${url}/compare?a=days&b=years`);
    await page.setViewportSize({ width: 1150, height: 720 });
    expect((await box(".top")).height).toBeLessThan(60);
    await page.setViewportSize({ width: 360, height: 720 });
    const { x, width } = await box(".comparison td");
    expect(x + width).toBeLessThan(360);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    await page.setViewportSize({ width: 1280, height: 720 });
  });

  test("rows are added, moved and removed, and all else stays as it was", async () => {
    const before = await storedFields("material-code");
    await page.goto(`${url}/item/material-code/edit`);
    const grid = page.getByRole("group", { name: "Supplementary values" });
    await grid.getByRole("button", { name: "Add a row" }).click();
    await page.keyboard.type("007");
    await grid.getByRole("button", { name: "Remove this row" }).first().click();
    for (const row of [2, 1]) await grid.getByRole("button", { name: "Move this row up" }).nth(row).click();
    await press("Save");
    await shows("Your changes are saved.");
    expect(await storedFields("material-code")).toEqual({
      ...before,
      supplementary_values: [{ value: "007" }, { value: "-1", meaning: "Not recorded" }],
    });
  });

  test("an edit keeps the values that no longer suit their fields", async () => {
    const odd = {
      maximum_length: "long",
      origin_URI: "no address",
      permissible_values: [{ value: "1", end_date: "soon" }],
    };
    const file = join(folder, "odd.json");
    writeFileSync(
      file,
      JSON.stringify([{ id: "odd", type: "ValueDomain", name: "Odd", format: "two\r\nlines", ...odd }]),
    );
    await host.services.use("store", (store) => store.import(file));
    await page.goto(`${url}/item/odd/edit`);
    await field("Version").fill("2");
    await press("Save");
    await shows("Your changes are saved.");
    await host.services.use("store", (store) => store.export(file));
    const saved = JSON.parse(readFileSync(file, "utf8")).items.find(({ id }) => id === "odd");
    expect(saved).toMatchObject({ ...odd, format: "two\r\nlines", version: "2" });
  });

  test("a stale edit is refused, and comes back with both people's changes", async () => {
    await page.goto(`${url}/item/loan/edit`);
    await field("Definition").fill("Mine");
    await field("Comments").fill("Also mine");
    await asAdmin(async (view) =>
      view.update("loan", (await view.detail("loan")).revision, { fields: { definition: "Theirs", version: "9" } }),
    );
    await press("Save");
    await shows("Somebody else changed this item");
    expect((await storedFields("loan")).definition).toBe("Theirs");
    expect(await page.locator(".conflict").allInnerTexts()).toEqual([
      expect.stringMatching(/Meanwhile saved as:\s+Theirs/),
    ]);
    await press("Save");
    await shows("Your changes are saved.");
    expect(await storedFields("loan")).toEqual({ definition: "Mine", comments: "Also mine", version: "9" });
  });

  test("the rule editor marks a mistake's line, and saves the text with its comments", async () => {
    const text =
      "# Why we check\n- status: any\n  checks:\n    - validator: RegexValidator\n      severity: error\n      field: name\n      regex: [A-Z].+\n";
    await follow("Rules");
    await field("Rule set").fill(text);
    await press("Save");
    await press("Line 7");
    expect((await page.locator(".gutter .wrong").innerText()).trim()).toBe("7");
    await page.keyboard.type("      regex: '[A-Z].+' # quoted");
    await press("Save");
    await shows("Your changes are saved.");
    expect((await asAdmin((view) => view.rules.get())).text).toBe(text.replace("[A-Z].+", "'[A-Z].+' # quoted"));
  });
});
