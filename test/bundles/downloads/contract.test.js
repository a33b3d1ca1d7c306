import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { providing, run } from "../../support/bundles.js";
import { CODES_CSV, offer, REGISTRY, startDownloads, valueDomains } from "../../support/downloads.js";
import { tempFolder, writeFiles } from "../../support/index.js";

let host, download, withDownloads, stop;
beforeAll(async () => {
  const indicator = { id: "rate", type: "Indicator", name: "Rate" };
  const items = [...REGISTRY.items, indicator, ...valueDomains(1100)];
  ({ host, download, withDownloads, stop } = await startDownloads({ ...REGISTRY, items }));
});
afterAll(() => stop());

const downloader = (keys) => ({ type: "mine", register: "__all__", download: (item) => item.name, ...keys });
const menu = async (type) => (await withDownloads((downloads) => downloads.formats(type))).map(({ type }) => type);
const offeredFor = async (...types) => (await Promise.all(types.map(menu))).map((formats) => formats.includes("mine"));
const revision = async (format) =>
  (await withDownloads((downloads, source) => downloads.plan({ format, selection: { item: "codes" } }, source)))
    .revision;

async function install(name, keys) {
  const bundle = await run(host, name, keys);
  onTestFinished(() => bundle.state === "UNINSTALLED" || bundle.uninstall());
  return bundle;
}

describe("the register", () => {
  test("CSV is for value domains, and the other shipped formats for everything", async () => {
    expect(await menu("ValueDomain")).toEqual(["csv", "xlsx", "json", "md", "pdf", "txt"]);
    expect(await menu("Indicator")).toEqual(["xlsx", "json", "md", "pdf", "txt"]);
    await expect(download("csv", "element")).rejects.toMatchObject({
      code: "DOWNLOAD_NOT_APPLICABLE",
      fix: "use one of: xlsx, json, md, pdf, txt",
    });
  });

  test.each([
    [{ "bundlehost.iso11179": ["valuedomain"] }, [true, false, false]],
    [{ "bundlehost.iso11179": ["__all__"] }, [true, true, false]],
    [{ "bundlehost.indicators": "__all__" }, [false, false, true]],
    [{ "bundlehost.indicators": ["ValueDomain"] }, [false, false, false]],
    ["__all__", [true, true, true]],
  ])("%j", async (register, expected) => {
    offer(host, "downloader", downloader({ register }));
    expect(await offeredFor("ValueDomain", "Property", "Indicator")).toEqual(expected);
  });

  test("a subtype from another bundle gets its parent's formats", async () => {
    await install("acme.types", providing("items.type", { name: "CodeList", extends: "ValueDomain" }));
    expect(await menu("CodeList")).toContain("csv");
  });

  test("__template__ follows the templates as they come and go", async () => {
    const mine = downloader({ register: "__template__", download: (item, { template }) => template(item) });
    offer(host, "downloader", mine);
    expect(await offeredFor("Property")).toEqual([false]);
    const template = { format: "mine", itemType: "Property", render: (item) => `<${item.name}>` };
    const bundle = await install("acme.templates", providing("download.template", template));
    expect(await offeredFor("Property", "ValueDomain")).toEqual([true, false]);
    expect((await download("mine", "colour")).text).toBe("<Eye colour>");
    await bundle.uninstall();
    expect(await offeredFor("Property")).toEqual([false]);
  });
});

describe("two downloaders of one type", () => {
  const csv = (text) => downloader({ type: "csv", download: () => text });

  test("the later wins, also after the earlier is reloaded, and removing it brings the earlier back", async () => {
    const later = await install("acme.later", providing("downloader", csv("later")));
    expect((await download("csv", "codes")).text).toBe("later");
    await host.bundle("bundlehost.download-csv").update();
    expect((await download("csv", "codes")).text).toBe("later");
    expect((await menu("ValueDomain")).filter((type) => type === "csv")).toHaveLength(1);
    await later.uninstall();
    expect((await download("csv", "codes")).text).toBe(CODES_CSV);
  });

  test("the higher ranking beats the later", async () => {
    await install("acme.ranked", providing("downloader", csv("ranked"), { "service.ranking": 1 }));
    await install("acme.later", providing("downloader", csv("later")));
    expect((await download("csv", "codes")).text).toBe("ranked");
  });

  test("the later takes only the types that it registers for", async () => {
    offer(host, "downloader", { ...csv("indicator"), register: { "bundlehost.indicators": "__all__" } });
    expect((await download("csv", "rate")).text).toBe("indicator");
    expect((await download("csv", "codes")).text).toBe(CODES_CSV);
  });
});

