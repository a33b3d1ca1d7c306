import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { lacksBrowser, launchBrowser } from "../../support/browser.js";
import { CODES_CSV, offer, REGISTRY, valueDomains } from "../../support/downloads.js";
import { deferred, root, tempFolder } from "../../support/index.js";
import { startRegistry } from "../../support/jobs.js";

const NAMES = [
  ["Plain name", 'filename="Plain name.txt"'],
  ['../../a"b\\c;d', `filename="a b c_d.txt"; filename*=UTF-8''a%20b%20c%3Bd.txt`],
  ["Café d'été 100%", `filename="Cafe d_ete 100_.txt"; filename*=UTF-8''Caf%C3%A9%20d%27%C3%A9t%C3%A9%20100%25.txt`],
  ["Я\u202egnp", `filename="_ gnp.txt"; filename*=UTF-8''%D0%AF%20gnp.txt`],
  ["CON", 'filename="_CON.txt"'],
  ["...", 'filename="download.txt"'],
  ["<img src=x>", 'filename="img src=x.txt"'],
  ["x".repeat(250), `filename="${"x".repeat(150)}.txt"`],
];
const named = NAMES.map(([name], index) => ({ id: `m${index}`, type: "Measure", name }));

let registry;
beforeAll(async () => {
  registry = await startRegistry({ ...REGISTRY, items: [...REGISTRY.items, ...named, ...valueDomains(400)] });
});
afterAll(() => registry.remove());

const text = async (path, user) => (await registry.get(path, { user })).text();
const uuidOf = (id) => registry.as("root", async (view) => (await view.detail(id)).item.uuid);

async function waitAtMost(wait) {
  const routes = registry.host.bundle("bundlehost.download-routes");
  await routes.configure({ wait });
  onTestFinished(() => routes.configure({ wait: 30_000 }));
}

test("a file comes as an attachment that no cache keeps, by id or by UUID", async () => {
  const response = await registry.get(`/download/csv/${await uuidOf("codes")}/`);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "content-type": "text/csv; charset=utf-8",
    "content-length": String(CODES_CSV.length),
    "content-disposition": 'attachment; filename="Colour code.csv"',
    "cache-control": "private, no-store",
    "x-content-type-options": "nosniff",
  });
  expect(await response.text()).toBe(CODES_CSV);
  expect((await registry.get("/download/csv/codes", { method: "HEAD" })).status).toBe(200);
});

test("a bulk download and its form take UUIDs too, and give each item once", async () => {
  const uuid = await uuidOf("codes");
  const response = await registry.get(`/download/json?item=${uuid.toUpperCase()}&item=colour&item=codes`);
  expect(response.headers.get("download-warning")).toBeNull();
  expect((await response.json()).items.map(({ id }) => id)).toEqual(["codes", "colour"]);
  expect(await (await registry.get(`/download?item=${uuid}`)).text()).toContain('name="item" value="codes"');
});

test("file names are safe in the header", async () => {
  const header = async (path) => (await registry.get(path)).headers.get("content-disposition");
  for (const [index, [, expected]] of NAMES.entries()) {
    expect(await header(`/download/txt/m${index}`)).toBe(`attachment; ${expected}`);
  }
  expect(await header("/download/txt/m0?title=a%0D%0ASet-Cookie:%20b")).toBe(
    'attachment; filename="a Set-Cookie b.txt"',
  );
});

test.each([
  ["/download/doc/codes", 404, "DOWNLOAD_FORMAT_UNKNOWN"],
  ["/download/txt/nothing", 404, "DOWNLOAD_ITEM_UNKNOWN"],
  ["/download/txt/%00", 404, "DOWNLOAD_ITEM_UNKNOWN"],
  ["/download/txt/patient", 404, "DOWNLOAD_ITEM_UNKNOWN"],
  ["/download/csv/element", 404, "DOWNLOAD_NOT_APPLICABLE"],
  ["/download/txt?type=Gadget", 404, "DOWNLOAD_TYPE_UNKNOWN"],
  ["/download/txt?item=patient&item=nothing", 403, "DOWNLOAD_EMPTY"],
  ["/download/txt?type=ObjectClass", 403, "DOWNLOAD_EMPTY"],
  ["/download/txt", 400, "DOWNLOAD_REQUEST_INVALID"],
  ["/download/pdf/codes?paper=A0", 400, "DOWNLOAD_OPTION_INVALID"],
  ["/downloads/d00", 404, "DOWNLOAD_JOB_UNKNOWN"],
])("%s gives a visitor %i %s", async (path, status, code) => {
  const response = await registry.get(path);
  expect([response.status, (await response.json()).error.code]).toEqual([status, code]);
  const page = await registry.get(path, { headers: { accept: "text/html" } });
  expect([page.status, page.headers.get("content-type")]).toEqual([status, expect.stringContaining("text/html")]);
});

test("a wrong token and a post from another site are refused", async () => {
  expect((await registry.get("/download/csv/codes", { headers: { authorization: "Bearer no" } })).status).toBe(401);
  const post = { method: "POST", body: "format=csv&item=codes", headers: { "sec-fetch-site": "cross-site" } };
  expect((await registry.get("/download", post)).status).toBe(403);
});

test("a private supporting item is in no format, neither by name nor by id", async () => {
  for (const format of ["txt", "md", "json"]) {
    expect(await text(`/download/${format}/element`, "ann")).toContain("Unpublished patient");
    for (const path of [`${format}/element`, `${format}?item=concept&item=patient`, `${format}?all`]) {
      const file = await text(`/download/${path}`, "bob");
      expect(file).toContain("Eye colour");
      expect(file).not.toMatch(/patient/i);
    }
  }
});

