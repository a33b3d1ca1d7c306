import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { addBundle, bearer, shipped, startConsole, TOKEN } from "../../support/console.js";
import { runCli, startHost, tempFolder } from "../../support/index.js";

const ADDRESS_FILE = "bundles/bundlehost.console/address.json";

beforeEach(() => {
  vi.stubEnv("BUNDLEHOST_URL", undefined);
  vi.stubEnv("BUNDLEHOST_TOKEN", undefined);
});
afterEach(() => vi.unstubAllEnvs());

/** Runs the commands in a host of their own, as the command line does, but without a process for each. */
async function client(defaults) {
  const { host } = await startHost({ bundles: [shipped("console-client")] });
  return async (line, options = {}) => {
    const [name, ...args] = line.split(" ");
    let text = "";
    const stdout = { write: (more) => (text += more) };
    const call = { args, options: { ...defaults, ...options }, json: options.json, color: false, stdout };
    const code = await host.services.use(`command.${name}`, (command) => command.run(call));
    return { code, text };
  };
}

async function running() {
  const folder = tempFolder();
  const data = join(folder, "data");
  const { host, url } = await startConsole({ data });
  await addBundle(host, "acme.printer", {
    services: { provides: ["pdf"] },
    activator: { start: ({ services }) => services.register("pdf", {}, { paper: "A4\x1b[2J" }) },
  });
  await addBundle(host, "acme.report", {
    services: { requires: ["pdf"] },
    activator: { start: ({ services }) => services.get("pdf") },
  });
  return { folder, host, url, run: await client({ data }) };
}

describe("against a running host", () => {
  test("list, stop, why, start and reload", async () => {
    const { host, run } = await running();
    expect((await run("list")).text).toMatch(/^acme\.report +1\.0\.0 +ACTIVE +\d{4}-.* ms\) +running$/m);
    expect(await run("stop acme.printer")).toEqual({ code: 0, text: "acme.printer 1.0.0 is stopped\n" });
    expect((await run("list")).text).toMatch(/acme\.report .*waiting\n {4}.*pdf[\s\S]*The host is degraded\.\n$/);
    expect((await run("why acme.report")).text).toBe(`${host.explain("acme.report")}\n`);
    expect(await run("start acme.report")).toMatchObject({ code: 1, text: expect.stringContaining("is waiting") });
    expect((await run("start acme.printer")).code).toBe(0);

    const events = [];
    host.on("bundle", ({ type, bundle }) => events.push(`${type} ${bundle.name}`));
    expect(JSON.parse((await run("reload acme.report", { json: true })).text)).toMatchObject({ condition: "running" });
    expect(events).toContain("STARTED acme.report");
  });

  test("a refused change shows in list, why and the health route, until a good one replaces it", async () => {
    const { host, url, run } = await running();
    const health = () => fetch(`${url}/health`, { headers: bearer(TOKEN) }).then((response) => response.json());
    const report = host.bundle("acme.report");
    const activator = { start: () => Promise.reject(new Error("no toner")) };
    await expect(report.update({ name: report.name, version: "2.0.0", activator })).rejects.toThrow("no toner");
    for (const line of ["list", "why acme.report"])
      expect((await run(line)).text).toMatch(/was refused[\s\S]*no toner/);
    expect(await health()).toMatchObject({
      status: "ready",
      refused: [{ name: "acme.report", reason: expect.stringContaining("no toner") }],
    });
    await report.update({ name: report.name, version: "2.0.0" });
    expect([await health(), (await run("list")).text]).toEqual([
      { status: "ready", problems: [] },
      expect.not.stringContaining("refused"),
    ]);
  });

  test("services takes words or a filter, and prints no control characters", async () => {
    const { host, run } = await running();
    for (const filter of ["(paper=A4*)", "PRINTER"]) {
      expect((await run(`services ${filter}`)).text.split("\n").slice(1)).toEqual([
        "pdf      acme.printer  acme.report  paper=A4\ufffd[2J",
        "",
      ]);
    }
    await expect(run("services (paper=")).rejects.toThrow(/filter/);
    await addBundle(host, "idle", { activation: "lazy", services: { provides: ["later"] } });
    expect((await run("services later")).text).toMatch(/^later +idle +- +\(sleeping\)$/m);
  });

  test("graph is Mermaid, in which names stay text", async () => {
    const { host, run } = await running();
    const lost = await addBundle(host, "lost", { requires: { absent: ">=2.0.0" }, services: { requires: ['a"]<b>'] } });
    const lines = (await run("graph")).text.split("\n  ");
    const node = (name) => `b${host.bundle(name).id}`;
    expect(lines[0]).toBe("flowchart LR");
    expect(lines).toContain(`${node("bundlehost.console")} --> ${node("bundlehost.http")}`);
    expect(lines).toContain(`${node("acme.report")} -.->|"pdf"| ${node("acme.printer")}`);
    expect(lines).toContain('m0["absent #62;=2.0.0 (missing)"]:::missing');
    expect(lines).toContain(`b${lost.id} -.->|"a#34;#93;#60;b#62;"| m1`);
  });

  test("a name that is unknown or ambiguous gets the candidates", async () => {
    const { host, run } = await running();
    await expect(run("stop report")).rejects.toThrow("did you mean acme.report?");
    await expect(run("why nothing")).rejects.toMatchObject({ code: "CONSOLE_NOT_FOUND" });
    const second = await addBundle(host, "acme.report", { version: "2.0.0" });
    await expect(run("stop acme.report")).rejects.toThrow("acme.report@1.0.0, acme.report@2.0.0");
    await run("stop acme.report@2.0.0");
    expect(second.state).toBe("RESOLVED");
  });
});

