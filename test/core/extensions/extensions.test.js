import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { root, startHost, tempFolder, writeFiles } from "../../support/index.js";
import { errorOf } from "../../support/manifests.js";

const POINT = "app.commands";
const APP = `name: app
version: 1.0.0
extensionPoints:
  commands:
    schema:
      required: [title]
      properties: { title: { type: string }, rank: { type: integer, default: 5 } }
`;
const plugin = (name, ...entries) =>
  `name: ${name}\nversion: 1.0.0\nactivation: lazy\nextensions:\n  ${POINT}:\n${entries.map((entry) => `    - ${entry}\n`).join("")}`;
const titles = (extensions) => extensions.map(({ data }) => data.title);

async function startWith(files, options) {
  const folder = tempFolder({ "app/bundle.yaml": APP, ...files });
  return { folder, ...(await startHost({ bundles: [folder], ...options })) };
}

/** Installs and starts a folder that the host does not yet know. */
async function dropIn(host, files) {
  const bundle = await host.install(tempFolder(files));
  await (bundle.descriptor.fragmentHost ? host.resolve() : bundle.start());
  return bundle;
}

function record(host) {
  const events = [];
  const tracker = host.extensions.track(POINT, {
    added: ({ data }) => events.push(`+${data.title}`),
    removed: ({ data }) => events.push(`-${data.title}`),
  });
  return { tracker, take: () => events.splice(0).join(" ") };
}

test("a contribution that fails the schema is reported at its line, and left out", async () => {
  const entries = ["title: Good", "title: Bad\n      rank: high", "rank: 1"];
  const { host, errors, folder } = await startWith({ "p/bundle.yaml": plugin("p", ...entries) });
  const file = join(folder, "p/bundle.yaml");
  expect(host.extensions.list(POINT)).toMatchObject([{ bundle: "p", data: { title: "Good", rank: 5 } }]);
  expect(errors).toMatchObject([
    {
      code: "EXTENSION_INVALID",
      bundle: "p",
      location: { file, line: 8 },
      reason: expect.stringContaining("rank must be"),
    },
    { code: "EXTENSION_INVALID", location: { file, line: 9 }, reason: "title is required, and is missing" },
  ]);
  await host.bundle("app").update();
  expect(errors).toHaveLength(2);
});

test("a mistyped point is reported, and one that may yet come is not", async () => {
  const manifest = "name: p\nversion: 1.0.0\nextensions:\n  app.comands: { title: A }\n  other.views: { title: B }\n";
  const { errors } = await startWith({ "p/bundle.yaml": manifest });
  expect(errors).toMatchObject([{ code: "EXTENSION_POINT_UNKNOWN", fix: "did you mean app.commands?" }]);
});

describe("tracking", () => {
  test("follows bundles that come, reload and go, in a stable order", async () => {
    const { host, folder } = await startWith({ "p/bundle.yaml": plugin("p", "title: A") });
    const { tracker, take } = record(host);
    expect(take()).toBe("+A");
    const q = await dropIn(host, { "bundle.yaml": plugin("q", "title: B") });
    expect(take()).toBe("+B");
    writeFiles(folder, { "p/bundle.yaml": plugin("p", "title: A2") });
    await host.bundle("p").update();
    expect([take(), titles(tracker.extensions)]).toEqual(["-A +A2", ["A2", "B"]]);
    await q.uninstall();
    expect(take()).toBe("-B");
    tracker.close();
    await host.bundle("p").uninstall();
    expect([take(), host.extensions.list(POINT)]).toEqual(["", []]);
  });

  test("follows the point as it comes, changes its schema and goes", async () => {
    const { host, errors } = await startHost({
      bundles: [tempFolder({ "bundle.yaml": plugin("p", "title: A", "title: Long") })],
    });
    const { take } = record(host);
    expect([take(), host.extensions.points()]).toEqual(["", []]);
    const app = await dropIn(host, { "bundle.yaml": APP });
    expect([take(), host.extensions.point(POINT).bundle]).toEqual(["+A +Long", "app"]);
    writeFiles(app.location, { "bundle.yaml": APP.replace("type: string", "maxLength: 1") });
    await app.update();
    expect([take(), errors.length]).toEqual(["-A -Long +A", 1]);
    await app.uninstall();
    expect([take(), host.extensions.point(POINT)]).toEqual(["-A", undefined]);
  });

  test("a bundle that cannot resolve contributes nothing", async () => {
    const { host } = await startWith({ "p/bundle.yaml": `${plugin("p", "title: A")}requires: [absent]\n` });
    expect(host.extensions.list(POINT)).toEqual([]);
  });

  test("a tracker that throws stops no other, and ends with its bundle", async () => {
    const { host, errors } = await startWith({});
    const added = () => {
      throw new Error("boom");
    };
    const activator = { start: (context) => context.extensions.track(POINT, { added }) };
    const watcher = await host.install({ name: "watcher", version: "1.0.0", activator });
    await watcher.start();
    const sizes = [];
    host.extensions.track(POINT, { changed: (all) => sizes.push(all.length) });
    await dropIn(host, { "bundle.yaml": plugin("p", "title: A") });
    await watcher.stop();
    await dropIn(host, { "bundle.yaml": plugin("q", "title: B", "title: C") });
    expect(sizes).toEqual([0, 1, 3]);
    expect(errors).toMatchObject([{ code: "EXTENSION_TRACKER_FAILED", bundle: "watcher" }]);
  });
});

