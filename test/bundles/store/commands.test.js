import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { PassThrough } from "node:stream";
import { describe, expect, onTestFinished, test } from "vitest";
import { cliPath, root, runCli } from "../../support/index.js";
import { ENGINES, newPlace, newRegistry, openRegistry, PEOPLE, tokenOf } from "../../support/store.js";

const SAMPLE = join(root, "examples/items/sample.yaml");

let sampleReport;
const validateSample = () => (sampleReport ??= runCli(["validate", SAMPLE, "--json"]));

function start(place, args) {
  const env = { ...process.env, ...place.env, PORT: "0" };
  const child = spawn(process.execPath, [cliPath, ...args, "--data", place.data], { env });
  const closed = once(child, "close");
  onTestFinished(() => child.kill("SIGKILL"));
  return { child, closed };
}

async function lineMatching(stream, pattern) {
  for await (const line of createInterface(stream)) if (pattern.test(line)) return line.match(pattern);
  throw new Error(`the command ended without printing ${pattern}`);
}

/** A place with no host on it, so that after a kill the next to open it must recover it. */
async function closedPlace(engine, content) {
  const place = await newPlace(engine);
  onTestFinished(() => place.remove());
  await reopen(place, ({ load }) => load(content));
  return place;
}

async function reopen(place, work) {
  const registry = await openRegistry(place);
  try {
    return await work(registry);
  } finally {
    await registry.host.stop();
  }
}

describe.each(ENGINES)("commands on %s", (engine) => {
  test("import, validate, download and export work on the store of a running host", async () => {
    const { place, as } = await newRegistry(engine, PEOPLE);
    const run = (...args) => runCli([...args, "--data", place.data], { env: place.env });
    const imported = await run("import", SAMPLE);
    const count = await (await as("admin")).count();
    expect(imported).toMatchObject({ code: 0, stdout: `Imported ${count} items: ${count} added.\n` });
    expect(imported.stderr).toContain(`indexing ${count} of ${count} items`);

    const out = (name) => join(place.folder, name);
    const [stored, filed, downloaded, exported] = await Promise.all([
      run("validate", "--json"),
      validateSample(),
      run("download", "txt", "--item", "member", "--out", out("member.txt")),
      run("export", "--out", out("all.json"), "--json"),
    ]);
    expect([stored.code, JSON.parse(stored.stdout)]).toEqual([filed.code, JSON.parse(filed.stdout)]);
    expect(downloaded).toMatchObject({ code: 0 });
    expect(readFileSync(out("member.txt"), "utf8")).toContain("library card");
    expect(JSON.parse(exported.stdout)).toEqual({ items: count, file: out("all.json") });
    expect(JSON.parse(readFileSync(out("all.json"), "utf8")).items).toHaveLength(count);
  });

  test("a kill in mid-import leaves the store as it was", async () => {
    const place = await closedPlace(engine, {
      ...PEOPLE,
      items: [{ id: "p0", type: "Property", name: "Acknowledged" }],
    });
    const items = Array.from({ length: 4000 }, (_, n) => ({ id: `p${n}`, type: "Property", name: `Lost ${n}` }));
    const { child, closed } = start(place, ["import", place.write({ users: [{ name: "new" }], items })]);
    await lineMatching(child.stderr, /^indexing/);
    child.kill("SIGKILL");
    expect(await closed).toEqual([null, "SIGKILL"]);
    await reopen(place, async ({ as, load }) => {
      const admin = await as("admin");
      expect((await admin.search()).items).toMatchObject([{ name: "Acknowledged" }]);
      expect([await admin.count({ text: "lost" }), await admin.count({ text: "acknowledged" })]).toEqual([0, 1]);
      expect(await admin.accounts.list()).toHaveLength(PEOPLE.users.length);
      expect(await load(items.slice(0, 3))).toMatchObject({ added: 2, updated: 1 });
    });
  });

  test("a kill amid edits loses none that was acknowledged, and leaves none half made", async () => {
    const items = ["a", "b", "c", "d"].map((id) => ({ id, type: "Property", name: `${id} edit1z` }));
    const place = await closedPlace(engine, { ...PEOPLE, items });
    const { child, closed } = start(place, ["run", join(root, "manifests/registry-api.yaml"), "--no-watch", "--json"]);
    const [origin] = await lineMatching(child.stdout, /http:\/\/127\.0\.0\.1:\d+/);
    let total = 0;
    async function editUntilKilled({ id }) {
      for (let revision = 1; ; revision++) {
        const response = await fetch(`${origin}/api/v1/items/${id}`, {
          method: "PATCH",
          headers: { authorization: `Bearer ${tokenOf("admin")}` },
          body: JSON.stringify({ revision, name: `${id} edit${revision + 1}z` }),
        }).catch(() => undefined);
        if (!response) return revision;
        expect(response.status).toBe(200);
        if (++total === 30) child.kill("SIGKILL");
      }
    }
    const acknowledged = await Promise.all(items.map(editUntilKilled));
    expect(await closed).toEqual([null, "SIGKILL"]);
    await reopen(place, async ({ as }) => {
      const admin = await as("admin");
      for (const [index, { id }] of items.entries()) {
        const { item, revision } = await admin.detail(id);
        expect([0, 1]).toContain(revision - acknowledged[index]);
        expect(item.name).toBe(`${id} edit${revision}z`);
        expect((await admin.search({ text: item.name })).items).toEqual([item]);
      }
    });
  });
});

test("superuser takes the password from standard input", async () => {
  const { place, store } = await newRegistry("SQLite");
  const { child, closed } = start(place, ["superuser", "ann"]);
  child.stdin.end("\ufeffa pass phrase\r\n");
  await lineMatching(child.stdout, /^ann is a superuser/);
  expect(await closed).toEqual([0, null]);
  const attempt = { name: "ann", password: "a pass phrase", address: "::1" };
  expect((await store.logIn(new Request("http://x.test"), attempt)).user.superuser).toBe(true);
});

test("superuser asks twice on a terminal, and shows nothing that is typed", async () => {
  const { host, store } = await newRegistry("SQLite");
  async function type(...answers) {
    const stdin = Object.assign(new PassThrough(), { isTTY: true });
    let shown = "";
    const screen = {
      write(text) {
        shown += text;
        if (text.endsWith(": ")) setImmediate(() => stdin.write(answers.shift()));
      },
    };
    const call = { args: ["ann"], stdin, stdout: screen, stderr: screen, signal: new AbortController().signal };
    const outcome = await host.services.use("command.superuser", ({ run }) => run(call)).catch(({ code }) => code);
    return [outcome, shown];
  }
  const prompts = "Password: \nOnce more: \n";
  expect(await type("one phrase\r", "another\r")).toEqual(["PASSWORD_MISMATCH", prompts]);
  expect(await type("half\x03")).toEqual(["PASSWORD_MISSING", "Password: \n"]);
  expect(await store.hasSuperuser()).toBe(false);
  const done = "ann is a superuser, and can log in with that password.\n";
  expect(await type("one phrasx\x7fe\r", "one phrase\r")).toEqual([0, prompts + done]);
});