describe("a download", () => {
  test("may be text, bytes, or a sequence of both", async () => {
    offer(host, "downloader", downloader({ download: async () => ["é", new Uint8Array([33]), "z"] }));
    expect((await download("MINE", "codes")).text).toBe("é!z");
  });

  test("in bulk keeps the order, and says what it leaves out", async () => {
    const { text, warnings } = await download("csv", {
      items: ["domain-7", "element", "domain-2", "gone", "domain-7"],
    });
    expect(text.split("\r\n").slice(1)).toEqual([
      "c7,Meaning 7,,,permissible,Domain 7,domain-7",
      "c2,Meaning 2,,,permissible,Domain 2,domain-2",
      "",
    ]);
    expect(warnings).toEqual([
      "Left out: 1 item that you may not see, or that no longer exist.",
      "Left out: 1 item that CSV does not take.",
    ]);
  });

  test("in bulk is not offered by a downloader of single items", async () => {
    offer(host, "downloader", downloader());
    const formats = await withDownloads((downloads) => downloads.bulkFormats(["Property"]));
    expect(formats.map(({ type }) => type)).toEqual(["xlsx", "json", "md", "pdf", "txt"]);
    await expect(download("mine", { all: true })).rejects.toThrow("takes one item at a time");
  });

  test("streams: the first bytes are out before the last batch is read", async () => {
    let read = 0;
    const readAtEachChunk = [];
    const save = async (content) => {
      for await (const _ of content) readAtEachChunk.push(read);
    };
    const progress = (done) => {
      read = done;
    };
    const request = { format: "json", selection: { all: true, itemType: "value domain" } };
    await withDownloads((downloads, source) => downloads.write(request, source, { save, progress }));
    expect(readAtEachChunk[0]).toBeLessThan(500);
    expect(read).toBe(1101);
  });

  test("has each supporting item once, and none that was chosen", async () => {
    const ids = async (selection, options) =>
      JSON.parse((await download("json", selection, options)).text).items.map(({ id }) => id);
    expect((await ids("element")).sort()).toEqual(["codes", "colour", "concept", "element", "patient"]);
    expect((await ids({ items: ["element", "concept", "codes"] })).slice(3).sort()).toEqual(["colour", "patient"]);
    expect(await ids("element", { supporting: "no" })).toEqual(["element"]);
  });

  test("checks its options, and fills in defaults", async () => {
    const options = {
      loud: { label: "Loud", default: false },
      size: { label: "Size", default: "S", choices: ["S", "L"] },
    };
    offer(host, "downloader", downloader({ options, download: (_, { options }) => JSON.stringify(options) }));
    expect((await download("mine", "codes", { size: "l" })).text).toBe('{"loud":false,"size":"L"}');
    for (const wrong of [{ size: "XL" }, { loud: "very" }, { colour: "red" }, { constructor: "x" }]) {
      await expect(download("mine", "codes", wrong)).rejects.toMatchObject({ code: "DOWNLOAD_OPTION_INVALID" });
    }
  });

  test("of more items than the format holds is refused before the downloader runs", async () => {
    let called = false;
    const bulkDownload = () => {
      called = true;
      return "";
    };
    offer(host, "downloader", downloader({ maxItems: 1000, bulkDownload }));
    await expect(download("mine", { all: true })).rejects.toMatchObject({ code: "DOWNLOAD_TOO_LARGE" });
    expect(called).toBe(false);
  });

  test("is laid out by a template where there is one", async () => {
    const render = (item) => [{ kind: "table", heading: "Mine", columns: ["Length"], rows: [[item.name.length]] }];
    offer(host, "download.template", { format: "md", itemType: "Property", render });
    expect((await download("md", "colour")).text).toBe(
      "# Eye colour\n\n*Property*\n\n## Mine\n\n| Length |\n| --- |\n| 10 |\n",
    );
    offer(host, "download.template", { format: "txt", itemType: "Concept", render: () => "text" });
    await expect(download("txt", "colour")).rejects.toMatchObject({ code: "DOWNLOAD_TEMPLATE_INVALID" });
  });
});

describe("mistakes", () => {
  test("an unknown format gets the nearest", async () => {
    await expect(download("xslx", "codes")).rejects.toThrow("did you mean xlsx?");
  });

  test.each([
    [{ register: ["ValueDomain"] }, "its register must be"],
    [{ download: undefined }, "it needs a function"],
    [{ mediaType: "text/plain\r\nx: y" }, "its mediaType"],
    [{ extension: "../x" }, "its type and extension"],
    [{ options: { a: true } }, "each of its options"],
  ])("a downloader with %j is left out, and says why", async (keys, fix) => {
    offer(host, "downloader", downloader(keys));
    expect(await offeredFor("ValueDomain")).toEqual([false]);
    const failure = { code: "DOWNLOADER_INVALID", fix: expect.stringContaining(fix) };
    await expect(download("mine", "codes")).rejects.toMatchObject(failure);
  });

  test("a downloader that gives nothing is named", async () => {
    await install("acme.forgetful", providing("downloader", downloader({ download: () => {} })));
    await expect(download("mine", "codes")).rejects.toThrow(/downloader of acme.forgetful failed: it gave undefined/);
  });
});

test("the revision follows the downloader's files and templates, and outlasts a reload that changes nothing", async () => {
  const folder = tempFolder({
    "bundle.yaml": "name: acme.mine\nversion: 1.0.0\nactivator: ./a.js\n",
    "a.js": `import { text } from "./b.js";
      export default { start: (c) => c.services.register("downloader", { type: "mine", register: "__all__", download: () => text }) };`,
    "b.js": "export const text = 'one';",
  });
  const bundle = await host.install(folder);
  onTestFinished(() => bundle.uninstall());
  await bundle.start();
  const first = await revision("mine");
  await bundle.update();
  expect(await revision("mine")).toBe(first);
  writeFiles(folder, { "b.js": "export const text = 'two';" });
  await bundle.update();
  const second = await revision("mine");
  offer(host, "download.template", { format: "mine", itemType: "Concept", render: () => "" });
  expect(new Set([first, second, await revision("mine")]).size).toBe(3);
});