describe("finding the host", () => {
  test("by flags, by its link, or by the environment; the local token goes to no other host", async () => {
    const { url, run } = await running();
    const data = tempFolder();
    expect((await run("list", { data, url, token: TOKEN })).code).toBe(0);
    expect((await run("list", { data, url: `${url}/console?token=${TOKEN}` })).code).toBe(0);
    expect((await run("list", { url })).code).toBe(0);
    await expect(run("list", { token: "wrong" })).rejects.toMatchObject({ code: "CONSOLE_TOKEN" });
    await expect(run("list", { url: "ftp://x" })).rejects.toMatchObject({ code: "CONSOLE_URL_INVALID" });

    const other = await startConsole();
    await expect(run("list", { url: other.url })).rejects.toMatchObject({ code: "CONSOLE_NO_TOKEN" });
    vi.stubEnv("BUNDLEHOST_URL", other.url);
    vi.stubEnv("BUNDLEHOST_TOKEN", TOKEN);
    expect((await run("list")).text).not.toContain("acme.report");
    await other.host.bundle("bundlehost.console").stop();
    await expect(run("list")).rejects.toMatchObject({ code: "CONSOLE_UNREACHABLE" });
  });

  test("an address file that is stale, damaged or newer is not followed", async () => {
    const { url } = await startConsole();
    const run = await client();
    const address = { version: 1, pid: process.pid, url, token: TOKEN };
    const cases = [
      [JSON.stringify({ ...address, pid: spawnSync(process.execPath, ["-v"]).pid }), /no running host/],
      [JSON.stringify({ ...address, version: 2 }), /newer bundlehost/],
      [JSON.stringify(address).slice(0, -1), /damaged/],
      ["null", /damaged/],
    ];
    for (const [content, message] of cases) {
      await expect(run("list", { data: tempFolder({ [ADDRESS_FILE]: content }) })).rejects.toThrow(message);
    }
  });

  test("the command line needs no flags beside the host's data folder, and elsewhere says that there is no host", async () => {
    const { folder } = await running();
    const empty = tempFolder();
    const [here, elsewhere] = await Promise.all([folder, empty].map((cwd) => runCli(["list", "--json"], { cwd })));
    expect(JSON.parse(here.stdout).map(({ name }) => name)).toContain("acme.report");
    expect([elsewhere.code, elsewhere.stdout + elsewhere.stderr]).toEqual([
      2,
      expect.stringMatching(/no running host.*bundlehost run --console/s),
    ]);
    expect(existsSync(join(empty, "data"))).toBe(false);
  });
});