test("a downloader cannot reach what the user may not see", async () => {
  const download = async (item, { source, linked, user }) =>
    JSON.stringify([user, (await source.get(["patient"])).size, (await linked(item, "objectClass")).length]);
  offer(registry.host, "downloader", { type: "pry", register: "__all__", download });
  expect(await text("/download/pry/concept", "ann")).toBe('["ann",1,1]');
  expect(await text("/download/pry/concept", "bob")).toBe('["bob",0,0]');
});

test("what a bulk download leaves out is in a header", async () => {
  const { headers } = await registry.get("/download/csv?item=codes&item=patient");
  expect(headers.get("download-warning")).toMatch(/^Left out: 1 item that you may not see/);
});

test("a long PDF does not stall other requests", async () => {
  await waitAtMost(0);
  const { url } = await (await registry.get("/download/pdf?type=ValueDomain")).json();
  const steps = new Set();
  for (let status = {}; status.state !== "done"; steps.add(status.progress?.done)) {
    status = await (await registry.get(url)).json();
    expect(status.state).not.toBe("failed");
  }
  // Answers from the middle of the one batch of items, where nothing but a pause lets a request in.
  expect([...steps].filter((done) => done > 0 && done < 400).length).toBeGreaterThan(0);
});

test("the pages pass the accessibility rules", async () => {
  await waitAtMost(0);
  const page = (path) =>
    registry.get(path, { headers: { accept: "text/html" }, redirect: "follow" }).then((r) => r.text());
  const gate = deferred();
  offer(registry.host, "downloader", { type: "held", icon: "★", register: "__all__", download: () => gate.promise });
  const { url } = await (await registry.get("/download/held/codes")).json();
  const pages = {
    types: await page("/download"),
    items: await page("/download?item=codes"),
    menu: await page(`/item/${await uuidOf("codes")}`),
    refusal: await page("/download/doc/codes"),
    progress: await page(url),
  };
  gate.resolve("text");
  await registry.reaches(url, "done");
  expect(await accessibilityFailures({ ...pages, ready: await page(url) })).toEqual([]);
});

describe.skipIf(lacksBrowser())("in a browser", () => {
  let browser, page;
  beforeAll(async () => {
    browser = await launchBrowser();
    page = await browser.newPage();
  });
  afterAll(() => browser?.close());

  async function downloaded(action) {
    const [download] = await Promise.all([page.waitForEvent("download"), action()]);
    return { name: download.suggestedFilename(), text: readFileSync(await download.path(), "utf8") };
  }

  async function menuOf(id) {
    await page.goto(`${registry.url}/item/${await uuidOf(id)}`);
    return (await page.locator('a[href^="/download/"]').allInnerTexts()).map((label) => label.trim());
  }

  test("an item's menu has exactly the formats that apply now", async () => {
    const forAll = ["Excel", "JSON", "Markdown", "PDF", "Text"];
    expect(await menuOf("codes")).toEqual(["CSV", ...forAll]);
    const csv = await downloaded(() => page.getByRole("link", { name: "CSV" }).click());
    expect(csv).toEqual({ name: "Colour code.csv", text: CODES_CSV });
    expect(await menuOf("colour")).toEqual(forAll);

    const folder = tempFolder();
    cpSync(join(root, "examples/drop-in"), folder, { recursive: true });
    const bundle = await registry.host.install(folder);
    await bundle.start();
    expect(await menuOf("colour")).toEqual(forAll.toSpliced(1, 0, "Glossary"));
    await bundle.uninstall();
    expect(await menuOf("colour")).toEqual(forAll);
  });

  test("the bulk form sends the ticked items, the format and its options", async () => {
    await page.goto(`${registry.url}/download?item=element&item=m6&item=m0&item=patient`);
    expect(await page.locator("main").innerText()).toMatch(/Iris, code.*<img src=x>.*Plain name/s);
    expect(await page.locator("main").innerHTML()).not.toContain("patient");
    await page.getByLabel("Plain name").uncheck();
    await page.getByLabel("Markdown").check();
    await page.locator('[name="md:title"]').fill("For review");
    await page.locator('[name="md:supporting"][type=checkbox]').uncheck();
    const { name, text } = await downloaded(() => page.getByRole("button", { name: "Download" }).click());
    expect(name).toBe("For review.md");
    expect(text.match(/^##? .*/gm)).toEqual(["# For review", "## Iris, code", "## \\<img src=x\\>"]);
  });

  test("a long download shows a progress page, and then the file and its warnings", async () => {
    await waitAtMost(0);
    const gate = deferred();
    onTestFinished(gate.resolve);
    async function* bulkDownload(items, { warn }) {
      warn("Mind the <gap>.");
      for await (const { id } of items) {
        if (id === "m3") await gate.promise;
        yield id;
      }
    }
    offer(registry.host, "downloader", { type: "ids", register: "__all__", bulkDownload });
    await page.goto(`${registry.url}/download`);
    await page.getByLabel("Every item that you may see").selectOption("Measure");
    await page.getByLabel("IDS").check();
    await page.getByRole("button", { name: "Download" }).click();
    await page.getByText(/\d of 8 items/).waitFor();
    const { name, text } = await downloaded(gate.resolve);
    expect([name, text.match(/m\d/g).sort()]).toEqual(["Measures.ids", named.map(({ id }) => id)]);
    expect(await page.locator("main").innerText()).toContain("Mind the <gap>.");
  });
});
