import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { providing, run } from "../../support/bundles.js";
import { bearer, startConsole, TOKEN } from "../../support/console.js";
import { cliPath, lacks, runCli, tempFolder, which } from "../../support/index.js";
import { nextError, plugin, twentyBundles } from "../../support/monitoring.js";

async function consoleWith(files, options) {
  const folder = tempFolder({ "plugins/.keep": "", ...files });
  const started = await startConsole({ bundles: [join(folder, "plugins")], metrics: true, ...options });
  const flags = ["--url", started.url, "--token", TOKEN];
  return { ...started, folder, flags, cli: (...args) => runCli([...args, ...flags], { cwd: tempFolder() }) };
}

const TALKER = plugin("acme.talker", 'services.register("say", (text) => log.info(text));');

test("among twenty bundles, the numbers point to the slow, the throwing, the blocking and the leaking one", async () => {
  const { host, api, cli } = await consoleWith(twentyBundles());
  const leaked = nextError(host, "BUNDLE_LEAK");
  await host.bundle("acme.leaking").update();
  await leaked;
  const own = host.bundles().filter(({ name }) => name.startsWith("acme."));
  expect(own).toHaveLength(20);
  for (const _ of [1, 2])
    for (const { name } of own) await host.services.use(name, (service) => service()).catch(() => {});

  for (const { name } of own.filter(({ name }) => /fine|leaking/.test(name)))
    for (let count = 0; count < 100; count++) await host.services.use(name, (service) => service());

  const { bundles } = (await api("stats")).body;
  const found = bundles
    .filter(({ shipped }) => !shipped)
    .flatMap(({ name, findings }) => findings.map(({ kind }) => `${name} ${kind}`));
  expect(found.toSorted()).toEqual([
    "acme.blocking blocking",
    "acme.leaking leaking",
    "acme.slow slow",
    "acme.throwing failing",
  ]);
  expect(bundles.slice(0, 4).every(({ findings, shipped }) => findings.length > 0 && !shipped)).toBe(true);
  const { body } = await api(`bundles/${host.bundle("acme.throwing").id}/stats`);
  expect(body.history.errors).toMatchObject([{ message: "no such invoice", count: 4, location: { line: 4 } }]);

  const { stdout, code } = await cli("top");
  expect(code).toBe(0);
  expect(stdout).toMatch(/^acme\.throwing is failing: 4 of 4 recent calls failed: no such invoice$/m);
  expect(stdout).toMatch(/^acme\.leaking is leaking: revision 1: a server still listens on port \d+/m);
  expect(stdout).toMatch(/^acme\.slow +4 +[\d.]+ +0 +0 +[\d.]+ m?s /m);
});

test("a profile that its reader gives up is no failure, and one under way does not hold up the console's stop", async () => {
  const { host, url } = await consoleWith({});
  const bundle = host.bundle("bundlehost.console");
  const ask = (signal) =>
    fetch(`${url}/console/api/profile?seconds=60`, { method: "POST", headers: bearer(TOKEN), signal });
  const isTaking = () =>
    host.monitor.profile(1).then(
      () => false,
      () => true,
    );
  const begin = async (signal) => {
    const { calls } = bundle.stats;
    const answer = ask(signal)
      .then((response) => response.json())
      .catch(() => {});
    await expect.poll(() => bundle.stats.calls > calls && bundle.stats.inFlight === 0, { timeout: 20_000 }).toBe(true);
    expect(await isTaking()).toBe(true);
    return { answer };
  };
  const reader = new AbortController();
  await begin(reader.signal);
  reader.abort();
  await expect.poll(isTaking, { timeout: 20_000 }).toBe(false);
  expect(bundle.stats.lastError).toBeUndefined();
  const { answer } = await begin();
  await bundle.stop();
  expect((await answer).duration).toBeLessThan(30_000);
});

