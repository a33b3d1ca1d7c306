import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { nextEvent } from "../../support/bundles.js";
import { runCli, startHost, tempFolder, writeFiles } from "../../support/index.js";
import { withCode } from "../../support/loader.js";
import { useRegistry } from "../../support/packages.js";
import { inside, PROBE, probed, sandboxHost, stranger } from "../../support/sandbox.js";

const weather = (version, permissions) =>
  stranger(
    "acme.weather",
    `export default { start({ services }) { services.register("weather", { version: () => "${version}" }); } };`,
    { version, services: { provides: ["weather"] }, permissions },
  );
const running = (host) => host.services.use("weather", (service) => service.version());
const statuses = (bundle) =>
  Object.fromEntries(bundle.permissions.map(({ kind, name, status }) => [name || kind, status]));

describe("approval", () => {
  test("comes before any code runs, is asked for in plain words, and survives a restart", async () => {
    const { host, options, errors } = await sandboxHost(
      weather("1.0.0", { fetch: ["https://api.example.org"], storage: true }),
    );
    const bundle = host.bundle("acme.weather");
    expect(bundle.condition).toBe("waiting");
    expect(bundle.problem.message).toContain("send requests, with anything that it knows, to https://api.example.org");
    expect(errors.map(({ code }) => code)).toEqual(["APPROVAL_NEEDED"]);
    expect(host.services.all("weather")).toEqual([]);

    await bundle.grant({ provides: ["weather"], storage: true });
    expect(await running(host)).toBe("1.0.0");
    await host.stop();

    const again = await startHost(options);
    expect(await running(again.host)).toBe("1.0.0");
    expect(statuses(again.host.bundle("acme.weather"))).toEqual({
      weather: "granted",
      "https://api.example.org": "refused",
      storage: "granted",
    });
    expect(again.errors).toEqual([]);
  });

  test("is awaited by an upgrade that asks for more, while the old version runs", async () => {
    const grants = { "acme.weather": { provides: ["weather"] } };
    const { host, folder } = await sandboxHost(weather("1.0.0"), { grants });
    const bundle = host.bundle("acme.weather");
    writeFiles(folder, weather("1.1.0"));
    await bundle.update();
    expect(await running(host)).toBe("1.1.0");

    writeFiles(folder, weather("2.0.0", { services: ["mailer"] }));
    expect(withCode(await bundle.update().catch((error) => error), "APPROVAL_NEEDED").message).toContain(
      "call the service mailer",
    );
    expect(await running(host)).toBe("1.1.0");
    expect(statuses(bundle)).toEqual({ weather: "granted", mailer: "waiting" });

    await bundle.grant();
    expect(await running(host)).toBe("2.0.0");
    expect(statuses(bundle)).toEqual({ weather: "granted", mailer: "granted" });
  });

  test("is not inherited by another bundle of an uninstalled one's name", async () => {
    const { host, folder } = await sandboxHost(weather("1.0.0"));
    await host.bundle("acme.weather").grant();
    await host.bundle("acme.weather").uninstall();
    const bundle = await host.install(join(folder, "community/acme.weather"));
    expect(statuses(bundle)).toEqual({ weather: "waiting" });
  });

  test("follows an edit of the host manifest's grants", async () => {
    const manifest = (grant) => `sandboxed: [./community]\ngrants:\n  acme.weather: ${grant}\n`;
    const folder = tempFolder({ ...weather("1.0.0"), "host.yaml": manifest("{ provides: [weather] }") });
    const { host } = await startHost({ bundles: [join(folder, "host.yaml")], watch: true, cache: false });
    expect(await running(host)).toBe("1.0.0");
    const stopped = nextEvent(host, "acme.weather", "STOPPED");
    writeFiles(folder, { "host.yaml": manifest("{}") });
    await stopped;
    expect(host.services.all("weather")).toEqual([]);
  });
});

test("revoking takes effect at once, also for what the bundle already holds", async () => {
  const { host, bundle, run } = await probed({ services: ["clock"] });
  let ticks = 0;
  let onTick;
  host.services.register("clock", { tick: () => void onTick?.(ticks++) });
  const ticking = new Promise((resolve) => {
    onTick = resolve;
  });
  await run(({ services }) => {
    const clock = services.get("clock");
    setInterval(() => clock.tick(), 0);
  });
  await ticking;

  const revoked = bundle.grant({ provides: ["probe"] });
  const before = ticks;
  await revoked;
  await expect(run(({ services }) => services.get("clock"))).rejects.toMatchObject({ code: "SANDBOX_DENIED" });
  expect(ticks).toBe(before);
});