describe("creating", () => {
  test("gives an export, or a new instance of a class, and explains what is missing", async () => {
    const { host } = await startWith({
      "p/bundle.yaml": plugin("p", "{ title: A, module: ./code.ts }", "title: B"),
      "p/code.ts": "export default class { kind = 'view' }\nexport function run() { return 'ran'; }",
    });
    const [first, second] = host.extensions.list(POINT);
    expect((await first.create()).kind).toBe("view");
    expect(await first.create()).not.toBe(await first.create());
    expect((await second.create("./code.js#run"))()).toBe("ran");
    expect(await errorOf(() => second.create())).toMatchObject({ code: "EXTENSION_NO_EXPORT", location: { line: 7 } });
    expect((await errorOf(() => second.create("./code.ts#rnu"))).fix).toBe("did you mean ./code.ts#run?");
  });

  test("a bundle defined in memory gives the thing itself", async () => {
    const { host } = await startWith({});
    const module = () => "ran";
    const bundle = await host.install({
      name: "p",
      version: "1.0.0",
      activation: "lazy",
      extensions: { [POINT]: { title: "A", module } },
    });
    await host.resolve();
    expect(await host.extensions.list(POINT)[0].create()).toBe(module);
    expect(bundle.state).toBe("ACTIVE");
  });

  test("1,000 lazy bundles are listed with no module evaluated, and one after the first use", async () => {
    const evaluated = [];
    let starts = 0;
    globalThis.probe = { evaluated, started: () => starts++ };
    onTestFinished(() => delete globalThis.probe);
    const code = (name) =>
      `probe.evaluated.push("${name}");\nexport default { start() { probe.started(); } };\nexport const run = "${name}";`;
    const files = Array.from({ length: 1000 }, (_, n) => `p${n}`).flatMap((name) => [
      [`${name}/bundle.yaml`, `${plugin(name, `{ title: ${name}, module: ./main.ts#run }`)}activator: ./main.ts\n`],
      [`${name}/main.ts`, code(name)],
    ]);
    const { host, errors } = await startWith(Object.fromEntries(files), { cache: false });
    const extensions = host.extensions.list(POINT);
    expect([new Set(titles(extensions)).size, evaluated, errors]).toEqual([1000, [], []]);
    const chosen = extensions.find(({ bundle }) => bundle === "p500");
    expect(await Promise.all([chosen.create(), chosen.create(), chosen.create()])).toEqual(["p500", "p500", "p500"]);
    expect([evaluated, starts]).toEqual([["p500"], 1]);
  });
});

describe("fragments", () => {
  const FRAGMENT = "name: p.fr\nversion: 1.0.0\nfragmentHost: { name: p, version: ^1.0.0 }\n";
  const HOST = { "p/bundle.yaml": plugin("p", 'title: "%open"'), "p/plugin.properties": "open=Open" };

  test("a language pack that comes, changes and goes retranslates what is tracked", async () => {
    const { host } = await startWith(HOST, { locale: "fr-CA" });
    const { take } = record(host);
    expect(take()).toBe("+Open");
    const pack = await dropIn(host, { "bundle.yaml": FRAGMENT, "plugin_fr.properties": "open=Ouvrir" });
    expect(take()).toBe("-Open +Ouvrir");
    writeFiles(pack.location, { "plugin_fr.properties": "open=Lancer" });
    await pack.update();
    expect(take()).toBe("-Ouvrir +Lancer");
    await pack.uninstall();
    expect(take()).toBe("-Lancer +Open");
  });

  test("a fragment's extensions are its host's, and name modules of either", async () => {
    const { host } = await startWith({ ...HOST, "p/host.ts": "export default 'host';" });
    const extensions = `extensions:\n  ${POINT}:\n    - { id: x, title: X, module: ./host.ts }\n    - { title: Y, module: ./own.ts }\n`;
    const fragment = await dropIn(host, { "bundle.yaml": FRAGMENT + extensions, "own.ts": "export default 'own';" });
    const created = () =>
      Promise.all(
        host.extensions
          .list(POINT)
          .slice(1)
          .map((extension) => extension.create()),
      );
    expect(host.bundle("p").descriptor.extension("x")).toMatchObject({ id: "p.x", bundle: "p" });
    expect(await created()).toEqual(["host", "own"]);
    writeFiles(fragment.location, { "own.ts": "export default 'edited';" });
    await fragment.update();
    expect(await created()).toEqual(["host", "edited"]);
    await host.bundle("p").uninstall();
    expect(host.extensions.list(POINT)).toEqual([]);
  });
});

test("the command palette example lists in French, and loads only what is run", async () => {
  const main = join(root, "examples/command-palette/main.js");
  const run = async (...words) => (await promisify(execFile)(process.execPath, [main, ...words])).stdout;
  const [listed, shouted] = await Promise.all([run("--locale", "fr"), run("shout", "hello", "there")]);
  expect(listed).toMatch(/now +General: Show the date and time\nshout +Texte: Mettre en majuscules\n/);
  expect(listed).toMatch(/Code loaded: example.palette\n$/);
  expect(shouted).toBe("HELLO THERE\n\nCode loaded: example.palette, example.text\n");
});