describe("/metrics", () => {
  test("needs the token, unless it is opened", async () => {
    const closed = await consoleWith({});
    expect((await fetch(`${closed.url}/metrics`)).status).toBe(401);
    expect((await fetch(`${closed.url}/metrics`, { headers: bearer(TOKEN) })).status).toBe(200);
    for (const path of ["stats", "logs", "logs/stream", "bundles/1/stats"])
      expect((await fetch(`${closed.url}/console/api/${path}`)).status).toBe(401);
    const open = await consoleWith({}, { settings: { token: TOKEN, publicMetrics: true } });
    expect(await (await fetch(`${open.url}/metrics`)).text()).toContain("bundlehost_calls_total");
  });

  test("gives way to a bundle's own route of that name", async () => {
    const { host, url } = await consoleWith({});
    await run(
      host,
      "acme.own",
      providing("http.route", () => new Response("mine"), { prefix: "/metrics" }),
    );
    expect(await (await fetch(`${url}/metrics`)).text()).toBe("mine");
  });

  test.skipIf(lacks("promtool, of Debian's package prometheus", which("promtool")))(
    "is accepted by promtool",
    async () => {
      const odd = 'a "name"\\ with\nall sorts, é';
      const files = { ...TALKER, ...plugin("acme.worker", 'hooks.on("placed", () => {});', { isolation: "worker" }) };
      const { host, url } = await consoleWith(files);
      const bundle = await run(host, "acme.odd", providing(odd));
      await Promise.all([host.services.use(odd, () => {}), host.hooks.emit("placed")]);
      await bundle.update();
      await host.services.use(odd, () => {});
      const input = await (await fetch(`${url}/metrics`, { headers: bearer(TOKEN) })).text();
      const check = (text) => spawnSync(which("promtool"), ["check", "metrics"], { input: text, encoding: "utf8" });
      expect(check(input)).toMatchObject({ status: 0, stdout: "", stderr: "" });
      expect(check(input.replace('\\"name', '"name')).status).not.toBe(0);
      expect(input).toMatch(/^bundlehost_calls_total\{bundle="acme.odd",.*é"\} 2$/m);
      expect(input).toMatch(
        /^bundlehost_call_duration_seconds_bucket\{bundle="acme.worker",.*kind="hook",service="placed",le="16"\} 1$/m,
      );
      expect(input).toMatch(/^bundlehost_memory_bytes\{bundle="acme.worker",id="\d+"\} \d{7,}$/m);
    },
  );
});

describe("the commands", () => {
  test("logs prints one bundle's lines as text, or all as JSON", async () => {
    const { host, cli } = await consoleWith(TALKER);
    host.services.get("say")("one\x1b[2J\ntwo");
    expect((await cli("logs", "acme.talker")).stdout).toMatch(
      /^\S{8} info {2}acme\.talker: started 1\.0\.0\n\S{8} info {2}acme\.talker: one\ufffd\[2J\n {15}two\n$/,
    );
    const lines = (await cli("logs", "--json")).stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lines.map(({ bundle }) => bundle)).toEqual(expect.arrayContaining(["bundlehost.console", "acme.talker"]));
    expect(await cli("logs", "talker")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("did you mean acme.talker?"),
    });
  });

  test("logs --follow loses and repeats no line when the console reloads, and ends on Ctrl-C", async () => {
    const { host, flags } = await consoleWith(TALKER);
    const child = spawn(process.execPath, [cliPath, "logs", "acme.talker", "--follow", ...flags], {
      cwd: tempFolder(),
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    let text = "";
    child.stdout.on("data", (more) => (text += more));
    const say = async (word) => {
      host.services.get("say")(word);
      while (!text.includes(word)) await once(child.stdout, "data");
    };
    await say("first");
    await say("second");
    await host.bundle("bundlehost.console").update();
    await say("third");
    child.kill("SIGINT");
    expect(await once(child, "close")).toEqual([0, null]);
    expect(text.match(/(?<=talker: )\w+/g)).toEqual(["started", "first", "second", "third"]);
  });

  test("top --profile prints the sums and saves the profile, and refuses a wrong length", async () => {
    const { cli, folder } = await consoleWith({});
    const file = join(folder, "host.cpuprofile");
    expect((await cli("top", "--profile", "0.3", "--out", file)).stdout).toMatch(
      /^NAME +TIME +SHARE\n[\s\S]*\(idle\) +[\d.]+ \S+ +[\d.]+%$/m,
    );
    expect(JSON.parse(readFileSync(file, "utf8")).samples.length).toBeGreaterThan(0);
    expect(await cli("top", "--profile", "600")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("at most 60 seconds"),
    });
    expect(await cli("top", "--profile", "long")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("must be a number"),
    });
  });

  test("say how to turn metrics on, in a host that has none", async () => {
    const { cli, url } = await consoleWith({}, { metrics: false });
    for (const args of [["top"], ["logs", "--follow"]])
      expect(await cli(...args)).toMatchObject({ code: 2, stderr: expect.stringContaining("metrics: true") });
    expect((await fetch(`${url}/metrics`, { headers: bearer(TOKEN) })).status).toBe(404);
  });
});