test("the command shows, grants and revokes, and lists what was denied", async () => {
  const files = stranger("acme.probe", PROBE, { services: { provides: ["probe"] }, permissions: { storage: true } });
  const { host, options } = await sandboxHost(files);
  const cli = (...args) => runCli([...args, "--data", options.data]);

  expect((await cli("permissions")).stdout).toMatch(
    /acme.probe 1.0.0 is waiting\n {2}waiting +provide the service probe.*\n {2}waiting +keep up to 1 MiB/,
  );
  expect((await cli("grant", "acme.probe")).code).toBe(0);
  await inside(host, ({ storage }) => storage.set("a", 1));
  await cli("revoke", "acme.probe", "storage");
  await expect(inside(host, ({ storage }) => storage.get("a"))).rejects.toThrow(/bundlehost grant acme.probe/);
  await expect(inside(host, ({ services }) => services.get("mail\u001b[2J"))).rejects.toThrow();
  const { stdout } = await cli("permissions", "acme.probe");
  expect(stdout).toMatch(
    /refused +keep up to 1 MiB.*\(denied 1 time\)\n {2}not asked +call the service mail\?\[2J \(denied 1 time\)/,
  );
  expect((await cli("grant", "acme.prob")).stderr).toContain("did you mean acme.probe?");
});

describe("a package that is added with sandbox", () => {
  useRegistry(async (registry) => {
    await registry.publishLibrary("acme-words", "1.0.0");
    for (const [version, more] of [
      ["1.0.0", ""],
      ["2.0.0", "permissions: { storage: true }"],
    ]) {
      await registry.publishBundle("acme-guest", version, {
        imports: 'import words from "acme-words";',
        answer: `["${version}", words, typeof process]`,
        manifest: `isolation: none\nservices: { provides: [acme-guest] }\n${more}`,
        dependencies: { "acme-words": "1.0.0" },
        scripts: { postinstall: "exit 1" },
      });
    }
  });
  const ask = (host) => host.services.use("acme-guest", (service) => service());

  test("stays there on another machine, which has only the lockfile", async () => {
    const lockfile = join(tempFolder(), "bundlehost.lock");
    const added = await runCli([
      "add",
      "acme-guest@1",
      "--sandbox",
      "--yes",
      "--lockfile",
      lockfile,
      "--data",
      tempFolder(),
    ]);
    expect(added.stderr + added.stdout).toContain("it runs in the sandbox");
    const { host } = await startHost({ data: tempFolder(), lockfile, cache: false });
    expect(host.bundles().map(({ condition }) => condition)).toEqual(["waiting"]);
    await host.bundles()[0].grant();
    expect(await ask(host)).toEqual(["1.0.0", "1.0.0", "undefined"]);
  });

  test("runs there with its dependencies, through upgrades and restarts", async () => {
    const options = { data: tempFolder(), cache: false };
    const { host } = await startHost(options);
    await expect(host.add("acme-guest@1", { sandbox: true, scripts: true })).rejects.toThrow(/install scripts/);
    const bundle = await host.add("acme-guest@1", { sandbox: true });
    expect(bundle.condition).toBe("waiting");
    await bundle.grant();
    expect(await ask(host)).toEqual(["1.0.0", "1.0.0", "undefined"]);

    await expect(host.add("acme-guest@2")).rejects.toThrow(/waits for an operator's approval/);
    expect((await ask(host))[0]).toBe("1.0.0");
    await bundle.grant();
    expect(await ask(host)).toEqual(["2.0.0", "1.0.0", "undefined"]);
    expect(globalThis.loads).toBeUndefined();
    await host.stop();

    const again = await startHost(options);
    expect(await ask(again.host)).toEqual(["2.0.0", "1.0.0", "undefined"]);
    expect(JSON.parse(readFileSync(join(options.data, "grants.json"), "utf8")).version).toBe(1);
  });
});
