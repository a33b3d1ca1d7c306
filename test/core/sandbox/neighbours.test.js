// What a sandboxed bundle can do to trusted ones with no more than it was granted.
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { manifest } from "../../support/downloads.js";
import { root, tempFolder } from "../../support/index.js";
import { probed, recordingLogger, sandboxHost, stranger } from "../../support/sandbox.js";

const SAMPLE = join(root, "examples/items/sample.yaml");
/** The host's own limits would never end these waits. */
const PATIENT = { startTimeout: 600_000, stopTimeout: 600_000 };

describe("one that never answers", () => {
  const files = {
    "trusted/clock/bundle.yaml": "name: clock\nversion: 1.0.0\nactivator: main.js\nservices: { provides: [clock] }",
    "trusted/clock/main.js": `export function start({ services }) { services.register("clock", { now: () => 1 }); }`,
  };

  test("does not hold up a trusted bundle's reload with its trackers", async () => {
    const { host, run, errors } = await probed({ services: ["clock"] }, undefined, { files, ...PATIENT });
    await run(({ services }) => {
      const never = () => new Promise(() => {});
      for (let count = 0; count < 100; count++)
        services.track("clock", { added: never, leaving: never, removed: never });
    });
    await host.bundle("clock").update();
    expect(await run(({ services }) => services.get("clock").now())).toBe(1);
    expect(errors).toEqual([]);
  });

  test("nor with its clean-ups", async () => {
    const keys = { services: { provides: ["probe"], requires: ["clock"] } };
    const { host, run, errors } = await probed({ services: ["clock"] }, undefined, { files, keys, ...PATIENT });
    await run(({ onStop }) => {
      for (let count = 0; count < 100; count++) onStop(() => new Promise((resolve) => setTimeout(resolve, 3000)));
    });
    await host.bundle("clock").update();
    expect(await run(({ services }) => services.get("clock").now())).toBe(1);
    expect(errors).toMatchObject([{ bundle: "acme.probe", message: expect.stringContaining("5 s for its stop") }]);
  });
});

test("a failing call that nobody awaits is no unhandled rejection of the host", async () => {
  const { host, run } = await probed({ provides: ["sink", "made"] });
  await run(({ services }) => {
    const service = { write: () => Promise.reject(new Error("no")) };
    services.register("sink", service);
    services.registerFactory("made", { create: () => service });
  });
  const unhandled = [];
  const note = (error) => unhandled.push(error);
  process.on("unhandledRejection", note);
  onTestFinished(() => void process.off("unhandledRejection", note));
  for (const name of ["sink", "made"]) {
    host.services.get(name).write();
    await expect(host.services.get(name).write()).rejects.toThrow("no");
  }
  await new Promise(setImmediate);
  expect(unhandled).toEqual([]);
});

test("its services have no data that throws when it is printed", async () => {
  const { run } = await probed({ provides: ["thing"] });
  for (const register of [
    ({ services }) => void services.register("thing", { title: [{ toString: 1 }] }),
    ({ services }) => void services.register("thing", {}, { prefix: { toString: 1 } }),
    ({ services }) => services.register("thing", {}).setProperties({ prefix: { toString: 1 } }),
  ])
    await expect(run(register)).rejects.toThrow(/cannot have the key toString/);
  expect(Object.entries(await run(() => ({ toString: 1 })))).toEqual([["toString", 1]]);
});

test("its hooks reach only listeners, so it cannot have a granted service blamed", async () => {
  const { host, run, errors } = await probed({ services: ["clock", "tick"] });
  const heard = [];
  host.services.register("clock", { now: () => 1 });
  for (const kind of ["a", "b"]) host.hooks.on("tick", () => void heard.push(kind), { kind });
  await run(async ({ hooks }) => {
    await hooks.emit("clock");
    await hooks.emit("tick");
    await hooks.with({ filter: "(kind=b)" }).emit("tick");
  });
  expect([heard, errors]).toEqual([["a", "b", "b"], []]);
});

test("it cannot provide a command", async () => {
  const { errors } = await sandboxHost(stranger("acme.s", "", { services: { provides: ["command.hi"] } }));
  expect(errors).toMatchObject([{ message: expect.stringMatching(/bundle.yaml:1:\d+ .*cannot provide command.hi/) }]);
});

