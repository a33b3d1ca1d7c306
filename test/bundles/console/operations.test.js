import { existsSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { addBundle, archiveOf, bearer, shipped, startConsole } from "../../support/console.js";
import { root, runCli, tempFolder } from "../../support/index.js";

const POST = { method: "POST" };
const consoleFolder = (data) => join(data, "bundles", "bundlehost.console");

describe("config", () => {
  const schema = {
    type: "object",
    $defs: { key: { type: "string", secret: true } },
    allOf: [{ properties: { level: { enum: ["low", "high"] } } }],
    properties: {
      size: { type: "integer", minimum: 1, default: 5 },
      apiKey: { $ref: "#/$defs/key", default: "default-secret" },
      db: { type: "object", properties: { password: { type: "string", writeOnly: true } } },
      peers: { type: "array", items: { type: "object", properties: { pin: { type: "string", secret: true } } } },
      again: { $ref: "#/properties/db" },
    },
  };
  const given = { db: { password: "db-secret" }, peers: [{ pin: "pin-secret" }], stray: 1 };

  async function configurable() {
    const { host, api } = await startConsole({ config: { tuned: given } });
    const seen = [];
    const { id } = await addBundle(host, "tuned", { config: schema, activator: { start: (c) => seen.push(c.config) } });
    const edit = (edits) => api(`bundles/${id}/config`, { method: "PATCH", body: JSON.stringify(edits) });
    return { api, id, seen, edit };
  }

  test("the form follows the schema, and holds no secret", async () => {
    const { api, id } = await configurable();
    const { body, text } = await api(`bundles/${id}`);
    expect(Object.fromEntries(body.fields.map(({ path, kind }) => [path.join("."), kind]))).toEqual({
      level: "choice",
      size: "integer",
      apiKey: "secret",
      "db.password": "secret",
      peers: "json",
      "again.password": "secret",
      stray: "json",
    });
    expect(text).not.toMatch(/-secret/);
  });

  test("edits change their keys alone, and secrets keep their values", async () => {
    const { seen, edit } = await configurable();
    await edit([{ path: ["size"], value: 9 }, { path: ["stray"] }]);
    expect(seen.at(-1)).toEqual({ size: 9, apiKey: "default-secret", db: given.db, peers: given.peers });
    await edit([{ path: ["size"] }, { path: ["db", "password"], value: "changed" }]);
    expect(seen.at(-1)).toMatchObject({ size: 5, db: { password: "changed" } });
  });

  test("a bundle that failed for its config runs once that is mended", async () => {
    const { host, api } = await startConsole();
    const { id, condition } = await addBundle(host, "needy", { config: { ...schema, required: ["level"] } });
    const body = JSON.stringify([{ path: ["level"], value: "low" }]);
    await api(`bundles/${id}/config`, { method: "PATCH", body });
    await host.settled();
    expect([condition, host.bundle("needy").condition]).toEqual(["failed", "running"]);
  });

  test("bad edits are refused, and change nothing", async () => {
    const { seen, edit } = await configurable();
    const { status, body } = await edit([{ path: ["size"], value: 0 }]);
    expect([status, body.error.message]).toEqual([422, expect.stringContaining("size")]);
    for (const edits of [undefined, {}, [null], [{ path: "size" }], [{ path: [1] }], [{ path: [], value: 3 }]]) {
      expect((await edit(edits)).body.error.code).toBe("CONSOLE_BAD_REQUEST");
    }
    expect(seen).toHaveLength(1);
  });
});

describe("uploads", () => {
  const uploadTo = (api, body, name = "up.tgz") => api(`bundles?${new URLSearchParams({ name })}`, { ...POST, body });

  test("one installs, the next replaces it, a broken one is rolled back, and a restart keeps it", async () => {
    const data = tempFolder();
    const offering = (value) => `export default { start: (c) => c.services.register("answer", ${value}) };`;
    const [first, second, broken] = await Promise.all([
      archiveOf("up", "1.0.0", offering(1)),
      archiveOf("up", "2.0.0", offering(2)),
      archiveOf("up", "3.0.0", offering("undefinedName")),
    ]);
    const { host, api } = await startConsole({ data });
    const { id } = (await uploadTo(api, readFileSync(first), "../../My bundle (1).tgz")).body.bundle;
    expect(host.services.get("answer")).toBe(1);
    expect(host.bundle("up").location).toContain(join(consoleFolder(data), "uploads"));
    expect((await uploadTo(api, readFileSync(second))).body.bundle).toMatchObject({ id, version: "2.0.0" });
    expect((await uploadTo(api, readFileSync(broken))).body.error.message).toContain("undefinedName");
    expect(host.services.all("answer")).toEqual([2]);
    expect(readdirSync(join(consoleFolder(data), "uploads"))).toHaveLength(1);
    await host.stop();

    const next = await startConsole({ data });
    expect(next.host.services.all("answer")).toEqual([2]);
    const path = `bundles/${next.host.bundle("up").id}`;
    expect((await next.api(`${path}/reload`, POST)).status).toBe(200);
    await next.api(`${path}/uninstall`, POST);
    expect(next.host.bundle("up")).toBeUndefined();
    expect(readdirSync(join(consoleFolder(data), "uploads"))).toEqual([]);
  });

  test("what is no archive, or too large, is refused and not kept", async () => {
    const data = tempFolder();
    const { api } = await startConsole({ data, settings: { uploadLimit: 1000 } });
    expect((await uploadTo(api, "just text")).body.error.code).toBe("ARCHIVE_INVALID");
    expect((await uploadTo(api, undefined)).body.error.code).toBe("ARCHIVE_TRUNCATED");
    expect((await uploadTo(api, "x".repeat(1001))).status).toBe(413);
    expect(readdirSync(join(consoleFolder(data), "uploads"))).toEqual([]);
  });
});

describe("changes that take the console down", () => {
  test.each(["bundlehost.console", "bundlehost.http"])(
    "%s reloads without waiting for its own request",
    async (name) => {
      const { host, api, errors } = await startConsole({ drainTimeout: 600_000, settings: {} });
      const bundle = host.bundle(name);
      const before = bundle.started.at;
      expect((await api(`bundles/${bundle.id}/reload`, POST)).status).toBe(200);
      await host.settled();
      expect(bundle.started.at).not.toEqual(before);
      expect([(await api("host")).body.status, errors]).toEqual(["ready", []]);
    },
  );

  test("it can be replaced by an upload, and uninstalled", async () => {
    const app = tempFolder();
    symlinkSync(join(root, "node_modules"), join(app, "node_modules"));
    const { host, api, errors, lines } = await startConsole({ data: join(app, "data"), drainTimeout: 600_000 });
    const archive = join(app, "console.tgz");
    await runCli(["pack", shipped("console"), "--out", archive]);
    const bundle = host.bundle("bundlehost.console");
    expect((await api("bundles", { ...POST, body: readFileSync(archive) })).body.error).toBeUndefined();
    await host.settled();
    expect(bundle.location).toMatch(/upload\.tgz$/);
    await api(`bundles/${bundle.id}/uninstall`, POST);
    await host.settled();
    expect(bundle.state).toBe("UNINSTALLED");
    await vi.waitFor(() => expect(existsSync(bundle.location)).toBe(false));
    expect([errors, lines.filter((line) => line.includes("failed"))]).toEqual([[], []]);
  });

  test("a bad config for it is refused in the answer", async () => {
    const { host, api } = await startConsole();
    const body = JSON.stringify([{ path: ["token"], value: "too-short" }]);
    const { status, text } = await api(`bundles/${host.bundle("bundlehost.console").id}/config`, {
      method: "PATCH",
      body,
    });
    expect([status, text.includes("token"), text.includes("too-short")]).toEqual([422, true, false]);
  });

  test("its stop ends the event streams, and takes its private address file away", async () => {
    const data = tempFolder();
    const { host, api, url, token } = await startConsole({ data, drainTimeout: 600_000 });
    const file = join(consoleFolder(data), "address.json");
    expect(JSON.parse(readFileSync(file, "utf8"))).toEqual({ version: 1, pid: process.pid, url, token });
    expect(statSync(file).mode & 0o777).toBe(0o600);
    const events = await fetch(`${url}/console/api/events`, { headers: bearer(token) });
    await api(`bundles/${host.bundle("bundlehost.console").id}/stop`, POST);
    expect(await events.text()).toContain('"type":"STARTED","bundle":"bundlehost.console"');
    await vi.waitFor(() => expect(existsSync(file)).toBe(false));
  });
});