describe("among the routes", () => {
  const provides = ["http.route"];
  const options = { bundles: [join(root, "bundles/http")], config: { "bundlehost.http": { port: 0 } } };
  const text = async (host, path) => (await fetch(host.services.get("http.server").url + path)).text();

  test("a trusted one does not wait for its start, and a 404 at the root does", async () => {
    const main = `export async function start({ services }) {
      await services.get("gate").pass();
      services.register("http.route", () => new Response("late"), { prefix: "/late" });
    }`;
    const keys = { activation: "lazy", services: { provides }, permissions: { services: ["gate"] } };
    const grants = { "acme.s": { provides, services: ["gate"] } };
    const { host } = await sandboxHost(stranger("acme.s", main, keys), { ...options, ...PATIENT, grants });
    let open;
    const opened = new Promise((resolve) => {
      open = resolve;
    });
    host.services.register("gate", { pass: () => opened });
    host.services.register("http.route", ({ url }) => new Response("site", { status: url.endsWith("/") ? 200 : 404 }));
    const late = text(host, "/late");
    expect(await text(host, "/")).toBe("site");
    open();
    expect(await late).toBe("late");
  });

  test("each of its many prefixes is served behind a site at the root", async () => {
    const { host, run } = await probed({ provides }, undefined, options);
    host.services.register("http.route", () => new Response("site", { status: 404 }));
    await run(({ services }) => {
      for (let n = 0; n < 150; n++) services.register("http.route", () => new Response(`${n}`), { prefix: `/${n}` });
    });
    expect([await text(host, "/0"), await text(host, "/149")]).toEqual(["0", "149"]);
  });
});

describe("among the downloaders", () => {
  async function downloading() {
    const lines = [];
    const provides = ["downloader", "download.template", "items.importer"];
    const options = { bundles: [manifest("store"), manifest("downloads")], logger: recordingLogger(lines) };
    const started = await probed({ provides }, undefined, options);
    const { services } = started.host;
    await services.use("store", (store) => store.import(SAMPLE));
    await services.wake("items.stored");
    const source = services.get("items.stored");
    const [{ id }] = await source.find("Material code NN");
    const download = async (format) => {
      const chunks = [];
      const save = async (content) => {
        for await (const chunk of content) chunks.push(chunk);
      };
      await services.use("downloads", (one) => one.write({ format, selection: { item: id } }, source, { save }));
      return Buffer.concat(chunks).toString();
    };
    const offer = (data) =>
      started.run(({ services }, more) => {
        services.register("downloader", { type: "mine", register: "__all__", download: () => "mine", ...more });
      }, data);
    return { ...started, lines, download, offer };
  }

  test("it takes no trusted one's alias", async () => {
    const { offer, download, lines } = await downloading();
    await offer({ type: "Markdown" });
    expect(await download("markdown")).toMatch(/^# Material code NN/);
    expect(lines).toContainEqual(expect.objectContaining({ message: expect.stringContaining("goes by that name") }));
  });

  test("its template does not beat a trusted one", async () => {
    const { host, run, download } = await downloading();
    const render = () => [{ kind: "text", text: "trusted" }];
    host.services.register("download.template", { format: "txt", itemType: "Concept", render });
    await run(({ services }) => {
      for (const itemType of ["ValueDomain", "DataElement"])
        services.register("download.template", {
          format: "txt",
          itemType,
          render: () => [{ kind: "text", text: "mine" }],
        });
    });
    expect(await download("txt")).not.toContain("mine");
  });

  test("odd data leaves the menu whole", async () => {
    const { host, offer } = await downloading();
    await offer({ label: null, icon: null });
    await offer({ type: "choices", options: { a: { label: "A", default: "", choices: 5 } } });
    await offer({ type: "media", mediaType: ["text/plain"] });
    const formats = await host.services.use("downloads", (downloads) => downloads.formats("ValueDomain"));
    expect(formats).toContainEqual(expect.objectContaining({ type: "mine", label: "MINE", icon: "document" }));
    expect(formats.filter(({ type }) => ["choices", "media"].includes(type))).toEqual([]);
  });

  test("links in its folder are not followed", async () => {
    const { folder, offer, download } = await downloading();
    for (const name of "abcdefgh") symlinkSync(".", join(folder, "community/acme.probe", name));
    await offer({});
    expect(await download("mine")).toBe("mine");
  });

  test("its importer is not taken to accept every file", async () => {
    const { host, run } = await downloading();
    await run(({ services }) => void services.register("items.importer", { label: "x", accepts: () => false }));
    const file = join(tempFolder(), "notes.bin");
    writeFileSync(file, "no items");
    await expect(host.services.use("items.files", (files) => files.read(file))).rejects.toMatchObject({
      code: "ITEMS_UNKNOWN_FORMAT",
    });
  });
});
